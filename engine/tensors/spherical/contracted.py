"""The contraction of two sources: one matrix product for each total J and parity."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...parallel.threads import alone_with, spread
from ..arithmetic import MatrixProduct
from ..cache import Cache
from .coupled_states import Sector
from .shapes import Layout, Matrices, Shape, legs_of, renumbered, shape_of
from .sources import SLAB, Filler, Held, Source, turning_sign
from .thin_products import multiply

PIECE = 1 << 23
"""A product with more elements is made a piece at a time, if it is only going to be added to a sum."""


class _Factor:
    """A source with its free legs on the left and its summed ones on the right, though it may lie turned."""

    def __init__(self, source: Source, layout: Layout) -> None:
        self.source, self.turned = source, source.layout == layout[::-1] != layout
        self.layout = layout[::-1] if self.turned else layout
        self.sectors = source.sectors(self.layout)

    def shape(self, sectors: frozenset[Sector]) -> Shape:
        return shape_of(self.source.spaces, self.layout, sectors)

    def matrices(self, sectors: frozenset[Sector], cache: Cache) -> Matrices:
        """Without the sign of turning it."""
        matrices = self.source.held(self.shape(sectors), cache).matrices
        return {sector: matrices[sector].T if self.turned else matrices[sector] for sector in sectors}


class Contracted(Source):
    """c = c_large c_smallᵀ, with the large factor's free legs on the left. It is made when it is used."""

    layout: Layout

    def __init__(self, large: Source, large_layout: Layout, small: Source, small_layout: Layout) -> None:
        self._large, self._small = _Factor(large, large_layout), _Factor(small, small_layout)
        left, right = large_layout[0], small_layout[0]
        self.spaces = (*(large.spaces[n] for n in legs_of(left)), *(small.spaces[n] for n in legs_of(right)))
        self.layout = renumbered(left, 0), renumbered(right, len(legs_of(left)))
        self.groups, self.dtype = self.layout[0] + self.layout[1], np.result_type(large.dtype, small.dtype)
        self.shape = shape_of(self.spaces, self.layout, self._large.sectors & self._small.sectors)
        self.nbytes = self.shape.size * self.dtype.itemsize
        self._whole: Held | None = None

    @property
    def is_put_off(self) -> bool:
        return self._whole is None

    @property
    def borrowed(self) -> int:
        """The bytes of the factors that only it keeps alive."""
        return sum(each.source.nbytes for each in (self._large, self._small) if not each.source.identity())

    def is_large(self, cache: Cache) -> bool:
        return self.shape.size > _piece_size(cache)

    def whole(self, cache: Cache) -> Held:
        with alone_with(self):
            if not self._whole:
                made = Held(self.shape, np.empty(self.shape.size, self.dtype))
                self.writer(1, cache)(made, False)
                self._whole = made
                del self._large, self._small
        return self._whole

    def pieces(self, shape: Shape, cache: Cache) -> Iterator[Held]:
        return iter([self._whole]) if self._whole else pieces_of_sum([(1, self)], cache)

    def filler(self, shape: Shape, cache: Cache) -> Filler:
        return self.whole(cache).filler(shape, cache)

    def writer(self, number: float, cache: Cache) -> Callable[[Held, bool], None]:
        """What writes a multiple of it to some row tiles of its layout, or adds it to them."""
        large, sectors = self._large, self.shape.sectors
        if not sectors:
            return lambda made, added: None
        right = self._small.matrices(sectors, cache)
        is_turned = large.turned != self._small.turned
        for sector, matrix in right.items():
            factor = number * turning_sign(sector) if is_turned else number
            right[sector] = matrix if factor == 1 else factor * matrix
        is_streamed = large.source.is_streamed(large.shape(sectors), cache)
        left = {} if is_streamed else large.matrices(sectors, cache)

        def write(made: Held, added: bool) -> None:
            piece, outs = made.shape, made.matrices

            def use(slab: Shape, matrices: Matrices) -> None:
                multiply(
                    MatrixProduct(matrices[s], right[s].T, outs[s][slab.rows_of(s, within=piece)], added)
                    for s in slab.sectors
                )

            if not is_streamed:
                multiply(
                    MatrixProduct(left[s][piece.rows_of(s)], right[s].T, outs[s], added)
                    for s in piece.sectors & sectors
                )
            elif piece.tiles == self.shape.tiles and large.source.is_hermitian(large.layout):
                if not added:
                    made.elements[...] = 0
                self._add_from_lower_half(right, made, cache)
            else:
                large.source.stream(
                    Shape(large.source.spaces, large.layout, sectors, piece.tiles), cache, use
                )

        return write

    def _add_from_lower_half(self, right: Matrices, made: Held, cache: Cache) -> None:
        """The ladder: a slab of a Hermitian vertex serves for its rows and, turned, for those above it."""
        outs, large = made.matrices, self._large

        def use(slab: Shape, matrices: Matrices) -> Matrices:
            parts, products = {}, []
            for sector in slab.sectors:
                rows, matrix, other = slab.rows_of(sector), matrices[sector], right[sector].T
                parts[sector] = part = np.empty((rows.stop, other.shape[1]), self.dtype)
                turned = matrix[:, : rows.start].T
                products.append(MatrixProduct(matrix, other[: rows.stop], part[rows]))
                turned = turned.conj() if np.iscomplexobj(turned) else turned
                products.append(MatrixProduct(turned, other[rows], part[: rows.start]))
            multiply(products)
            return parts

        def take(parts: Matrices) -> None:
            for sector, part in parts.items():
                outs[sector][: len(part)] += part

        large.source.stream(large.shape(self.shape.sectors), cache, use, take, lower=True)


def _piece_size(cache: Cache) -> int:
    return min(PIECE, cache.capacity // 64)


def pieces_of_sum(terms: Sequence[tuple[float, Contracted]], cache: Cache) -> Iterator[Held]:
    """Σ number × product, for products of one layout and type.

    Each piece is some row tiles. They share one array, so each must be used before the next.
    """
    terms = sorted(terms, key=lambda term: -term[1].shape.size)
    widest = terms[0][1]
    sectors = frozenset().union(*(product.shape.sectors for _, product in terms))
    pieces = shape_of(widest.spaces, widest.layout, sectors).slabs(_piece_size(cache))
    elements = np.empty(max(piece.size for piece in pieces), widest.dtype)
    writers = [product.writer(number, cache) for number, product in terms]
    for piece in pieces:
        made, has_gaps = Held(piece, elements[: piece.size]), widest.shape.sectors != sectors
        if has_gaps:
            made.elements[...] = 0
        for n, write in enumerate(writers):
            write(made, has_gaps or n > 0)
        yield made


def full_contraction(held: Held, other: Source, layout: Layout, cache: Cache) -> complex:
    """Σ_J [J] c·c, where ``layout`` has the other's legs in the places of the held one's."""
    matrices = held.matrices
    shape = shape_of(other.spaces, layout, held.shape.sectors & other.sectors(layout))

    def use(slab: Shape, others: Matrices) -> complex:
        dots = {s: np.dot(matrices[s][slab.rows_of(s)].ravel(), others[s].ravel()) for s in slab.spans}
        return complex(sum((total + 1) * dot for (total, _), dot in dots.items()))

    is_used_once = other.layout != layout and not other.identity()
    if other.is_streamed(shape, cache) or (is_used_once and shape.size > SLAB):
        parts: list[complex] = []
        other.stream(shape, cache, use, parts.append)
    else:
        whole = other.held(shape, cache).matrices
        parts = spread(
            lambda slab: use(slab, {s: whole[s][slab.rows_of(s)] for s in slab.spans}), shape.slabs(SLAB)
        )
    return sum(parts, 0j)
