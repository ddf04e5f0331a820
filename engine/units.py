"""Whole numbers and sizes in bytes, as people write them."""

import re
from numbers import Integral

from .errors import InputError

_PREFIXES = " kMGTPE"


def whole(value: object, what: str) -> int:
    """A plain int from any kind of integer, such as NumPy's."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}")
    return int(value)


def format_bytes(size: float) -> str:
    if size >= 1000 ** len(_PREFIXES):
        return "over 1,000 EB"
    power = next((power for power in range(len(_PREFIXES) - 1, 0, -1) if size >= 1000**power), 0)
    return f"{size / 1000**power:,.{1 if power else 0}f} {_PREFIXES[power].strip()}B"


def parse_bytes(size: str | float) -> int:
    """Read ``"500MB"``, ``"2 GiB"`` or a number of bytes."""
    match = re.fullmatch(
        r"\s*([0-9]{1,20}(?:\.[0-9]*)?|\.[0-9]+)\s*(?:([kmgt])(i?))?b?\s*", str(size).lower()
    )
    if not match:
        raise InputError(f"cannot read the size {size!r}: write it like 500MB or 2GB")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** _PREFIXES.lower().index(match[2] or " "))
