"""The two-body vertex, made from radial integrals in whatever layout a contraction wants.

With the legs of each electron coupled to L, g_ijkl has the coefficients X_L(ijkl) / [L]. Every other
layout is a recoupling of that one, and g~ is the same less its exchange. Only the sectors that are asked
for are made, and only one of the blocks that antisymmetry makes equal.
"""

from collections.abc import Hashable, Sequence
from itertools import chain, product
from operator import is_

import numpy as np

from ...angular.wigner import multipoles, reduced_c
from ...integrals.two_body import FactorizedInteraction, SlaterTable, TwoBody
from ...parallel.threads import spread
from ..cache import Cache
from ..operations import Array
from .coupled_states import Space, basis_of
from .shapes import Layout, Matrices, Shape
from .shells import Shell, Shells
from .sources import Filler, Source
from .tables import FACTORS, TABLE, Electron, Origin
from .transfer import transfer, vertex_origin

DIRECT: Layout = (((0,), (2,)), ((1,), (3,)))
EXCHANGE: Layout = (((0,), (3,)), ((1,), (2,)))

WORTH_HALVING = 6000
"""From this many pairs of orbitals, two threads make their factors. Fewer take mostly Python's own time."""


class Interaction(Source):
    """g~ on the legs i, j, k, l. Its subshells from ``genuine`` on are mixtures, which only it knows."""

    def __init__(
        self, two_body: TwoBody, shells: tuple[Shells, ...], spaces: tuple[Space, ...], genuine: int
    ) -> None:
        self.two_body, self.shells, self.spaces, self._genuine = two_body, shells, spaces, genuine
        self.dtype = np.result_type(two_body.dtype, float)
        self.groups = tuple(
            group
            for one, other in ((0, 1), (2, 3))
            for group in ([(one, other)] if shells[one] == shells[other] else [(one,), (other,)])
        )

    def identity(self) -> tuple[Hashable, object]:
        ends = tuple((shells[0].subshells.start, shells[-1].subshells.stop) for shells in self.shells)
        return ends, self._owner(*self.shells)

    def dressed(self, leg: int, space: Space, mixtures: Matrices) -> "Interaction":
        """The vertex with combinations of one leg's orbitals in their place, a column for each.

        That is its contraction with a scalar such as the singles, and the larger vertex is never formed.
        """
        old = self.two_body
        assert isinstance(old, FactorizedInteraction)
        first = self.shells[leg][0].subshells.start
        before, after = (basis_of(((each, 1),)).orbitals([1]) for each in (self.spaces[leg], space))
        parts = np.zeros((2, sum(size for _, _, size in space), old.large.shape[1]))
        for sector, matrix in mixtures.items():
            for part, functions in zip(parts, (old.large, old.small), strict=True):
                part[after[sector]] = matrix.T @ functions[first + before[sector]]
        kappa, shells = list(old.kappa), []
        for momentum, parity, size in space:
            half = (momentum + 1) // 2
            shells.append(Shell(half if half % 2 == parity else -half, range(len(kappa), len(kappa) + size)))
            kappa += [shells[-1].kappa] * size
        large, small = np.vstack([old.large, parts[0]]), np.vstack([old.small, parts[1]])
        return Interaction(
            FactorizedInteraction(old.terms, kappa, large, small, old.grid),
            (*self.shells[:leg], tuple(shells), *self.shells[leg + 1 :]),
            (*self.spaces[:leg], space, *self.spaces[leg + 1 :]),
            self._genuine,
        )

    def _owner(self, *legs: Shells) -> object:
        return self if any(shells[0].subshells.start >= self._genuine for shells in legs) else None

    def is_hermitian(self, layout: Layout) -> bool:
        return layout in ((((0, 1),), ((2, 3),)), (((2, 3),), ((0, 1),))) and len(set(self.shells)) == 1

    def filler(self, shape: Shape, cache: Cache) -> Filler:
        origins = [self._origin(pairing, cache) for pairing in (DIRECT, EXCHANGE)]

        def filler(part: Shape, tiles: range, out: Array) -> None:
            transfer(origins[0], DIRECT, self.groups, part, tiles, out)
            transfer(origins[1], EXCHANGE, self.groups, part, tiles, out, added=-1)

        return filler

    def _origin(self, pairing: Layout, cache: Cache) -> Origin:
        i, k, j, last = (self.shells[leg] for side in pairing for (leg,) in side)
        two_body = self.two_body
        if isinstance(two_body, SlaterTable):
            elements, strides = _in_memory(two_body.table)
            one = _table_end(elements, i, k, strides[0], strides[1], strides[3], len(two_body.table), cache)
            other = _table_end(elements, j, last, 0, strides[2], strides[4], len(two_body.table), cache)
            return vertex_origin(TABLE, one, other, [strides[axis] for axis in (1, 3, 2, 4)])
        return vertex_origin(
            FACTORS,
            _factors(two_body, i, k, cache, self._owner(i, k))[0],
            _factors(two_body, j, last, cache, self._owner(j, last))[1],
        )


def _multipole_count(rows: Shells, columns: Shells) -> int:
    return sum(max(abs(shell.kappa) for shell in shells) for shells in (rows, columns))


def _factors(
    two_body: FactorizedInteraction, rows: Shells, columns: Shells, cache: Cache, owner: object
) -> Sequence[Electron]:
    """The left factors of every pair of shells in one array, and the right ones. Their first axis is x."""

    def make() -> Sequence[Electron]:
        runs, others = ([shell.subshells for shell in shells] for shells in (rows, columns))
        middle = len(runs) // 2 if sum(map(len, runs)) * sum(map(len, others)) >= WORTH_HALVING else 0
        halves = filter(None, (runs[:middle], runs[middle:]))
        pairs = list(chain(*spread(lambda half: list(two_body.channels_between(half, others)), halves)))
        starts, lengths = np.full((2, len(pairs), _multipole_count(rows, columns)), -1, np.int64)
        lefts, rights, size = [], [], 0
        for pair, channels in enumerate(pairs):
            for multipole, (left, right) in channels.items():
                starts[pair, multipole], lengths[pair, multipole] = size, left.shape[2]
                lefts.append(left)
                rights.append(right)
                size += left.size
        sides = [
            np.concatenate([np.zeros(0), *(factor.transpose(2, 0, 1).ravel() for factor in factors)])
            for factors in ([lefts] if all(map(is_, lefts, rights)) else [lefts, rights])
        ]
        return [Electron(side, starts, lengths, np.zeros((0, 0))) for side in sides]

    found = cache.remember(
        ("factors", rows, columns), make, lambda ends: sum(e.elements.nbytes for e in ends), owner
    )
    return found[0], found[-1]


def _in_memory(table: Array) -> tuple[Array, list[int]]:
    """A table's elements as they lie, and its strides among them. It may be too large to copy."""
    order = np.argsort(table.strides, kind="stable")[::-1]
    lying = np.require(table.transpose(order), np.result_type(table, float), "C")
    strides = np.array(lying.strides)[np.argsort(order)] // lying.itemsize
    return lying.reshape(-1).view(float), strides.tolist()


def _table_end(
    elements: Array,
    rows: Shells,
    columns: Shells,
    by_l: int,
    by_row: int,
    by_column: int,
    held: int,
    cache: Cache,
) -> Electron:
    """A multipole that the table lacks does not act."""

    def make() -> tuple[Array, Array]:
        starts = np.full((len(rows) * len(columns), _multipole_count(rows, columns)), -1, np.int64)
        angular = np.zeros(starts.shape)
        for pair, (a, b) in enumerate(product(rows, columns)):
            for multipole in (each for each in multipoles(a.kappa, b.kappa) if each < held):
                starts[pair, multipole] = (
                    multipole * by_l + a.subshells[0] * by_row + b.subshells[0] * by_column
                )
                angular[pair, multipole] = reduced_c(a.kappa, multipole, b.kappa)
        return starts, angular

    key = "table", rows, columns, by_l, by_row, by_column
    starts, angular = cache.remember(key, make, lambda found: 2 * found[0].nbytes)
    return Electron(elements, starts, starts, angular)
