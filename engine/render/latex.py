"""Terms in LaTeX."""

from ..algebra.term import Term
from . import notation, tex


def formula(term: Term) -> str:
    """The term on one line, without math delimiters. It needs amsmath."""
    [row] = notation.rows(term)
    return tex.math(row)
