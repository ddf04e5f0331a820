"""Sums of terms that users build and transform as they would on paper."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Rational
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import generic
from .history import History, Origin, Record, ancestry, merged, recorded
from .indices import VALENCE, is_core, parse_indices
from .scalar import CASES
from .tensors import Tensor
from .term import OpenString, Term

if TYPE_CHECKING:
    from sympy import Expr

Made = tuple[Term, Sequence[Origin]]


class Expression:
    """A sum of terms in canonical form, with like terms combined. It never changes once made.

    It is a state if its terms have an open string, and a number if they do not. Expressions add,
    subtract, compare equal, and multiply by each other and by exact numbers.
    """

    def __init__(self, terms: Iterable[Term] = (), history: History | None = None) -> None:
        totals: dict[str, Term] = {}
        for term in terms:
            if term.target is not None:
                raise InputError(f"{term.key} is a time-ordered term, and an expression holds plain products")
            term = term.canonical()
            earlier = totals.get(term.key)
            totals[term.key] = (
                term if earlier is None else _like(term, term.coefficient + earlier.coefficient)
            )
        self.terms: tuple[Term, ...] = tuple(totals[key] for key in sorted(totals) if totals[key].coefficient)
        if len({term.string is None for term in self.terms}) > 1:
            raise InputError("cannot add a number to a state")
        own = {term.key: Record(term) for term in self.terms}
        self._history = ancestry(merged(history or {}, own), own)

    def __iter__(self) -> Iterator[Term]:
        return iter(self.terms)

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Rational):
            other = _number(other)
        if not isinstance(other, Expression):
            return NotImplemented
        return [(t.key, t.coefficient) for t in self] == [(t.key, t.coefficient) for t in other]

    def __add__(self, other: Expression | Rational | int) -> Expression:
        other = other if isinstance(other, Expression) else _number(other)
        return Expression(self.terms + other.terms, merged(self._history, other._history))

    __radd__ = __add__

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Expression | Rational | int) -> Expression:
        return self + -(other if isinstance(other, Expression) else _number(other))

    def __rsub__(self, other: Rational | int) -> Expression:
        return -self + other

    def __mul__(self, other: Expression | Rational | Fraction | int) -> Expression:
        if not isinstance(other, Expression):
            factor = _exact(other)
            return Expression((_like(term, term.coefficient * factor) for term in self), self._history)
        if self._is_state and other._is_state:
            raise InputError("cannot multiply two states; their scalar product is bra.dot(ket)")
        history = merged(self._history, other._history)

        def origins(*factors: Term) -> list[Origin]:
            return [Origin(term.key, "product", "factor") for term in factors if history[term.key].origins]

        return derived(((generic.product(a, b), origins(a, b)) for a in self for b in other), history)

    __rmul__ = __mul__

    def __truediv__(self, other: Rational | int) -> Expression:
        return self * (1 / _exact(other))

    def sum(self, indices: str) -> Expression:
        """Sum over free indices, as in ``(rho("ma") * ket("ma")).sum("ma")``."""
        names = frozenset(parse_indices(indices))
        for term in self:
            if absent := sorted(names - term.free):
                raise InputError(f"cannot sum over {absent[0]}: it is not a free index of {term!r}")
        return self._map(lambda term: replace(term, free=term.free - names), "sum")

    def project(self, particles: int, holes: int, valence: bool = False) -> Expression:
        """The terms with so many excited and core operators, with or without a†_v."""
        return self._keep(lambda term: generic.excitation(term) == (particles, holes, valence))

    def connected(self) -> Expression:
        """The terms whose tensors are all tied together by core or excited indices; ε and δ aside."""
        return self._keep(generic.is_connected)

    def dot(self, ket: Expression, bra: str = "v") -> Expression:
        """The scalar product <self|ket>. With ``bra="w"``, the bra is a state of the valence orbital w."""
        if bra not in VALENCE:
            raise InputError(f"the bra's valence orbital is v or w, not {bra!r}")
        self._need_state("a scalar product")
        if not isinstance(ket, Expression):
            raise InputError(f"a scalar product needs a state, not {ket!r}")
        ket._need_state("a scalar product")

        def products() -> Iterator[Made]:
            for left in self:
                for right in ket:
                    assert left.string
                    assert right.string
                    case = CASES[left.string.valence, right.string.valence]
                    origins = Origin(left.key, case, "bra"), Origin(right.key, case, "ket")
                    yield from ((term, origins) for term in generic.bracket(left, right, bra))

        return derived(products(), merged(self._history, ket._history))

    def amplitude(self, indices: str, valence: bool = False) -> Expression:
        """One determinant's coefficient: ``amplitude("mnab")`` of ¼ Σ ρ~ a†a†aa |0_c> is ρ~_mnab."""
        self._need_state("an amplitude")
        bra = determinant(indices, valence=False)
        assert bra.string
        chosen = self.project(len(bra.string.excited), len(bra.string.core), valence)
        made = (
            (result, [Origin(term.key, "amplitude", "ket")])
            for term in chosen
            for left in Expression([bra])
            for result in generic.bracket(left, generic.without_valence(term), "v")
        )
        return derived(made, self._history)

    def evaluate(
        self,
        indices: str,
        integrals: Any,
        arrays: Mapping[Tensor, Any] | None = None,
        *,
        valence: int | None = None,
        bra: int | None = None,
    ) -> Any:
        """An array with an axis for each of the free ``indices``, over the core or the excited spin orbitals.

        Tensors come from ``arrays``, or else from the loaded ``integrals``.
        """
        from ..numeric.products import evaluate

        if self._is_state:
            raise InputError("a state is not a number: evaluate one of its amplitudes, or a scalar product")
        return evaluate(self.terms, parse_indices(indices), integrals, arrays or {}, valence, bra)

    def to_latex(self) -> str:
        return " ".join(_with_sign(term.to_latex()) for term in self).removeprefix("+").strip() or "0"

    def to_sympy(self) -> Expr:
        from sympy import Add

        return Add(*(term.to_sympy() for term in self))

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.terms)) or "0"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from ..render.notebook import bundle

        return bundle(self.terms)

    @property
    def _is_state(self) -> bool:
        return any(term.string is not None for term in self)

    def _need_state(self, what: str) -> None:
        if self.terms and not self._is_state:
            raise InputError(f"{what} needs a state, such as piece(...) or ket(...), and not a number")

    def _keep(self, wanted: Callable[[Term], bool]) -> Expression:
        return Expression(filter(wanted, self), self._history)

    def _map(self, change: Callable[[Term], Term], step: str) -> Expression:
        return derived(((change(term), [Origin(term.key, step, "ket")]) for term in self), self._history)


def derived(made: Iterable[Made], history: History) -> Expression:
    """The sum of some new terms, each with its parents among the terms of ``history``."""
    known, terms = dict(history), []
    for term, origins in made:
        if (term := term.canonical()).coefficient:
            terms.append(term)
            known[term.key] = recorded(known, term, origins)
    return Expression(terms, known)


def determinant(indices: str, valence: bool) -> Term:
    """a†_m ... a_a ... (a†_v) |0_c> with free indices: the excited ones in order, then the core ones."""
    names = parse_indices(indices)
    if "v" in names:
        raise InputError("leave v out of the open string, and say valence=True for a†_v")
    string = OpenString(tuple(i for i in names if not is_core(i)), tuple(filter(is_core, names)), valence)
    return Term(Fraction(1), (), string, free=frozenset(names) - set(VALENCE))


def _like(term: Term, coefficient: Fraction) -> Term:
    """A canonical term with another coefficient, which need not be brought to canonical form again."""
    return replace(term, coefficient=coefficient)._known_as(term.key)


def _exact(number: object) -> Fraction:
    if not isinstance(number, Rational):
        raise InputError(
            f"coefficients are exact: write 1/4 as Fraction(1, 4) or divide by 4, not {number!r}"
        )
    return Fraction(int(number.numerator), int(number.denominator))


def _number(value: object) -> Expression:
    return Expression([Term(_exact(value), ())])


def _with_sign(latex: str) -> str:
    return latex if latex.lstrip().startswith(("-", "+")) else f"+ {latex}"
