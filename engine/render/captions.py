"""What the documents and pages say about a selection, and how large a one they take."""

import re
from itertools import islice

from ..algebra.targets import TARGETS, WAVEFUNCTION
from ..errors import LimitError
from .selection import Terms

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with a replacement mark for each character that XML or UTF-8 cannot hold."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))


def heading(terms: Terms) -> str:
    """Such as "Matrix element, order 3". The name of a saved result stays as it is."""
    if terms.target not in TARGETS:
        return terms.title
    return terms.target.replace("-", " ").capitalize() + terms.title.removeprefix(terms.target)


def describe(terms: Terms) -> str:
    return f"{terms.title}; theory {terms.theory}" + (f"; where {terms.where}" if terms.where else "")


def counted(number: int, noun: str = "term") -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def check_size(terms: Terms, limit: int, what: str) -> None:
    """Refuse too many terms. A wavefunction's Goldstone diagrams are counted by listing, so stop early."""
    listed = terms.expanded and terms.target == WAVEFUNCTION
    if (sum(1 for _ in islice(terms.entries(), limit + 1)) if listed else len(terms)) > limit:
        raise LimitError(
            f"{what} holds at most {limit:,} terms, and {terms.title} has more; select fewer with --where"
        )
