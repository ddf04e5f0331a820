"""Where the numbers of a tensor are: one matrix for each total J and parity, all in one flat array."""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import chain, count, pairwise
from math import prod

import numpy as np

from ..operations import Array
from .coupled_states import CoupledBasis, Sector, Space, basis_of
from .elementwise import ByState, Rows

Side = tuple[tuple[int, ...], ...]
"""Legs in the order that they are coupled, in their packed groups."""

Layout = tuple[Side, Side]

Matrices = dict[Sector, Array]
"""A sector that is missing is zero."""

LOPSIDED = 8
"""Turning a tensor pays if that makes the rows of its blocks this many times as long."""


def legs_of(side: Sequence[Sequence[int]]) -> tuple[int, ...]:
    return tuple(chain.from_iterable(side))


@lru_cache(maxsize=1 << 10)
def renumbered(side: Side, first: int) -> Side:
    """The same groups, with the legs counted in their order."""
    numbers = count(first)
    return tuple(tuple(next(numbers) for _ in group) for group in side)


def halves(groups: Sequence[Sequence[int]]) -> Layout:
    """The standard layout of some groups: the legs in their order, parted near the middle."""
    ordered = tuple(sorted(tuple(sorted(group)) for group in groups))
    middle = len(legs_of(ordered)) // 2
    cut = next(n for n in range(len(ordered) + 1) if len(legs_of(ordered[:n])) >= middle)
    return ordered[:cut], ordered[cut:]


def tile_size(spaces: Iterable[Space]) -> float:
    """How many radial states the tiles of some legs have, on average."""
    return prod(map(_mean_shell, spaces))


@lru_cache(maxsize=1 << 8)
def _mean_shell(space: Space) -> float:
    return sum(size for _, _, size in space) / max(len(space), 1)


def for_recoupling(layout: Layout, spaces: Sequence[Space]) -> Layout:
    """A layout or the turned one. Blocks are moved a row at a time, so rows should be long."""
    left, right = (tile_size(spaces[leg] for leg in legs_of(side)) for side in layout)
    return (layout[1], layout[0]) if left > LOPSIDED * right else layout


class Shape:
    """Some sectors of a layout, in the row tiles of a range. ``shape_of`` gives them.

    A ``lower`` one, whose two sides are alike, ends at the column tile where its row tiles end.
    """

    def __init__(
        self,
        spaces: tuple[Space, ...],
        layout: Layout,
        sectors: frozenset[Sector] | None,
        tiles: range | None,
        lower: bool = False,
    ) -> None:
        self.spaces, self.layout = spaces, layout
        self.rows, self.columns = (_basis(spaces, side) for side in layout)
        self.tiles = range(len(self.rows.choices)) if tiles is None else tiles
        tops, bottoms = (self.rows.before[tile].tolist() for tile in (self.tiles.start, self.tiles.stop))
        self.column_tiles = self.tiles.stop if lower else len(self.columns.choices)
        self.spans: dict[Sector, tuple[int, int, int, int]] = {}
        """For each sector: its place in the array, its first row, and its numbers of rows and columns."""
        self.size = 0
        for (total, parity), width in self.columns.dims.items():
            if (total, parity) in self.rows.dims and (sectors is None or (total, parity) in sectors):
                top = tops[total][parity]
                if height := bottoms[total][parity] - top:
                    width = bottoms[total][parity] if lower else width
                    self.spans[total, parity] = self.size, top, height, width
                    self.size += height * width
        self.sectors = frozenset(self.spans)
        self._slabs: dict[tuple[int, range], list[Shape]] = {}

    def matrices(self, elements: Array) -> Matrices:
        return {
            sector: elements[start : start + height * width].reshape(height, width)
            for sector, (start, _, height, width) in self.spans.items()
        }

    def sums(self, values: Sequence[Array]) -> tuple[ByState, ByState]:
        """For each row of its sectors, and each column: what its legs' orbitals add up to in ``values``."""
        left, right = ([values[leg] for leg in legs_of(side)] for side in self.layout)
        return self.rows.sums(left, self.sectors), self.columns.sums(right, self.sectors)

    def in_tiles(self, elements: Array, tiles: range) -> Rows:
        """Some of its row tiles, for a compiled loop."""
        parts, before = 2 if elements.dtype.kind == "c" else 1, self.rows.before
        return Rows(elements.view(float), parts, self._spans, before[tiles.start], before[tiles.stop])

    @cached_property
    def _spans(self) -> Array:
        return np.array([(*sector, *span) for sector, span in self.spans.items()], np.int64).reshape(-1, 6)

    def rows_of(self, sector: Sector, within: "Shape | None" = None) -> slice:
        """Its rows among all those of the sector, or among those of a shape that holds it."""
        _, top, height, _ = self.spans[sector]
        top -= within.spans[sector][1] if within else 0
        return slice(top, top + height)

    def slabs(self, most: int, tiles: range | None = None) -> list["Shape"]:
        """Runs of its row tiles, or of some of them, with about so many elements or else one tile each."""
        tiles = self.tiles if tiles is None else tiles
        if self.size <= most and tiles == self.tiles:
            return [self]
        if (most, tiles) not in self._slabs:
            before = self.rows.before[tiles.start : tiles.stop + 1]
            ends = (before * self.addresses[1][: before.shape[1]]).sum(axis=(1, 2))
            marks = np.linspace(ends[0], ends[-1], 1 - (ends[0] - ends[-1]) // most)
            cuts = (tiles.start + np.searchsorted(ends, marks[1:-1])).tolist()
            runs = pairwise(sorted({tiles.start, *cuts, tiles.stop}))
            slabs = (Shape(self.spaces, self.layout, self.sectors, range(*run)) for run in runs)
            self._slabs[most, tiles] = [slab for slab in slabs if slab.size]
        return self._slabs[most, tiles]

    @cached_property
    def addresses(self) -> tuple[Array, Array]:
        """By total and parity: where row 0 would begin, and the width, which is 0 for a missing sector."""
        totals = max(self.rows.paths.shape[1], self.columns.paths.shape[1])
        offsets, widths = np.zeros((2, totals, 2), np.int64)
        for sector, (start, top, _, width) in self.spans.items():
            offsets[sector], widths[sector] = start - top * width, width
        return offsets, widths


def shape_of(spaces: tuple[Space, ...], layout: Layout, sectors: frozenset[Sector] | None = None) -> Shape:
    """All the rows of some sectors; by default of every sector that the layout has."""
    every = _shape(spaces, layout, None, None)
    if sectors is None or sectors >= every.sectors:
        return every
    return _shape(spaces, layout, sectors & every.sectors, None)


_shape = lru_cache(maxsize=1 << 10)(Shape)


def _basis(spaces: tuple[Space, ...], side: Side) -> CoupledBasis:
    return basis_of(tuple((spaces[group[0]], len(group)) for group in side))
