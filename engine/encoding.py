"""Text as editors and shells on any system save it."""

import codecs


def encoding_of(start: bytes) -> str:
    """Told from the first four bytes, with or without a byte-order mark."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32-le" if start[0] else "utf-32-be"
    if start.startswith(codecs.BOM_UTF16_LE) or start[1:2] == b"\0":
        return "utf-16-le"
    if start.startswith((codecs.BOM_UTF16_BE, b"\0")):
        return "utf-16-be"
    return "utf-8"


def decode(data: bytes) -> str:
    """Decode a whole file, and give every line a plain ending.

    Letters in an old code page become U+FFFD, which does no harm in a comment.
    """
    encoding = encoding_of(data[:4])
    text = data.decode(encoding, "replace" if encoding == "utf-8" else "strict").removeprefix("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")
