"""The Coulomb interaction 1/r₁₂ between orbitals on a grid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise, product

import numpy as np

from ..angular.wigner import multipoles, reduced_c
from .poisson import PoissonKernel
from .spin_tensor import Array
from .spinors import Spinors
from .two_body import Channels, Waves
from .vertices import SeparableTerm, Vertex, channels_of


@dataclass(frozen=True)
class CoulombChannels(SeparableTerm):
    """R_L(ijkl) = (ρ_ik W_L) · (ρ_jl W_L), with ρ_ik = P_i P_k + Q_i Q_k, where l_i + l_k + L is even."""

    kernel: Callable[[int], Array]
    """Gives W_L, with a row for each point of the grid. It holds the weights of the quadrature."""

    def vertices(self, kappa_i: int, kappa_k: int, k: Spinors) -> Iterator[Vertex]:
        for multipole in multipoles(kappa_i, kappa_k):
            yield Vertex(multipole, reduced_c(kappa_i, multipole, kappa_k), [(k, self.kernel(multipole))])

    def channels_between(self, rows: Waves, columns: Waves) -> Iterator[Channels]:
        """From the moments of all the pairs, where the kernel has them."""
        if not isinstance(kernel := self.kernel, PoissonKernel):
            yield from super().channels_between(rows, columns)
            return
        moments = kernel.moments(*([functions for _, functions in waves] for waves in (rows, columns)))
        for (kappa_i, i, _), (kappa_k, k, functions) in product(_runs(rows), _runs(columns)):
            block, vertices = moments[:, i, k], list(self.vertices(kappa_i, kappa_k, functions))
            found = kernel.solvers([vertex.multipole for vertex in vertices]) @ block.reshape(len(block), -1)
            found *= np.array([vertex.angular for vertex in vertices])[:, None, None]
            factors = found.reshape(len(vertices), *block.shape).transpose(0, 2, 3, 1)
            yield channels_of(zip(vertices, factors, strict=True))


def _runs(waves: Waves) -> list[tuple[int, slice, Spinors]]:
    """Each kappa, where its functions are among them all, and those."""
    ends = accumulate((len(functions.large) for _, functions in waves), initial=0)
    return [(kappa, slice(*span), each) for (kappa, each), span in zip(waves, pairwise(ends), strict=True)]
