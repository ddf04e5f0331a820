"""The states of one side's legs, numbered by total J and parity, then shells, path and radial indices.

Legs in which a tensor is antisymmetric are *packed*: only their shells in ascending order are kept, each
times the square root of the number of its orderings. Sums and norms over the kept states are then those over
all of them.
"""

from collections.abc import Collection, Sequence
from functools import cached_property, lru_cache
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np

from ..operations import Array
from .elementwise import ByState, Spreading, TileStates, spread_states, sum_over_states

Sector = tuple[int, int]
"""A doubled momentum and a parity, 0 or 1."""

Space = tuple[tuple[int, int, int], ...]
"""What one leg runs over: for each shell, the doubled j, the parity and the number of radial functions."""

Packed = tuple[tuple[Space, int], ...]
"""The legs of a side: for each packed group, its space and its number of legs."""


class CoupledBasis:
    """A *tile* is the states that have one shell for each leg. The arrays have a row for each tile."""

    def __init__(self, groups: Packed) -> None:
        self.spaces = tuple(space for space, legs in groups for _ in range(legs))
        self.choices, self.orderings = np.zeros((1, 0), np.int64), np.ones(1, np.int64)
        for space, legs in groups:
            choices, orderings = _ascending(len(space), legs)
            earlier = np.repeat(self.choices, len(choices), axis=0)
            self.choices = np.hstack([earlier, np.tile(choices, (len(self.choices), 1))])
            self.orderings = np.outer(self.orderings, orderings).ravel()
        facts = [np.array(space)[shells] for space, shells in zip(self.spaces, self.choices.T, strict=True)]
        none = np.zeros(len(self.choices), np.int64)
        self.parities = sum((each[:, 1] for each in facts), none) % 2
        self.sizes = prod((each[:, 2] for each in facts), start=none + 1)
        self.paths = _paths([each[:, 0] for each in facts], len(none))
        """By tile and total."""
        states = np.zeros((len(none) + 1, self.paths.shape[1], 2), np.int64)
        states[np.arange(1, len(states)), :, self.parities] = self.paths * self.sizes[:, None]
        self.before = states.cumsum(axis=0)
        """By tile, total and parity: the states of that sector in all earlier tiles."""
        self.starts = np.where(self.paths, self.before[np.arange(len(none)), :, self.parities], -1)
        ends = self.before[-1]
        self.dims: dict[Sector, int] = {(J, p): int(ends[J, p]) for J, p in np.argwhere(ends).tolist()}
        self._tiles = TileStates(self.choices, self.parities, self.starts, self.paths)
        self._largest = int(self.sizes.max(initial=1))

    @cached_property
    def numbers(self) -> Array:
        """The tile of each choice of shells, which is read as the digits of a number."""
        counts = list(map(len, self.spaces))
        numbers = np.zeros(prod(counts), np.int64)
        if counts:
            numbers[np.ravel_multi_index(tuple(self.choices.T), counts)] = np.arange(len(self.choices))
        return numbers

    def sums(self, values: Sequence[Array], sectors: Collection[Sector] | None = None) -> ByState:
        """For each state, or those of some sectors, the sum of what each leg's orbital has in ``values``."""
        table = np.zeros((len(values), max(map(len, values), default=0)))
        for row, each in zip(table, values, strict=True):
            row[: len(each)] = each
        sums = self._by_state(sectors, float)
        sum_over_states(self._tiles, self._firsts, table, np.empty(self._largest), sums)
        return sums

    def by_sector(self, found: ByState) -> dict[Sector, Array]:
        starts = {sector: found.offsets[sector] for sector in self.dims}
        return {s: found.numbers[start : start + self.dims[s]] for s, start in starts.items() if start >= 0}

    def spreading(self, place: int, count: int, sectors: Collection[Sector], in_rows: bool) -> Spreading:
        """Where its states go if a leg with so many functions and no momentum comes before that place."""
        after = np.ones_like(self.sizes)
        for leg in range(place, len(self.spaces)):
            after *= np.diff(self._firsts[leg])[self.choices[:, leg]]
        firsts = self._by_state(sectors, np.int64)
        found = Spreading(firsts, np.empty_like(firsts.numbers), in_rows)
        spread_states(self._tiles, self.sizes, after, count, found)
        return found

    def _by_state(self, sectors: Collection[Sector] | None, dtype: type) -> ByState:
        offsets, length = np.full(self.before.shape[1:], -1, np.int64), 0
        for sector, states in self.dims.items():
            if sectors is None or sector in sectors:
                offsets[sector], length = length, length + states
        return ByState(np.empty(length, dtype), offsets)

    def orbitals(self, strides: Sequence[int]) -> dict[Sector, Array]:
        """For each state, Σ stride × orbital over its legs."""
        counts = (sum(size for _, _, size in space) for space in self.spaces)
        sums = self.sums([stride * np.arange(n) for stride, n in zip(strides, counts, strict=True)])
        return {sector: found.astype(np.int64) for sector, found in self.by_sector(sums).items()}

    @cached_property
    def _firsts(self) -> Array:
        """By leg: the first orbital of each shell."""
        firsts = np.zeros((len(self.spaces), max(map(len, self.spaces), default=0) + 1), np.int64)
        for row, space in zip(firsts, self.spaces, strict=True):
            row[1 : len(space) + 1] = np.cumsum([size for _, _, size in space])
        return firsts


basis_of = lru_cache(maxsize=1 << 8)(CoupledBasis)


@lru_cache(maxsize=1 << 12)
def dimensions(spaces: tuple[Space, ...]) -> Array:
    """How many states some legs have without packing, by total and parity. No tile is listed."""
    if not spaces:
        return np.array([[1.0, 0.0]])
    before = dimensions(spaces[:-1])
    dims = np.zeros((len(before) + max((j for j, _, _ in spaces[-1]), default=0), 2))
    for momentum, parity, size in spaces[-1]:
        reached = _triangles(len(before), momentum, len(dims)).T @ before
        dims += size * (reached[:, ::-1] if parity else reached)
    return dims


@lru_cache(maxsize=1 << 8)
def _ascending(shells: int, legs: int) -> tuple[Array, Array]:
    """The choices of shells for a packed group, and how many orderings each stands for."""
    choices = list(combinations_with_replacement(range(shells), legs))
    orderings = [factorial(legs) // prod(factorial(c.count(shell)) for shell in set(c)) for c in choices]
    return np.array(choices, np.int64), np.array(orderings, np.int64)


@lru_cache(maxsize=1 << 10)
def _triangles(olds: int, momentum: int, news: int) -> Array:
    """1 where a total and a momentum can couple to a new total."""
    old, new = np.ogrid[:olds, :news]
    closes = (abs(old - momentum) <= new) & (new <= old + momentum) & ((old + momentum + new) % 2 == 0)
    return np.asarray(closes, float)


def _paths(momenta: Sequence[Array], tiles: int) -> Array:
    paths = np.ones((tiles, 1))
    for leg in momenta:
        grown = np.empty((tiles, paths.shape[1] + leg.max()))
        for momentum in set(leg.tolist()):
            chosen = leg == momentum
            grown[chosen] = paths[chosen] @ _triangles(paths.shape[1], momentum, grown.shape[1])
        paths = grown
    return paths.astype(np.int64)
