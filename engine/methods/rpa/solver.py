"""The RPA equations of ``algebra/rpa.py`` as one linear system, (gap ± ω − G) u = z, solved by GMRES.

u holds δρ and δλ. A plain iteration of the equations is the perturbation series, which diverges near a
pole. GMRES does not: an eigenvalue near zero only costs it a few steps more (Saad and Schultz, 1986).
"""

from collections.abc import Iterable
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ...algebra.coupled_cluster import OBSERVABLE, holds
from ...algebra.rpa import BACKWARD, FORWARD, rpa_equations
from ...errors import DegeneracyError
from ...parallel.cores import single_threaded_blas
from ...tensors.operations import DEGENERATE, Array, OuterLines, Tensors
from ..coupled_cluster.amplitude_equations import closed_value
from ..coupled_cluster.amplitude_vector import axes_of
from ..coupled_cluster.contraction_plan import Amplitude, ContractionPlan
from ..coupled_cluster.iteration import ConvergenceError

TOLERANCE = 1e-10
"""Of the amplitudes' residual, as a share of their first order."""

NEAR_POLE = 0.02
"""A pole this close to the frequency (hartree) brings a warning."""

ROUGH = 1e-2
"""The tolerance of the solve that measures the distance to a pole."""

SMALLEST_GAP = 0.01
"""The preconditioner divides by no less (hartree): a pole of independent electrons is none of RPA."""

LONGEST_HISTORY = 300
"""The steps after which GMRES starts afresh. Just under a threshold, where the poles crowd, it takes 60."""

_UNKNOWNS = FORWARD, BACKWARD


class DressedOperator(NamedTuple):
    """Z with the core's polarization at one frequency."""

    tensors: Tensors[Any]
    amplitudes: dict[Amplitude, Any]
    core_response: complex
    """−<<Z†; Z>> of the core, summed over the components of Z: for E1, three times its polarizability."""
    iterations: int
    pole_distance: float | None
    """About how far the nearest pole is in hartree, if it is near."""

    @single_threaded_blas()
    def element(self, bra: int, ket: int) -> complex:
        """Between two excited orbitals of the integrals, the lowest order included."""
        w, v = map(self.tensors.orbital, (bra, ket))
        between = self.tensors.between(OuterLines(v, w, OBSERVABLE))
        plan = ContractionPlan(between, rpa_equations().matrix_element.products, (), {"v": v, "w": w})
        return closed_value(plan, self.amplitudes)


class CorePolarization:
    """The equations for the observable of some tensors. Their cache keeps G for the next frequency."""

    def __init__(self, tensors: Tensors[Any]) -> None:
        self.tensors, equations = tensors, rpa_equations()
        axes = [axes_of(tensors, unknown) for unknown in _UNKNOWNS]
        self._shapes = [tensors.zeros(each, (), OBSERVABLE) for each in axes]
        gaps = [
            tensors.flat_gaps(shape, list(map(tensors.energies, each)))
            for shape, each in zip(self._shapes, axes, strict=True)
        ]
        self.gaps, self._forward = np.concatenate(gaps), len(gaps[0])
        self.signs = np.repeat([1, -1], list(map(len, gaps)))
        """Of ω in each equation."""
        sides, names = (equations.forward, equations.backward), [each.tensor.name for each in _UNKNOWNS]
        driving, self._coupling = (
            [
                ContractionPlan(
                    tensors,
                    [term for term in side.products if holds(term, OBSERVABLE) == driven],
                    unknown.indices,
                    {},
                    names,
                )
                for side, unknown in zip(sides, _UNKNOWNS, strict=True)
            ]
            for driven in (True, False)
        )
        self.source = self._vector(plan.run({}) for plan in driving) if len(self.gaps) else np.zeros(0)

    @single_threaded_blas()
    def dressed(
        self, frequency: complex, tolerance: float = TOLERANCE, iterations: int = LONGEST_HISTORY
    ) -> DressedOperator:
        """``frequency`` is the energy that the operator gives to the atom, of either sign or imaginary."""
        frequency = frequency if frequency.imag else frequency.real
        vector, steps, converged = self._solved(self.source, frequency, tolerance, iterations)
        distance = np.inf if frequency.imag else self._pole_distance(vector, frequency.real, iterations)
        if distance < DEGENERATE or (distance < 10 * DEGENERATE and not converged):
            raise DegeneracyError(
                f"the frequency {abs(frequency):.7g} hartree is at a pole of RPA, an excitation of the core, "
                "where the matrix element is infinite; give another --frequency"
            )
        near = distance if distance < NEAR_POLE else None
        if not converged:
            cause = "" if near is None else f": the frequency is among the poles, about {near:.1g} from one"
            raise ConvergenceError(
                f"the RPA equations did not converge in {iterations} iterations, so there is no result"
                f"{cause}; raise --max-iterations"
            )
        response = -complex(np.vdot(self.source, vector))
        return DressedOperator(self.tensors, self.amplitudes(vector), response, steps, near)

    def divisors(self, frequency: complex) -> Array:
        """The preconditioner: the gaps at a frequency, kept away from zero."""
        gaps = self.gaps + frequency * self.signs
        return np.where(np.abs(gaps) < SMALLEST_GAP, -SMALLEST_GAP, gaps)

    def _solved(
        self, source: Array, frequency: complex, tolerance: float, iterations: int
    ) -> tuple[Array, int, bool]:
        """The solution, its number of steps, and whether it has converged.

        Each equation is divided by its gap, so that the residual is that of the amplitudes.
        """
        if not source.any():
            return source, 0, True
        gaps, divisors = self.gaps + frequency * self.signs, self.divisors(frequency)
        first_order, residuals = source / divisors, list[float]()

        def applied(vector: Array) -> Array:
            return np.asarray((gaps * vector - self.coupled(vector)) / divisors)

        dtype = np.result_type(first_order, self.coupled(first_order.real))
        vector, _ = gmres(
            LinearOperator((len(gaps),) * 2, applied, dtype=dtype),
            first_order.astype(dtype),
            rtol=tolerance,
            restart=min(iterations, LONGEST_HISTORY),
            maxiter=ceil(iterations / LONGEST_HISTORY),
            callback=residuals.append,
            callback_type="pr_norm",
        )
        return vector, len(residuals), bool(residuals[-1] <= tolerance)

    def _pole_distance(self, vector: Array, frequency: float, iterations: int) -> float:
        """By one step of inverse iteration, which divides each excitation by its distance from ω.

        A pole that matters already stands out in the solution. Dividing that by the gaps first keeps the
        inner shells, which a singular operator drives hardest, from hiding it.
        """
        if not vector.any():
            return np.inf
        outer = vector / np.maximum(np.abs(self.gaps), SMALLEST_GAP)
        amplified, _, _ = self._solved(self.signs * outer, frequency, ROUGH, iterations)
        return float(np.linalg.norm(outer) / np.linalg.norm(amplified))

    def coupled(self, vector: Array) -> Array:
        """G u: the right sides, but for z."""
        amplitudes = self.amplitudes(vector)
        return self._vector(plan.run(amplitudes) for plan in self._coupling)

    def amplitudes(self, vector: Array) -> dict[Amplitude, Any]:
        parts = np.split(vector, [self._forward])
        return {
            Amplitude(unknown.tensor.name, 1, None): self.tensors.filled(shape, part)
            for unknown, shape, part in zip(_UNKNOWNS, self._shapes, parts, strict=True)
        }

    def _vector(self, sides: Iterable[Any]) -> Array:
        return np.concatenate([self.tensors.flat(side) for side in sides])
