"""The exact number of terms of any order, without listing them.

Diagrams are first counted with no regard to connectedness, which needs only the sizes of the groups
of open lines. Every such diagram is a linked one shuffled in time with closed loops of the core, so
dividing the exponential generating functions leaves the linked ones (the linked-cluster theorem).
A fold counts as one more step in time on the valence line.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import product
from math import comb
from typing import NamedTuple

from ..algebra.rule import Rule
from ..algebra.targets import CORE_ENERGY, ENERGY, NORMALIZATION, TARGETS, WAVEFUNCTION
from ..theory import Theory

Sizes = tuple[int, ...]
State = tuple[Sizes, Sizes, bool, bool]
"""The groups of open particles and of open holes, and whether v has yet to enter and w to leave."""

_START: State = ((), (), True, True)
_THROUGH: State = ((), (), False, False)


class Stage(NamedTuple):
    """How far a diagram has come: its order, its steps in the ket and in the bra, and whether Z is in."""

    order: int
    ket: int
    bra: int
    observable: int


Series = dict[Stage, int]


class Census:
    """Counts for one theory, with or without the folded terms."""

    def __init__(self, theory: Theory, folds: bool) -> None:
        self.theory, self.folds = theory, folds
        self.rank = max(theory.ranks(observable=False).values())
        self.observable_rank = max(theory.ranks(observable=True).values(), default=0)
        self._energies: dict[int, int] = {}

    def terms(self, target: str, order: int) -> int:
        if target == WAVEFUNCTION:
            return self.wavefunction(order, order * self.rank)
        if target == ENERGY:
            return self._energy(order)
        valence, observable = TARGETS[target].valence, TARGETS[target].observable
        loops = _series(self._grow(order, 0, False, False, target != CORE_ENERGY, observable), _START)
        if target == CORE_ENERGY:
            return _logarithm([loops.get(Stage(n, n, 0, 0), 0) for n in range(order + 1)])
        if valence:
            stages = self._grow(order, 0, True, True, True, observable)
            linked = _divide(_series(stages, _THROUGH), loops, order)
        else:
            with_z, without = ({s: n for s, n in loops.items() if s.observable == z} for z in (1, 0))
            linked = _divide(with_z, without, order)
        return sum(
            number
            for stage, number in linked.items()
            if stage.order == order
            and (stage.ket and stage.bra if target == NORMALIZATION else stage.observable)
        )

    def wavefunction(self, order: int, holes: int, valence: bool = True) -> int:
        """The terms with at most so many open holes; without ``valence``, only those that keep a†_v."""
        stages = self._grow(order, holes, valence, False, False, False)
        every = {
            s: sum(n for state, n in states.items() if sum(state[1]) <= holes) for s, states in stages.items()
        }
        return _at(_divide(every, _series(stages, _START), order), order)

    def _energy(self, order: int) -> int:
        if order not in self._energies:
            stages = self._grow(order, 0, True, True, False, False)
            linked = _divide(_series(stages, _THROUGH), _series(stages, _START), order)
            # No fold follows an energy's last vertex.
            trailing = sum(_at(linked, order - k) * self._energy(k) for k in range(1, order) if self.folds)
            self._energies[order] = _at(linked, order) - trailing
        return self._energies[order]

    def _grow(
        self, order: int, holes: int, enter: bool, leave: bool, bra: bool, observable: bool
    ) -> dict[Stage, Counter[State]]:
        """All diagrams up to an order that can end with at most so many open holes."""
        stages: dict[Stage, Counter[State]] = defaultdict(Counter)
        stages[Stage(0, 0, 0, 0)][_START] = 1
        for n in range(order):
            for stage, states in [item for item in stages.items() if item[0].order == n]:
                _, k, b, z = stage
                in_ket = not (b or z)
                options = [(Stage(n + 1, k + 1, 0, 0), self.theory.perturbation, False)] * in_ket
                options += [(Stage(n + 1, k, 0, 1), self.theory.observable, False)] * (in_ket and observable)
                options += [(Stage(n + 1, k, b + 1, z), self.theory.perturbation, True)] * bra
                for after, vertices, mirror in options:
                    limit = holes + (order - n - 1) * max(self.rank, self.observable_rank * observable)
                    counts = stages[after]
                    for (state, number), vertex in product(states.items(), vertices):
                        for result, ways in _steps(state, vertex.rule, mirror, enter, leave, limit):
                            counts[result] += number * ways
                for size in range(1, order - n + 1) if self.folds else ():
                    for state, number in states.items():
                        if in_ket and not state[2] and self._energy(size):
                            stages[Stage(n + size, k + 1, 0, 0)][state] += number * self._energy(size)
                        if bra and leave and state[3] and n + size < order and self._energy(size):
                            stages[Stage(n + size, k, b + 1, z)][state] += number * self._energy(size)
        return stages


def _steps(
    state: State, rule: Rule, mirror: bool, enter: bool, leave: bool, limit: int
) -> Iterator[tuple[State, int]]:
    """One vertex forward in time. A bra's vertex absorbs what its rule creates, and the reverse."""
    particles, holes, v, w = state
    enters: tuple[bool, ...]
    leaves: tuple[bool, ...]
    if mirror:
        ends, starts = (rule.new_excited, rule.new_core), (rule.excited + rule.valence, rule.core)
        enters, leaves = (False, True), (rule.valence,)
    else:
        ends, starts = (rule.excited + rule.valence, rule.core), (rule.new_excited, rule.new_core)
        enters, leaves = (rule.valence,), (False, True)
    if sum(holes) - ends[1] + starts[1] > limit:
        return
    for entering, leaving in product(enters, leaves):
        if entering <= min(ends[0], v and enter) and leaving <= min(starts[0], w and leave):
            for new_particles, ways in _regroup(particles, ends[0] - entering, starts[0] - leaving):
                for new_holes, more in _regroup(holes, ends[1], starts[1]):
                    yield (new_particles, new_holes, v and not entering, w and not leaving), ways * more


@cache
def _regroup(sizes: Sizes, take: int, add: int) -> list[tuple[Sizes, int]]:
    """In how many distinct ways taking some lines and adding a group leads to each list of sizes."""
    if not take or not sizes:
        return [] if take else [(tuple(sorted(filter(None, (*sizes, add)))), 1)]
    ways: Counter[Sizes] = Counter()
    for here in range(min(sizes[0], take) + 1):
        for rest, number in _regroup(sizes[1:], take - here, add):
            ways[tuple(sorted(filter(None, (*rest, sizes[0] - here))))] += number
    return list(ways.items())


def _series(stages: dict[Stage, Counter[State]], state: State) -> Series:
    return {stage: states[state] for stage, states in stages.items() if states[state]}


def _at(series: Series, order: int) -> int:
    return sum(number for stage, number in series.items() if stage.order == order)


def _divide(series: Series, loops: Series, order: int) -> Series:
    """Undo the shuffling with closed loops, whose series begins with 1."""
    left: Series = defaultdict(int, series)
    for n in range(order):
        for one, number in [item for item in left.items() if item[0].order == n]:
            for loop, times in loops.items():
                both = Stage(*map(sum, zip(one, loop, strict=True)))
                if loop.order and both.order <= order and both.observable <= 1:
                    left[both] -= number * times * comb(both.ket, one.ket) * comb(both.bra, one.bra)
    return left


def _logarithm(every: list[int]) -> int:
    """The connected diagrams of the last order, from all diagrams of each order."""
    connected = [0]
    for n in range(1, len(every)):
        connected.append(
            every[n] - sum(comb(n - 1, j - 1) * connected[j] * every[n - j] for j in range(1, n))
        )
    return connected[-1]
