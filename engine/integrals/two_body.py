"""The two-body interaction g of subshells: read from a table, or made from orbitals when it is needed."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from .spin_tensor import Array
from .spinors import Spinors

Channels = dict[int, tuple[Array, Array]]
"""For each multipole L, a left and a right factor with the axes i, k and x:

    X_L(ijkl) = (−1)^L Σ_x left_L[i, k, x] right_L[j, l, x]

The factors hold the angular parts. The length of x depends only on L and on the parity of l_i + l_k.
Where the two are equal, they are one object.
"""


Waves = Sequence[tuple[int, Spinors]]
"""Several sets of functions, each with its kappa."""


class TwoBodyTerm(ABC):
    """One part of g. It must survive pickling."""

    @abstractmethod
    def channels(self, kappa_i: int, i: Spinors, kappa_k: int, k: Spinors) -> Channels:
        """Those in which it takes an electron from k to i."""

    def channels_between(self, rows: Waves, columns: Waves) -> Iterator[Channels]:
        """Those of every pair, row by row."""
        return (self.channels(*i, *k) for i, k in product(rows, columns))


class SlaterTable:
    """The Coulomb integrals as ``table[L, i, j, k, l]``. What the angular factors forbid is never read."""

    def __init__(self, table: Array) -> None:
        self.table = table
        self.nbytes, self.dtype = table.nbytes, table.dtype

    def content(self) -> Iterator[bytes]:
        yield f"{self.table.shape}{self.dtype.name}".encode()
        for multipole in self.table:
            for slab in multipole:
                yield (slab + 0.0).tobytes()


class FactorizedInteraction:
    """A sum of two-body terms between orbitals on a grid. ``large[p]`` and ``small[p]`` are P and Q."""

    def __init__(
        self, terms: Sequence[TwoBodyTerm], kappa: Sequence[int], large: Array, small: Array, grid: Array
    ) -> None:
        self.terms, self.kappa, self.large, self.small, self.grid = terms, kappa, large, small, grid
        self.nbytes, self.dtype = large.nbytes + small.nbytes, large.dtype

    def channels_between(self, rows: Sequence[range], columns: Sequence[range]) -> Iterator[Channels]:
        """Of each pair of runs of one kappa, row by row. The terms stand side by side along x."""
        waves = [list(map(self._orbitals, runs)) for runs in (rows, columns)]
        by_term = [term.channels_between(*waves) for term in self.terms]
        return by_term[0] if len(by_term) == 1 else map(side_by_side, zip(*by_term, strict=True))

    def content(self) -> Iterator[bytes]:
        yield from ((array + 0.0).tobytes() for array in (self.grid, self.large, self.small))

    def _orbitals(self, run: range) -> tuple[int, Spinors]:
        return self.kappa[run.start], Spinors(self.large, self.small).part(slice(run.start, run.stop))


def side_by_side(parts: Iterable[Channels]) -> Channels:
    """The channels of a sum of interactions."""
    found = defaultdict(list)
    for part in parts:
        for multipole, factors in part.items():
            found[multipole].append(factors)
    return {multipole: joined(factors, axis=2) for multipole, factors in found.items()}


def joined(factors: Sequence[tuple[Array, Array]], axis: int) -> tuple[Array, Array]:
    """The left factors end to end along an axis, and the right ones; one object if they are equal."""
    if len(factors) == 1:
        return factors[0]
    left = np.concatenate([each for each, _ in factors], axis)
    if all(one is other for one, other in factors):
        return left, left
    return left, np.concatenate([each for _, each in factors], axis)


TwoBody = SlaterTable | FactorizedInteraction
