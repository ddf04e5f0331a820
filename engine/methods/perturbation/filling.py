"""Giving each diagram that lacks one its value: in batches, which are committed as they finish."""

import cmath
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ...diagrams.spelling import stored_diagram
from ...diagrams.steps import body_of, mirror_sign, read_steps
from ...diagrams.targets import TARGETS
from ...errors import InputError
from ...parallel.threads import overlapped
from ...parallel.workers import runner
from ...store.values import Pending, Values
from ...tensors.operations import Tensors
from ..evaluator import Evaluator
from .contraction import Contractor

OVERHEAD = 1e6
"""What handling a diagram costs beside its arithmetic, in multiplications."""

BATCH_COST = 5e8
"""The work that is sent to a worker, and committed, at one time."""

FEWEST, LONG = 24, 1e13
"""A batch has so many diagrams, to be summed two at a time, unless fewer cost that much."""

WORTH_OVERLAPPING = 2e7
"""Diagrams that cost less are mostly Python's own time, and a second thread would only be in the way."""


class OrderSum(NamedTuple):
    """One order of one target, on given orbitals v and w."""

    target: str
    order: int
    states: tuple[int, ...]


class Diagrams(NamedTuple):
    """A batch that gives each diagram's value, without its coefficient."""

    keys: Sequence[str]
    states: Mapping[str, int]
    cost: float

    def run(self, evaluator: Evaluator) -> list[complex]:
        contractor = Contractor(evaluator.tensors)

        def value(key: str) -> complex:
            return contractor.value(stored_diagram(key, Fraction(1)), self.states)

        is_large = self.cost >= WORTH_OVERLAPPING * len(self.keys)
        with overlapped(value, self.keys, len(self.keys) if is_large else 0) as values:
            return list(values)


class Unfilled(NamedTuple):
    """Some sums on one set of integrals."""

    stores: dict[OrderSum, Values]
    evaluator: Evaluator


class _Work(NamedTuple):
    store: Values
    batch: Diagrams
    terms: list[tuple[Pending, Pending | None]]
    """Each term to be summed, and its conjugate partner if that needs a value too."""


class _Evaluators:
    """Does batches on several sets of integrals, and keeps the partial sums of one at a time."""

    def __init__(self, evaluators: Sequence[Evaluator]) -> None:
        self._evaluators, self._last = evaluators, 0

    def sum(self, batch: tuple[int, Diagrams]) -> Any:
        number, diagrams = batch
        if number != self._last:
            self._evaluators[self._last].clear()
        self._last = number
        return self._evaluators[number].sum(diagrams)


def fill(sums: Sequence[Unfilled], workers: int, scheduler: str | None, quiet: bool) -> int:
    """Give every diagram its value. Returns how many lacked one.

    Processes take whole sets of integrals, in this order, and so do not make the same vertices until the
    work runs out.
    """
    dealt: set[tuple[int, int]] = set()
    numbered = [
        (number, item)
        for number, (stores, evaluator) in enumerate(sums)
        for each, store in stores.items()
        for item in _batches(each, store, evaluator.tensors, dealt)
    ]
    if not (work := [item for _, item in numbered]):
        return 0
    count = sum(1 + bool(partner) for item in work for _, partner in item.terms)
    cost = sum(item.batch.cost for item in work)
    progress = work[0].store.db.progress
    arithmetic = cost - OVERHEAD * sum(len(item.terms) for item in work)
    if not quiet:
        progress.note(f"{count:,} diagrams to evaluate, at most {arithmetic:.1e} multiplications")
    with (
        runner(_Evaluators([each.evaluator for each in sums]), workers, scheduler, progress) as run,
        progress.task("evaluating", cost) as advance,
    ):
        families = list(Counter(number for number, _ in numbered).values())
        for position, values in run([(number, item.batch) for number, item in numbered], families):
            number, item = numbered[position]
            if not all(map(cmath.isfinite, values)):
                name = sums[number].evaluator.tensors.name
                raise InputError(f"{name}: its numbers are so large that a diagram overflows")
            item.store.add(_with_partners(item.terms, values))
            advance(item.batch.cost)
    return count


def _batches(
    each: OrderSum, store: Values, tensors: Tensors[Any], dealt: set[tuple[int, int]]
) -> Iterator[_Work]:
    """``dealt`` has the values that earlier batches will give, and gains those of these."""
    pending = [term for term in store.pending(each.target, each.order) if (store.id, term.id) not in dealt]
    dealt.update((store.id, term.id) for term in pending)
    # With a Hermitian perturbation and no Z, one sum serves a conjugate pair.
    by_key = {} if TARGETS[each.target].observable else {term.key: term for term in pending}
    pairs = [
        (term, by_key.get(term.conjugate or "") if term.conjugate != term.key else None) for term in pending
    ]
    pairs = [(term, partner) for term, partner in pairs if not partner or term.key < partner.key]
    n_core, n_excited = len(tensors.core), len(tensors.excited)
    states = dict(zip("vw", each.states, strict=False))
    start, cost = 0, 0.0
    for end, (term, _) in enumerate(pairs, 1):
        cost += OVERHEAD + each.order * n_core**term.cost_core * n_excited**term.cost_excited
        if cost >= (BATCH_COST if end - start >= FEWEST else LONG) or end == len(pairs):
            terms = pairs[start:end]
            yield _Work(store, Diagrams([term.key for term, _ in terms], states, cost), terms)
            start, cost = end, 0.0


def _with_partners(
    terms: list[tuple[Pending, Pending | None]], values: list[complex]
) -> Iterator[tuple[Pending, complex]]:
    for (term, partner), value in zip(terms, values, strict=True):
        yield term, value
        if partner:
            yield partner, mirror_sign(read_steps(body_of(term.key))) * value.conjugate()
