"""The numbers of a rotation-invariant tensor, which can be had as matrices in any layout."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from contextlib import nullcontext
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from ...parallel.threads import spread, spread_into
from ..arithmetic import add_to
from ..cache import Cache
from ..operations import Array
from .coupled_states import Sector, Space
from .shapes import Layout, Matrices, Shape, Side, shape_of
from .transfer import held_origin, transfer

Value = TypeVar("Value")

Filler = Callable[[Shape, range, Array], None]
"""Writes some row tiles of a shape into its array. Any thread may call it."""

SLAB = 1 << 20
"""The elements that a thread makes and uses at one time, if a tensor is not made whole."""

KEPT_SLAB = 1 << 22
"""The same of a vertex that every iteration reads again. A slab has a product for each sector, and reads the
whole of the other factor, so it pays for it to have many rows."""

WHOLE = 1 << 22
"""Up to this size a tensor is made whole, so that its products are few and large."""

SHARE = 1 << 16
"""The fewest elements that are worth a thread's while."""


def slab_size(shape: Shape, cache: Cache, is_kept_vertex: bool) -> int:
    return min(KEPT_SLAB if is_kept_vertex else SLAB, max(SHARE, shape.size // 16), cache.capacity // 256)


def fill(shape: Shape, work: Callable[[range], None]) -> None:
    """Share out the row tiles of a shape. The last have the highest momenta, and so take longest."""
    spread(work, (slab.tiles for slab in reversed(shape.slabs(max(SHARE, shape.size // 24)))))


class Source(ABC):
    spaces: tuple[Space, ...]
    groups: Side
    """All its legs, in the groups that it is antisymmetric in."""
    dtype: np.dtype[Any]
    layout: Layout | None = None
    """The layout that it comes in; None if it makes any with the same ease."""
    nbytes = 0

    @abstractmethod
    def filler(self, shape: Shape, cache: Cache) -> Filler:
        """For that shape and its slabs."""

    def identity(self) -> tuple[Hashable, object] | None:
        """The name and the owner under which the cache keeps what is made of it, if it should."""
        return None

    def is_hermitian(self, layout: Layout) -> bool:
        """Whether its matrices are."""
        return False

    def sectors(self, layout: Layout) -> frozenset[Sector]:
        """Those in which it may differ from zero."""
        return shape_of(self.spaces, layout).sectors

    def held(self, shape: Shape, cache: Cache) -> "Held":
        """All of a shape at once, and perhaps more sectors. It must not be changed."""
        if not (identity := self.identity()):
            return self._made_whole(shape, cache)
        key, owner = (identity[0], shape.layout), identity[1]
        with cache.making(key, owner):
            found: Held | None = cache.find(key, owner)
            if not found or not found.shape.sectors >= shape.sectors:
                found = self._made_whole(shape, cache)
                cache.keep(key, found, found.nbytes, owner, cheap=True)
        return found

    def _made_whole(self, shape: Shape, cache: Cache) -> "Held":
        elements, filler = np.empty(shape.size, self.dtype), self.filler(shape, cache)
        fill(shape, lambda tiles: filler(shape, tiles, elements))
        return Held(shape, elements)

    def is_streamed(self, shape: Shape, cache: Cache) -> bool:
        return shape.size > min(WHOLE, cache.capacity // 64)

    def stream(
        self,
        shape: Shape,
        cache: Cache,
        use: Callable[[Shape, Matrices], Value],
        take: Callable[[Value], None] = lambda _: None,
        lower: bool = False,
    ) -> None:
        """Make it a slab at a time on all the threads, and use each while it is in the processor's cache.

        What comes of the slabs is taken in a fixed order. They are cut alike whatever the sectors, so that
        those kept for more sectors serve for fewer. With ``lower`` they end at the diagonal.
        """
        filler = self.filler(shape, cache)
        kept = self._sectors_to_keep(shape, cache) if cache.admits(8 * shape.size) else None
        identity = self.identity() if kept else None
        every = shape_of(self.spaces, shape.layout) if self.identity() else shape

        def made(slab: Shape) -> Value:
            key = identity and (identity[0], shape.layout, slab.tiles, lower)
            found: Held | None = identity and cache.find(key, identity[1])
            if not found or not found.shape.sectors >= slab.sectors:
                has_more = identity and kept != shape.sectors
                wanted = Shape(self.spaces, shape.layout, kept, slab.tiles, lower) if has_more else slab
                found = Held(wanted, np.empty(wanted.size, self.dtype))
                filler(wanted, slab.tiles, found.elements)
                if identity:
                    cache.keep(key, found, found.nbytes, identity[1], cheap=True)
            return use(slab, found.matrices)

        most = slab_size(every, cache, bool(identity) and cache.cyclic and self.layout is None)
        runs = [slab.tiles for slab in every.slabs(most, shape.tiles)]
        slabs = (Shape(self.spaces, shape.layout, shape.sectors, tiles, lower) for tiles in reversed(runs))
        with cache.making((identity[0], shape.layout), identity[1]) if identity else nullcontext():
            spread_into(made, (slab for slab in slabs if slab.size), take)

    def _sectors_to_keep(self, shape: Shape, cache: Cache) -> frozenset[Sector] | None:
        """Those of a shape that is streamed, and perhaps more; None if its slabs are used once."""
        return shape.sectors if self.layout is None else None

    def pieces(self, shape: Shape, cache: Cache) -> Iterator["Held"]:
        """Tensors that add up to it, in that shape or in its own."""
        yield self.held(shape, cache)


class Outline(Source):
    """The legs and the layout of a source, which are all that the plan of a contraction depends on."""

    def __init__(self, spaces: tuple[Space, ...], groups: Side, layout: Layout | None) -> None:
        self.spaces, self.groups, self.layout, self.dtype = spaces, groups, layout, np.dtype(float)

    def filler(self, shape: Shape, cache: Cache) -> Filler:
        raise TypeError("an outline has no numbers")


outline_of = lru_cache(maxsize=1 << 11)(Outline)


class Held(Source):
    """Matrices in one layout. With ``keeps``, the cache keeps those of other layouts while it lives."""

    layout: Layout

    def __init__(self, shape: Shape, elements: Array, keeps: bool = False) -> None:
        self.shape, self.elements, self._keeps = shape, elements, keeps
        self.spaces, self.layout, self.groups = shape.spaces, shape.layout, shape.layout[0] + shape.layout[1]
        self.dtype, self.nbytes = elements.dtype, elements.nbytes
        self._streamed: dict[tuple[Layout, int], frozenset[Sector]] = {}

    @property
    def matrices(self) -> Matrices:
        return self.shape.matrices(self.elements)

    def identity(self) -> tuple[Hashable, object] | None:
        return ("recoupled", self) if self._keeps else None

    def sectors(self, layout: Layout) -> frozenset[Sector]:
        return self.shape.sectors if layout == self.layout else super().sectors(layout)

    def held(self, shape: Shape, cache: Cache) -> "Held":
        has_it = shape.layout == self.layout and shape.sectors <= self.shape.sectors
        return self if has_it else super().held(shape, cache)

    def is_streamed(self, shape: Shape, cache: Cache) -> bool:
        return shape.layout != self.layout and super().is_streamed(shape, cache)

    def _sectors_to_keep(self, shape: Shape, cache: Cache) -> frozenset[Sector] | None:
        """An iteration asks of its amplitudes what the last one did, so the cache notes what came twice."""
        if not self._keeps:
            return None
        note, asked = (
            ("asked again", self.spaces, self.layout, shape.layout),
            (shape.layout, shape.tiles.start),
        )
        sectors: frozenset[Sector] | None = cache.find(note)
        if asked in self._streamed:
            sectors = self._streamed[asked] | (sectors or shape.sectors)
            cache.keep(note, sectors | shape.sectors, 0)
        self._streamed[asked] = shape.sectors
        return sectors and sectors | shape.sectors

    def pieces(self, shape: Shape, cache: Cache) -> Iterator["Held"]:
        yield self

    def filler(self, shape: Shape, cache: Cache, added: float | None = None) -> Filler:
        origin = held_origin(self.shape, self.elements)
        return lambda part, tiles, out: transfer(origin, self.layout, self.groups, part, tiles, out, added)

    def add_to(self, shape: Shape, total: Array, number: complex, cache: Cache) -> None:
        """Add a multiple of it to the array of a shape, antisymmetrized in the groups that that packs."""
        if shape.layout == self.layout and shape.spans == self.shape.spans:
            add_to(total, number, self.elements)
        elif self.layout == shape.layout:
            matrices = shape.matrices(total)
            for sector, matrix in self.matrices.items():
                add_to(matrices[sector][self.shape.rows_of(sector)], number, matrix)
        elif self.layout == shape.layout[::-1]:
            matrices = shape.matrices(total)
            for sector, matrix in self.matrices.items():
                add_to(
                    matrices[sector][:, self.shape.rows_of(sector)], turning_sign(sector) * number, matrix.T
                )
        elif total.dtype != self.dtype or number.imag:
            add_to(total, number, self.held(shape, cache).elements)
        else:
            filler = self.filler(shape, cache, number.real)
            fill(shape, lambda tiles: filler(shape, tiles, total))


def turning_sign(sector: Sector) -> int:
    """Exchanging the two sides of a layout transposes it, and takes M to −M in (−1)^(J − M)."""
    return -1 if sector[0] % 2 else 1
