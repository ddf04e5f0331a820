"""The dressed operator between one valence orbital and every subshell, which a sum over states needs."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...algebra.coupled_cluster import OBSERVABLE
from ...algebra.rpa import rpa_equations
from ...integrals.spherical import SphericalIntegrals
from ...parallel.cores import single_threaded_blas
from ...tensors.operations import Array
from ...tensors.spherical.cautions import why_forbidden
from ..coupled_cluster.contraction_plan import Amplitude
from ..one_body_blocks import OneBodyBlocks
from .solver import CorePolarization


class Vertices(NamedTuple):
    """Reduced matrix elements at one frequency, for the subshells p of one kappa. The core's come first."""

    eps: Array
    leaving: Array
    """<p||Z||v>."""
    entering: Array
    """<v||Z||p>."""
    n_core: int


class SubshellPolarization(CorePolarization):
    def __init__(self, integrals: SphericalIntegrals, memory: int) -> None:
        self.blocks = OneBodyBlocks(integrals, memory)
        super().__init__(self.blocks.tensors)

    def mirrored(self, vector: Array) -> Array:
        """With δρ and δλ swapped, as time reversal has it. That commutes with G, and turns the sign of ω."""
        partners, signs = self._mirror
        return np.asarray(signs * vector[partners])

    @cached_property
    def _mirror(self) -> tuple[Array, Array]:
        """<a||T||m> = (−1)^(j_a − j_m) <m||T||a>."""
        core, excited = self.blocks.core, self.blocks.excited
        forward, forward_factors = self.blocks.layout(excited, core)
        backward, backward_factors = self.blocks.layout(core, excited)
        a, m = np.divmod(backward, len(excited))
        order = np.argsort(forward)
        partners = order[np.searchsorted(forward[order], m * len(core) + a)]
        half = np.abs(self.blocks.tensors.integrals.kappa)
        signs = (-1.0) ** (half[a] + half[excited.start + m]) * backward_factors / forward_factors[partners]
        back = np.argsort(partners)
        return np.append(len(forward) + back, partners), np.append(signs[back], signs)


@single_threaded_blas()
def polarization(blocks: OneBodyBlocks, v: int, amplitudes: Mapping[Amplitude, Any]) -> Array:
    """What the turned core adds to <p||Z||v>, and in a second row to <v||Z||p>, for every subshell p."""
    terms, line, others = (
        rpa_equations().polarization.products,
        range(v, v + 1),
        (blocks.core, blocks.excited),
    )
    leaving = [blocks.reduced(terms, subshells, line, amplitudes)[:, 0] for subshells in others]
    entering = [blocks.reduced(terms, line, subshells, amplitudes)[0] for subshells in others]
    return np.array([np.concatenate(leaving), np.concatenate(entering)])


def bare_elements(integrals: SphericalIntegrals, v: int) -> Array:
    """The same two rows of Z itself."""
    matrix = integrals.operators[OBSERVABLE].matrix
    return np.array([matrix[:, v], matrix[v]])


def by_kappa(integrals: SphericalIntegrals, v: int, elements: Array) -> dict[int, Vertices]:
    """Two such rows, cut into the kappas that the operator reaches from that of v."""
    found, kappas = {}, np.array(integrals.kappa)
    for kappa in dict.fromkeys(integrals.kappa):
        chosen = np.flatnonzero(kappas == kappa)
        if not why_forbidden(integrals, integrals.operators[OBSERVABLE], chosen[0], v):
            leaving, entering = elements[:, chosen]
            n_core = int(np.sum(chosen < integrals.n_core))
            found[kappa] = Vertices(integrals.eps[chosen], leaving, entering, n_core)
    return found
