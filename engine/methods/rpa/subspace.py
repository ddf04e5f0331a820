"""The RPA equations at many frequencies, solved in one subspace that grows only where it must.

The frequency enters (gap − G ± ω) u = z on the diagonal alone, so G times a trial vector serves them all. At
each frequency the equations are solved within the trial vectors, and the residual over its gaps is the next
one, as in Davidson's method. After a few frequencies no more are needed, and a solution costs no G at all.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...parallel.cores import single_threaded_blas
from ...tensors.operations import Array
from ..coupled_cluster.iteration import ConvergenceError
from .solver import LONGEST_HISTORY
from .subshells import SubshellPolarization

POLE_TOLERANCE = 0.02
"""Of the lowest excitation's vector. The error of its energy is of the order of the square."""

FIRST_GUESSES = 3
"""How many of the lowest excitations of independent electrons begin the search for it."""


class LinearMap:
    """A costly real linear map, with its images of orthonormal vectors. It is applied only to what is new."""

    def __init__(self, apply: Callable[[Array], Array], length: int) -> None:
        self._apply = apply
        self._vectors, self._images = np.zeros((0, length)), list[Array]()

    def __call__(self, vector: Array, tolerance: float) -> Array:
        """The image of a vector that is within this share of the given one, which must not be zero."""
        least = tolerance * float(np.linalg.norm(vector))
        for part in (vector.real, vector.imag):
            if (new := _new_direction(part, self._vectors, least)) is not None:
                self._images.append(self._apply(new))
                self._vectors = np.vstack([self._vectors, new])
        return _times(_times(vector, self._vectors.T), np.array(self._images))


class SharedSubspace:
    """For a real interaction, and an operator that drives the core.

    Each trial vector is even or odd under the swap of δρ and δλ. G keeps the two kinds apart, so it is
    applied to one of each at once, and what serves ω serves −ω.
    """

    def __init__(self, equations: SubshellPolarization) -> None:
        self._equations = equations
        self._vectors, self._images = np.zeros((2, 0, len(equations.gaps)))
        """The trial vectors, and gap − G times them."""
        self._static, self._metric = np.zeros((2, 0, 0))
        """gap − G, and the sign of ω, between them."""

    @single_threaded_blas()
    def solution(self, frequency: complex, tolerance: float) -> Array:
        """δρ and δλ. The residual over its gaps is at most that share of their first order."""
        frequency = frequency if frequency.imag else frequency.real
        source, divisors = self._equations.source, self._equations.divisors(frequency)
        first_order = source / divisors
        if not len(self._static):
            self._add(first_order)
        for _ in range(LONGEST_HISTORY):
            matrix = self._static + frequency * self._metric
            coefficients = np.linalg.solve(matrix, _times(source, self._vectors.T))
            vector, image = self._expanded(coefficients, frequency)
            correction = (source - image) / divisors
            if np.linalg.norm(correction) <= tolerance * np.linalg.norm(first_order):
                return vector
            self._add(correction)
        raise ConvergenceError(f"the RPA equations did not converge at {abs(frequency):.7g} hartree")

    @cached_property
    @single_threaded_blas()
    def lowest_pole(self) -> float:
        """The core's first excitation of the operator's symmetry, in hartree; 0 if the core is unstable.

        The inverses of the poles are the eigenvalues of (gap − G)⁻¹ times the sign of ω, so it is an extreme
        one, which a subspace finds quickly.
        """
        gaps, forward = self._equations.gaps, self._equations.signs > 0
        self.solution(0, POLE_TOLERANCE)
        for place in np.argsort(np.where(forward, np.abs(gaps), np.inf))[:FIRST_GUESSES]:
            self._add(np.eye(1, len(gaps), place)[0])
        for _ in range(LONGEST_HISTORY):
            if np.linalg.eigvalsh(self._static)[-1] >= 0:
                return 0.0
            inverses, modes = np.linalg.eig(np.linalg.solve(-self._static, self._metric))
            lowest = np.argmax(inverses.real)
            pole = 1 / float(inverses[lowest].real)
            vector, residual = self._expanded(modes[:, lowest].real, pole)
            correction = residual / self._equations.divisors(pole)
            if np.linalg.norm(correction) <= POLE_TOLERANCE * np.linalg.norm(vector):
                return pole
            self._add(correction)
        raise ConvergenceError("the search for the core's lowest excitation in RPA did not converge")

    def _expanded(self, coefficients: Array, frequency: complex) -> tuple[Array, Array]:
        """A combination of the trial vectors, and the left side of the equations for it."""
        vector = _times(coefficients, self._vectors)
        return vector, _times(coefficients, self._images) + frequency * self._equations.signs * vector

    def _add(self, vector: Array) -> None:
        """The real and the imaginary part of a solution are of opposite kinds, so their sum holds both."""
        equations, vector, known = self._equations, vector.real + vector.imag, len(self._vectors)
        least, mirrored = 1e-6 * float(np.linalg.norm(vector)), equations.mirrored(vector)
        found = {kind: _new_direction(vector + kind * mirrored, self._vectors, least) for kind in (1, -1)}
        added = {kind: new for kind, new in found.items() if new is not None}
        if not added:
            return
        both = np.sum(list(added.values()), axis=0)
        image = equations.gaps * both - equations.coupled(both).real
        self._vectors = np.vstack([self._vectors, *added.values()])
        self._images = np.vstack(
            [self._images, *((image + kind * equations.mirrored(image)) / 2 for kind in added)]
        )
        self._static, self._metric = (np.pad(each, (0, len(added))) for each in (self._static, self._metric))
        signed = equations.signs * self._vectors[known:]
        for matrix, images in ((self._static, self._images[known:]), (self._metric, signed)):
            matrix[known:] = images @ self._vectors.T
            matrix[:, known:] = matrix[known:].T


def _new_direction(vector: Array, known: Array, least: float) -> Array | None:
    """The unit vector of what orthonormal rows lack of a vector, unless that is shorter than ``least``."""
    new = vector - known @ vector @ known
    if np.linalg.norm(new) <= least:
        return None
    new -= known @ new @ known  # twice is enough against rounding
    return np.asarray(new / np.linalg.norm(new))


def _times(row: Array, matrix: Array) -> Array:
    """Of a real matrix, which NumPy would copy into a complex one."""
    return np.asarray(row.real @ matrix + 1j * (row.imag @ matrix) if np.iscomplexobj(row) else row @ matrix)
