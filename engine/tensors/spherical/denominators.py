"""Tensors with each element changed by a function of its legs' energies."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ..cache import Cache
from ..cauchy import Summands
from ..operations import DEGENERATE, Array, Division
from .elementwise import ByState, divide, times_summands
from .shapes import Shape, legs_of, shape_of
from .sources import Filler, Held, Source, fill


class Divided(Source):
    """A source over its energy denominators, with a vector of energies for each leg.

    An energy does not depend on the coupling, so the division can wait until the layout is known. Packed
    legs must then have the same energies.
    """

    def __init__(self, source: Source, energies: Sequence[Array], division: Division) -> None:
        self.spaces, self.groups, self.dtype = source.spaces, source.groups, source.dtype
        self._source, self._energies, self._division = source, energies, division

    def identity(self) -> tuple[Hashable, object] | None:
        return "divided", self

    def filler(self, shape: Shape, cache: Cache) -> Filler:
        undivided, over = self._source.filler(shape, cache), self._divider(shape)

        def filler(part: Shape, tiles: range, out: Array) -> None:
            undivided(part, tiles, out)
            over(part, tiles, out, out)

        return filler

    def at_once(self, shape: Shape, cache: Cache) -> Held:
        """For a source that is held already, or whose legs differ in their energies."""
        source = self._source.held(shape, cache)
        shape, elements = source.shape, np.empty_like(source.elements)
        over = self._divider(shape)
        fill(shape, lambda tiles: over(shape, tiles, source.elements, elements))
        return Held(shape, elements)

    def _divider(self, shape: Shape) -> Callable[[Shape, range, Array, Array], None]:
        division = self._division
        rows, columns = _gaps(shape, self._energies, division.shift, self.dtype)

        def over(part: Shape, tiles: range, old: Array, new: Array) -> None:
            if divide(part.in_tiles(old, tiles), rows, columns, division.power, DEGENERATE, new.view(float)):
                division.doubtful = True

        return over


class Separated(Source):
    """A held tensor times each of some summands of a denominator, which make a last leg with no momentum.

    The tensor is recoupled once, and only then multiplied: the summands are many.
    """

    def __init__(self, source: Held, energies: Sequence[Array], shift: float, summands: Summands) -> None:
        self._leg = len(source.spaces)
        self.spaces = (*source.spaces, ((0, 0, summands.length),))
        self.groups, self.dtype = (*source.groups, (self._leg,)), source.dtype
        self._source, self._energies, self._shift, self._summands = source, energies, shift, summands

    def filler(self, shape: Shape, cache: Cache) -> Filler:
        left, right = (tuple(group for group in side if group != (self._leg,)) for side in shape.layout)
        plain = self._source.held(shape_of(self._source.spaces, (left, right), shape.sectors), cache)
        rows, columns = _gaps(plain.shape, self._energies, self._shift, self.dtype)
        in_rows, (pivots, first) = left != shape.layout[0], self._summands
        basis, side = (
            (plain.shape.rows, shape.layout[0]) if in_rows else (plain.shape.columns, shape.layout[1])
        )
        spreading = basis.spreading(
            legs_of(side).index(self._leg), self._summands.length, shape.sectors, in_rows
        )
        longest = 2 * max(plain.shape.columns.dims.values(), default=0)

        def filler(part: Shape, tiles: range, out: Array) -> None:
            given, room = plain.shape.in_tiles(plain.elements, tiles), np.empty((2, longest))
            times_summands(
                given, rows, columns, pivots, first, spreading, room, (out.view(float), *part.addresses)
            )

        return filler


def _gaps(
    shape: Shape, energies: Sequence[Array], shift: float, dtype: np.dtype[Any]
) -> tuple[ByState, ByState]:
    """What each row adds to a denominator, and each column of real numbers."""
    rows, (columns, offsets) = shape.sums(energies)
    columns += shift
    return rows, ByState(columns.repeat(2) if dtype.kind == "c" else columns, offsets)
