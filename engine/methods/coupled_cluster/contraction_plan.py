"""Evaluating a factorized sum of products, with its intermediates in the cache."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from math import prod
from typing import Generic

from ...algebra.coupled_cluster import AMPLITUDE_NAMES
from ...parallel.side_by_side import stepping_aside
from ...parallel.threads import overlapped
from ...tensors.operations import T, Tensors
from ...tensors.planner import Indices, each_slice, multiplied, slices
from ...terms.indices import VALENCE, is_core
from ...terms.product import Product
from ...terms.tensors import DELTA, Factor
from .factorization import (
    Amplitude,
    Contraction,
    Given,
    Operand,
    Step,
    Total,
    Vertex,
    factorized,
    has_outer_line,
    holes_of,
    ordered,
    parts_of,
)

__all__ = ["Amplitude", "ContractionPlan"]

WORTH_OVERLAPPING = 1 << 16
"""With fewer doubles a term is mostly Python's own time, and a second thread would only be in the way."""


class _Run:
    """Owns some intermediates in the cache."""


class ContractionPlan(Generic[T]):
    """The sum is antisymmetrized in its free excited indices, and in its free core indices.

    ``varying`` names the amplitudes that change between runs. What is made without them is kept while the
    plan lives, and what one run needs twice is kept for that run, as far as the cache has room. Plans with
    one ``owner`` must have the same steady amplitudes, and share what is made of them while it lives.
    """

    def __init__(
        self,
        tensors: Tensors[T],
        terms: Iterable[Product],
        free: Sequence[str],
        states: Mapping[str, int],
        varying: Collection[str] = (),
        owner: object = None,
    ) -> None:
        self._owner = _Run() if owner is None else owner
        self.tensors, self.free, self._states, self._varying = tensors, tuple(free), states, varying
        self._amplitudes: Mapping[Amplitude, T] = {}
        self._run = _Run()
        self._sizes = sizes = cache(partial(elements, tensors))

        @cache
        def size(indices: Indices) -> float:
            holes = sum(is_core(str(index)) for index in indices)
            return sizes(len(indices) - holes, holes)

        groups = [tuple(index for index in free if is_core(index) == core) for core in (False, True)]
        listed = list(terms)
        trees = ordered([list(self._operands(term)) for term in listed], size, tensors.limit, groups)
        products = [(float(term.coefficient), tree) for term, tree in zip(listed, trees, strict=True)]
        self.total = factorized(products, list(filter(None, groups)), self.free)
        self._uses: Counter[Step] = Counter()
        self._lasting: set[Step] = set()
        self._survey(self.total)

    def run(self, amplitudes: Mapping[Amplitude, T], chosen: Sequence[int] | None = None) -> T | None:
        """The sum, or that of some of its terms, with an axis for each free index. None if it is empty."""
        terms = self.total.terms if chosen is None else tuple(self.total.terms[n] for n in chosen)
        if not terms:
            return None
        self._amplitudes = amplitudes
        try:
            with stepping_aside():
                return self._made(self.total._replace(terms=terms))
        finally:
            self._amplitudes = {}
            self.tensors.cache.forget(self._run)

    def _survey(self, step: Step) -> None:
        for part in parts_of(step):
            self._uses[part] += 1
            if step.varies and not part.varies:
                self._lasting.add(part)
            if self._uses[part] == 1:
                self._survey(part)

    def _operands(self, term: Product) -> Iterator[Operand]:
        for number, factor in enumerate(term.factors):
            if factor.tensor.name in AMPLITUDE_NAMES:
                yield from self._amplitude(factor, number)
            else:
                slots = tuple(~self._states[i] if i in VALENCE else self._space(i) for i in factor.indices)
                given = Given(Vertex(factor.tensor.name, slots), False, False)
                yield Operand(given, _runs(factor.upper, factor.lower))

    def _amplitude(self, factor: Factor, number: int) -> Iterator[Operand]:
        """A valence orbital in one of an amplitude's excited slots is picked out by a Kronecker symbol."""
        tensor, indices = factor
        excited, others = list(indices[: tensor.rank]), indices[tensor.rank :]
        for slot, index in enumerate(excited):
            if index in VALENCE:
                excited[slot], slots = (
                    f"m:picked:{number}:{slot}",
                    (~self._states[index], self.tensors.excited),
                )
                picker = Vertex(DELTA.name, slots[::-1] if tensor.starred else slots)
                yield Operand(Given(picker, False, False), ((excited[slot],),))
        state = next((self._states[index] for index in others if index in VALENCE), None)
        given = Given(
            Amplitude(tensor.name, tensor.rank, state), tensor.starred, tensor.name in self._varying
        )
        yield Operand(given, _runs(excited, others))

    def _value(self, step: Step) -> T:
        if not isinstance(step, Given) and (step in self._lasting or self._uses[step] > 1):
            owner = self._owner if step in self._lasting else self._run
            key = step, self.tensors.context if has_outer_line(step) else None
            return self.tensors.cache.remember(
                key, lambda: self.tensors.kept(self._made(step)), lambda tensor: tensor.nbytes, owner
            )
        return self._made(step)

    def _made(self, step: Step) -> T:
        tensors = self.tensors
        if isinstance(step, Total):
            return self._summed(step)
        if isinstance(step, Contraction):
            return self._contracted(step)
        what = step.what
        tensor = tensors.vertex(*what) if isinstance(what, Vertex) else self._amplitudes[what]
        return tensors.conjugate(tensor) if step.starred else tensor

    def _summed(self, step: Total) -> T:
        def value(term: tuple[float, Step, tuple[int, ...]]) -> tuple[float, T]:
            number, part, axes = term
            return number, self.tensors.transposed(self._value(part), axes)

        with overlapped(value, step.terms, self._ahead(step)) as terms:
            return self.tensors.combine(terms, step.groups or None)

    def _ahead(self, step: Total) -> int:
        """How many terms of a sum may be made before their turn: as many as half the largest tensor holds."""
        if self._sizes(2, 2) < WORTH_OVERLAPPING:
            return 0
        holes = holes_of(step, self.tensors.core)
        return int(self.tensors.limit / 2 / max(self._sizes(len(holes) - sum(holes), sum(holes)), 1))

    def _contracted(self, step: Contraction) -> T:
        """A vertex that would be too large whole is taken a slice of its summed indices at a time."""
        tensors = self.tensors
        for side, part in enumerate(() if tensors.makes_vertices_in_pieces else step[:2]):
            if isinstance(part, Given) and isinstance(part.what, Vertex):
                axes = [slot for slot in part.what.slots if isinstance(slot, range)]
                summed = {pair[side]: axes[pair[side]] for pair in step.pairs}
                rest = tensors.density(axes) * prod(len(a) for n, a in enumerate(axes) if n not in summed)
                pieces = slices(summed, [(list(summed), rest)], 2 * tensors.limit)
                if any(len(each) > 1 for each in pieces.values()):
                    return tensors.combine(
                        (1, each) for each in self._in_slices(step, side, part.what, pieces)
                    )
        return tensors.contract(self._value(step.first), self._value(step.second), step.pairs)

    def _in_slices(
        self, step: Contraction, side: int, vertex: Vertex, pieces: Mapping[int, list[range]]
    ) -> Iterator[T]:
        """The other factor is cut to each slice by Kronecker symbols."""
        tensors, partner = self.tensors, (step.second, step.first)[side]
        whole, indices = self._value(partner), tuple(range(len(holes_of(partner, tensors.core))))
        places = [place for place, slot in enumerate(vertex.slots) if isinstance(slot, range)]
        for ranges in each_slice(pieces, pieces):
            slots, other = list(vertex.slots), whole
            for pair in (pair for pair in step.pairs if len(pieces[pair[side]]) > 1):
                place, axis = places[pair[side]], pair[1 - side]
                names: list[Hashable] = [axis, "cut"]
                ends = [slots[place], ranges[pair[side]]]
                if 2 * place >= len(slots):
                    names, ends = names[::-1], ends[::-1]
                other, left = multiplied(
                    tensors, (other, indices), (tensors.vertex(DELTA.name, ends), tuple(names))
                )
                other = tensors.transposed(other, [left.index("cut" if n == axis else n) for n in indices])
                slots[place] = ranges[pair[side]]
            piece = tensors.vertex(vertex.name, slots)
            yield (
                tensors.contract(other, piece, step.pairs)
                if side
                else tensors.contract(piece, other, step.pairs)
            )

    def _space(self, index: str) -> range:
        return self.tensors.core if is_core(index) else self.tensors.excited


def elements(tensors: Tensors[T], particles: int, holes: int) -> float:
    """Of a tensor with such axes, without packing."""
    axes = [tensors.excited] * particles + [tensors.core] * holes
    return tensors.density(axes) * prod(map(len, axes))


def _runs(*halves: Sequence[str]) -> tuple[tuple[str, ...], ...]:
    """A tensor is antisymmetric in the neighboring indices of one kind within each of its halves."""
    summed = ([index for index in half if index not in VALENCE] for half in halves)
    return tuple(tuple(run) for half in summed for _, run in groupby(half, key=is_core))
