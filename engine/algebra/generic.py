"""The theorems on one explicit term: a rule on a generic piece, a product, a scalar product."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice

from .antisymmetriser import antisymmetrise
from .indices import VALENCE, fresh_names, is_core
from .rule import Excitation, Rule
from .scalar import VALENCE_LINE, Labels, scalar_product
from .tensors import DELTA, EPSILON, Factor
from .term import OpenString, Term

Element = Callable[[tuple[str, ...], tuple[str, ...]], Iterable[tuple[Fraction, tuple[Factor, ...]]]]
"""An operator's antisymmetrised matrix element for some upper and lower indices, as a sum of products."""


def excitation(term: Term) -> Excitation | None:
    string = term.string
    return None if string is None else Excitation(len(string.excited), len(string.core), string.valence)


def apply_rule(rule: Rule, element: Element, term: Term) -> Iterator[Term]:
    """{operator |term>}_rule, before like terms are combined."""
    string = term.string
    assert string
    x, y = len(string.excited), len(string.core)
    if not rule.result(Excitation(x, y, string.valence)):
        return
    labels, taken = _labels(term), term.free.union(term.summed)
    particles = tuple(islice(fresh_names(False, taken), rule.new_excited))
    holes = tuple(islice(fresh_names(True, taken), rule.new_core))
    coefficient = term.coefficient * Fraction(rule.weight(x, y))
    for excited in antisymmetrise(labels.excited, rule.excited):
        for core in antisymmetrise(labels.core, rule.core):
            upper = (*particles, *(string.core[i] for i in core.taken))
            lower = (*["v"] * rule.valence, *(string.excited[i] for i in excited.taken), *holes)
            left = OpenString(
                (*(string.excited[i] for i in excited.rest), *particles),
                (*(string.core[i] for i in core.rest), *holes),
                string.valence and not rule.valence,
            )
            for weight, factors in element(upper, lower):
                weight *= coefficient * excited.weight * core.weight
                yield Term(weight, term.chain + factors, left, free=term.free)


def product(first: Term, second: Term) -> Term:
    """The product of two terms, at most one of which has an open string."""
    first, second = _apart(first, second)
    string = first.string if second.string is None else second.string
    coefficient = first.coefficient * second.coefficient
    return Term(coefficient, first.chain + second.chain, string, free=first.free | second.free)


def bracket(bra: Term, ket: Term, valence: str) -> Iterator[Term]:
    """<bra|ket>, where the bra's valence orbital is called ``valence``."""
    bra, ket = _apart(bra.renamed({"v": valence}), ket)
    assert bra.string
    assert ket.string
    conjugate = tuple(factor.conjugate() for factor in bra.vertices)
    ends = (*bra.string.excited, *[valence] * bra.string.valence, *bra.string.core)
    for excited, core, weight in scalar_product(_labels(bra), _labels(ket)):
        starts = ["v" if i == VALENCE_LINE else ket.string.excited[i] for i in excited]
        starts += [ket.string.core[i] for i in core]
        deltas = tuple(Factor(DELTA, pair) for pair in zip(ends, starts, strict=True))
        coefficient = bra.coefficient * ket.coefficient * weight
        yield Term(coefficient, ket.chain + conjugate + deltas, free=bra.free | ket.free)


def is_connected(term: Term) -> bool:
    """Whether core and excited indices tie all its tensors together. ε and δ are no vertices."""
    parts: list[set[str]] = []
    for factor in term.vertices:
        if factor.tensor in (EPSILON, DELTA):
            continue
        own = set(factor.indices).difference(VALENCE)
        touched = [part for part in parts if part & own]
        parts = [part for part in parts if not part & own] + [own.union(*touched)]
    return len(parts) <= 1


def _labels(term: Term) -> Labels:
    """Dummies of the string get one label if all they do is to stand in one antisymmetric group."""
    assert term.string
    groups = [group for factor in term.vertices for group in factor.grouped()]
    times = Counter(index for group in groups for index in group)
    label: dict[str, Hashable] = {
        index: number
        for number, group in enumerate(groups)
        for index in group
        if times[index] == 1 and index in term.summed
    }
    excited, core, valence = term.string
    return Labels([label.get(i, i) for i in excited], [label.get(i, i) for i in core], valence)


def _apart(first: Term, second: Term) -> tuple[Term, Term]:
    """Rename dummies so that the two terms share only their free indices."""
    first = _avoiding(first, first.free | second.free)
    return first, _avoiding(second, first.free.union(second.free, first.summed))


def _avoiding(term: Term, taken: Collection[str]) -> Term:
    unused = fresh_names(False, taken), fresh_names(True, taken)
    return term.renamed({index: next(unused[is_core(index)]) for index in term.summed})


def without_valence(term: Term) -> Term:
    assert term.string
    return replace(term, string=term.string._replace(valence=False))
