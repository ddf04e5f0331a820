"""The canonical form of any term, and the term of any key."""

from dataclasses import replace
from fractions import Fraction

from ..errors import InputError
from . import goldstone, ordered, unordered
from .term import Term


def key_and_sign(term: Term) -> tuple[str, int]:
    """The key, and the sign (0 if it vanishes) between the term and what the key rebuilds."""
    if term.target is None:
        form = unordered.standard_form(replace(term, coefficient=Fraction(1)))
        return form.key, int(form.coefficient)
    if not goldstone.is_goldstone(term):
        return ordered.spell(term)
    key, sign = ordered.spell(goldstone.with_tildes(term))
    shape = goldstone.shape(term)
    twin = next(
        each for each in ordered.rebuild(key, Fraction(1)).goldstone() if goldstone.shape(each) == shape
    )
    return twin.key, sign * ordered.spell(goldstone.with_tildes(twin))[1]


def canonical(term: Term) -> Term:
    if term.target is None:
        return unordered.standard_form(term)
    key, sign = key_and_sign(term)
    return stored_term(key, term.coefficient * sign)


def stored_term(key: str, coefficient: Fraction) -> Term:
    """Rebuild a term from a key that is known to be canonical."""
    if key.startswith("x"):
        term = unordered.rebuild(key, coefficient)
    elif "=" in key:
        parent, _, number = key.partition("=")
        diagrams = {each.key: each for each in ordered.rebuild(parent, Fraction(1)).goldstone()}
        if key not in diagrams:
            raise InputError(f"{parent} has no Goldstone diagram {number!r}")
        term = replace(diagrams[key], coefficient=coefficient)
    else:
        return ordered.rebuild(key, coefficient)
    return term._known_as(key)


def term_from_key(key: str, coefficient: Fraction) -> Term:
    """Rebuild a term from a key that may be mistyped."""
    try:
        if key.startswith("x"):
            standard, sign = key_and_sign(unordered.rebuild(key, coefficient))
            if (standard, sign) != (key, 1):
                raise InputError(f"that product is spelled {standard}" if sign else "that product is zero")
        else:
            parent = key.partition("=")[0]
            ordered.check(parent, ordered.rebuild(parent, coefficient))
        return stored_term(key, coefficient)
    except InputError as error:
        raise InputError(f"{key[:200]!r} is not a key: {error}") from None
