"""A two-body term, told by what it does to one of its two electrons.

Each term is a sum of scalar products of one-electron tensor operators with themselves:

    g(1, 2) = Σ_vertices sign Σ_x T_x(1) · T_x(2)

For Coulomb, T_x is C_L times column x of the factorized kernel. From this one description come the channels
that diagrams use, the direct and exchange fields of a core, and the natural orbitals.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .spin_tensor import Array
from .spinors import Spinors
from .two_body import Channels, TwoBodyTerm, joined


class Vertex(NamedTuple):
    """Operators T_x of one rank, from some functions k of one kappa to those of another.

    <i||T_x||k> = angular Σ_parts Σ_r (P_i(r) P'_k(r) + Q_i(r) Q'_k(r)) W(r, x)
    """

    multipole: int
    angular: float
    parts: Sequence[tuple[Spinors, Array]]
    """Each is (P', Q'), what the vertex makes of the functions k, and a kernel W with the grid's weights."""
    sign: int = 1
    """Of T(1) · T(2) in g."""
    symmetry: int = 1
    """<k||T||i> = symmetry (−1)^(j_i − j_k) <i||T||k>: 1 if T is Hermitian, and −1 if iT is."""

    def acting(self, amounts: Array) -> Spinors:
        """Σ_kx amounts[b, k, x] T_x |k> for each b, on the grid and times its weights."""
        large, small = np.zeros((2, len(amounts), len(self.parts[0][1])))
        rows = self.angular * amounts.reshape(-1, amounts.shape[2])
        for source, kernel in self.parts:
            potentials = (rows @ kernel.T).reshape(*amounts.shape[:2], -1)
            large += np.einsum("bkr,kr->br", potentials, source.large)
            small += np.einsum("bkr,kr->br", potentials, source.small)
        return Spinors(large, small)

    def matrix(self, i: Spinors, amounts: Array) -> Array:
        """Σ_x amounts[x] <i||T_x||k>."""
        return np.asarray(sum(i.matrix(self.angular * kernel @ amounts, k) for k, kernel in self.parts))

    @property
    def width(self) -> int:
        """How many values x takes."""
        return int(self.parts[0][1].shape[1])


def elements(i: Spinors, vertices: Iterable[Vertex]) -> Iterator[tuple[Vertex, Array]]:
    """Each vertex with its <i||T_x||k>, on the axes i, k and x. Those with one source share its densities."""
    vertices = list(vertices)
    sources = {id(source): source for vertex in vertices for source, _ in vertex.parts}
    densities = {key: i.densities(source).reshape(-1, i.large.shape[1]) for key, source in sources.items()}
    for vertex in vertices:
        found, *others = (densities[id(source)] @ kernel for source, kernel in vertex.parts)
        for other in others:
            found += other
        found *= vertex.angular
        yield vertex, found.reshape(len(i.large), -1, vertex.width)


class SeparableTerm(TwoBodyTerm):
    """A two-body term that is given by its vertices."""

    @abstractmethod
    def vertices(self, kappa_i: int, kappa_k: int, k: Spinors) -> Iterator[Vertex]:
        """Those that take the functions k to ``kappa_i``; so this states the term's parity rules.

        The vertices of one multipole, their order and their widths may depend on the parity of l_i + l_k,
        and on nothing else.
        """

    def channels(self, kappa_i: int, i: Spinors, kappa_k: int, k: Spinors) -> Channels:
        return channels_of(elements(Spinors(*i), self.vertices(kappa_i, kappa_k, Spinors(*k))))


def channels_of(found: Iterable[tuple[Vertex, Array]]) -> Channels:
    """From some vertices with their ``elements``."""
    channels: Channels = {}
    for vertex, left in found:
        pair, earlier = (left, left if vertex.sign > 0 else -left), channels.get(vertex.multipole)
        channels[vertex.multipole] = joined([earlier, pair], axis=2) if earlier else pair
    return channels
