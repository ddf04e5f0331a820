"""Double core polarization: the field of a core that a vector operator and a scalar one turn together.

RPA dresses each vertex of a second-order amplitude on its own. To first order in both operators the core
has a further density ρ(AB), whose field V[ρ(AB)] acts on the valence electron (Roberts, Dzuba and Flambaum,
2013). It need not be solved for. The wanted element is a trace, <w|V[ρ]|v> = Tr C ρ, where C = V[|v><w|] is
the field of the valence transition. So it is the core's quadratic response to three operators A, B and C,
whose frequencies add up to 0, and by Wigner's 2n + 1 rule that takes first-order densities alone:

    Σ over the three choices of operator 1:  Tr W(1) (1 − 2P) (ρ(2) ρ(3) + ρ(3) ρ(2))

W is the dressed operator, and P projects on the core. Every matrix here is real and reduced.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.coupled_cluster import OBSERVABLE
from ...algebra.rpa import rpa_equations
from ...angular.wigner import two_j
from ...integrals.spherical import ReducedOperator, SphericalIntegrals
from ...integrals.spin_tensor import Array
from ...parallel.cores import single_threaded_blas
from .density_field import DensityField
from .subshells import SubshellPolarization


class _Response(NamedTuple):
    density: Array
    dressed: Array


@single_threaded_blas()
def double_polarization(
    integrals: SphericalIntegrals, scalar: ReducedOperator, bra: int, ket: int, frequency: float, memory: int
) -> float:
    """<bra||V||ket>, when the integrals' own operator has the frequency and ``scalar`` is static."""
    field, vector = DensityField(integrals), integrals.operators[OBSERVABLE]

    def response(operator: ReducedOperator, omega: float) -> _Response:
        density = _density(operator, omega, integrals, memory)
        induced = field.matrix(field.first_order(density), operator.rank, operator.parity)
        return _Response(density, operator.matrix + induced)

    rank, parity = vector.rank, (vector.parity + scalar.parity) % 2
    twice_j = np.array([two_j(kappa) for kappa in integrals.kappa])
    # The trace of a product of two tensors of one rank is Σ weights A_kl B_lk.
    weights = (-1.0) ** (np.subtract.outer(twice_j, twice_j) // 2) / (2 * rank + 1)
    transition = field.dyad(ket, bra, 1 / weights[ket, bra])
    source = ReducedOperator(field.matrix([transition], rank, parity), rank, parity)
    a, c = response(vector, frequency), response(source, -frequency)
    # A scalar's plain elements multiply reduced ones as matrices do.
    b = _Response(*(each / np.sqrt(twice_j + 1)[:, None] for each in response(scalar, 0.0)))
    side = np.where(np.arange(integrals.size) < integrals.n_core, -1.0, 1.0)[:, None]

    def paired(one: Array, other: Array) -> Array:
        return np.asarray(one @ other + other @ one)

    def trace(one: Array, other: Array) -> float:
        return float(np.sum(weights * one * other.T))

    return (
        trace(a.dressed, side * paired(b.density, c.density))
        + trace(c.dressed, side * paired(b.density, a.density))
        + trace(a.density, paired(b.dressed * side.T, c.density))
    )


def polarization_by(
    operator: ReducedOperator, integrals: SphericalIntegrals, memory: int
) -> SubshellPolarization:
    """The equations of RPA for an operator that is given as a matrix."""
    return SubshellPolarization(replace(integrals, operators={OBSERVABLE: operator}, recipes=None), memory)


def _density(
    operator: ReducedOperator, frequency: float, integrals: SphericalIntegrals, memory: int
) -> Array:
    """The core's first-order density matrix. δρ_ma and δλ_am are its blocks, each W over its gap."""
    equations = polarization_by(operator, integrals, memory)
    blocks, amplitudes = equations.blocks, equations.dressed(frequency).amplitudes
    density, terms = np.zeros((integrals.size,) * 2), rpa_equations().polarization.products
    for sign, rows, columns in ((1, blocks.excited, blocks.core), (-1, blocks.core, blocks.excited)):
        block = np.ix_(rows, columns)
        dressed = operator.matrix[block] + blocks.reduced(terms, rows, columns, amplitudes)
        density[block] = sign * dressed / (frequency - integrals.eps[block[0]] + integrals.eps[block[1]])
    return density
