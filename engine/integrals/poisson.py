"""The Coulomb kernel r_<^L / r_>^(L+1) on a radial grid, as a product W_L W_Lᵀ.

The potential of a density ρ is y/r, where −y'' + L(L+1) y/r² = [L] ρ/r, y(0) = 0, and y ∝ r^−L beyond the
density. Galerkin's method in B-splines turns that into A c = [L] ∫ B ρ/r, with A = ∫ B'B' + L(L+1) BB/r²
and L/R more on its last diagonal entry. With A = CCᵀ, an integral is the scalar product of two vectors
sqrt([L]) C⁻¹ ∫ B ρ/r. The method is variational, so the error is quadratic in that of the potential.
"""

from collections.abc import Sequence
from functools import cached_property
from math import sqrt

import numpy as np

from ..errors import InputError
from .spin_tensor import Array
from .spinors import Spinors

ORDER = 9
"""Of the splines that hold a potential."""

DEGREE = 7
"""Of the interpolation that gives a grid its weights."""

FEWEST_POINTS = 2 * ORDER


class PoissonKernel:
    """``kernel(L)`` is W_L, with a row for each point: R_L = (ρ W_L) · (ρ' W_L).

    ``grid`` increases, and may begin at 0. ``weights`` integrate on it, and are ``quadrature(grid)`` if
    not given. ``knots``, from 0 to the end of the densities, set the number of columns; by default they
    resolve what the grids of atomic codes do.

    >>> r = np.geomspace(1e-6, 40, 400)
    >>> field = 4 * r**2 * np.exp(-2 * r) @ PoissonKernel(r)(0)
    >>> round(float(field @ field), 10)  # hydrogen's 1s with itself: 5/8
    0.625
    """

    def __init__(self, grid: Array, weights: Array | None = None, knots: Array | None = None) -> None:
        self.grid = _checked(grid)
        self.weights = quadrature(self.grid) if weights is None else np.asarray(weights, float)
        if self.weights.shape != self.grid.shape or not np.isfinite(self.weights).all():
            raise InputError("the radial weights must be one finite number for each point of the grid")
        self.knots = _knots_among(self.grid) if knots is None else knots
        self._made: dict[int, Array] = {}
        self._solvers = np.empty(0)

    def __reduce__(self) -> tuple[type, tuple[Array, Array, Array]]:
        return PoissonKernel, (self.grid, self.weights, self.knots)

    def __call__(self, multipole: int) -> Array:
        if multipole not in self._made:
            [solver] = self.solvers([multipole])
            self._made[multipole] = np.ascontiguousarray((solver @ self._integrals[2]).T)
        return self._made[multipole]

    def solvers(self, multipoles: list[int]) -> Array:
        """sqrt([L]) C⁻¹ for each L, which takes the ``moments`` of a density to ρ W_L."""
        known, needed = self._solvers, max(multipoles, default=0) + 1
        if len(known) < needed:
            more = (
                sqrt(2 * each + 1) * np.linalg.inv(np.linalg.cholesky(self.stiffness(each)))
                for each in range(len(known), needed)
            )
            self._solvers = known = np.array([*known, *more])
        return known[multipoles]

    def moments(self, rows: Sequence[Spinors], columns: Sequence[Spinors]) -> Array:
        """∫ B ρ/r for the density of every pair, with the spline on the first axis.

        They serve every L, and a spline is zero on most of the grid. So for many pairs this is several times
        quicker than forming their densities.
        """
        left, right = _interleaved(rows), _interleaved(columns)
        moments = np.empty((len(self._supports), len(left), len(right)))
        for (points, source), out in zip(self._supports, moments, strict=True):
            if len(left) <= len(right):
                np.matmul(left[:, points] * source, right[:, points].T, out=out)
            else:
                np.matmul(left[:, points], (right[:, points] * source).T, out=out)
        return moments

    @cached_property
    def _supports(self) -> list[tuple[slice, Array]]:
        """Where each spline is not zero, and its B/r there, with each point taken twice: for P and for Q."""
        supports = []
        for source in self._integrals[2].repeat(2, axis=1):
            inside = np.flatnonzero(source)
            points = slice(inside[0], inside[-1] + 1) if len(inside) else slice(0)
            supports.append((points, source[points]))
        return supports

    def stiffness(self, multipole: int) -> Array:
        """A, in all the splines but the first."""
        slopes, barrier, _ = self._integrals
        stiffness = slopes + multipole * (multipole + 1) * barrier
        stiffness[-1, -1] += multipole / self.knots[-1]
        return np.asarray(stiffness)

    @cached_property
    def _integrals(self) -> tuple[Array, Array, Array]:
        """∫ B'B', ∫ BB/r², and the rows that make ∫ B ρ/r. The first spline, not zero at 0, is left out."""
        r, weights = gauss_points(self.knots, ORDER + 3)
        slope, ratio = b_splines(self.knots, ORDER, r, 1)[1:], b_splines(self.knots, ORDER, r)[1:] / r
        over_r = np.divide(self.weights, self.grid, out=np.zeros_like(self.grid), where=self.grid > 0)
        sources = b_splines(self.knots, ORDER, self.grid)[1:] * over_r
        return (slope * weights) @ slope.T, (ratio * weights) @ ratio.T, sources


def _interleaved(sets: Sequence[Spinors]) -> Array:
    """A row for each function, with P and Q of each point next to each other."""
    both = np.empty((sum(len(each.large) for each in sets), sets[0].large.shape[1], 2))
    for part in range(2):
        np.concatenate([each[part] for each in sets], out=both[:, :, part])
    return both.reshape(len(both), -1)


def b_splines(knots: Array, order: int, r: Array, derivative: int = 0) -> Array:
    """A derivative of all the B-splines on distinct knots, a row for each.

    This is the recursion of Cox and de Boor, on the few splines that are not zero at each point. SciPy
    has it too, but importing that takes a quarter of the time in which an atom is computed.
    """
    t = np.pad(knots, order - 1, mode="edge")
    last = np.clip(np.searchsorted(t, r, side="right") - 1, order - 1, len(t) - order - 1)
    values = np.ones((1, len(r)))
    for degree in range(1, order):
        first = last + np.arange(1 - degree, 1)[:, None]
        left, right = t[first], t[first + degree]
        up, down = (degree, -degree) if degree >= order - derivative else (r - left, right - r)
        shares, values = values / (right - left), np.zeros((degree + 1, len(r)))
        values[1:] += up * shares
        values[:-1] += down * shares
    every = np.zeros((len(t) - order, len(r)))
    every[last + np.arange(1 - order, 1)[:, None], np.arange(len(r))] = values
    return every


def gauss_points(knots: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights, ``count`` between each two knots."""
    x, w = np.polynomial.legendre.leggauss(count)
    half = np.diff(knots)[:, None] / 2
    return (knots[:-1, None] + half * (x + 1)).ravel(), (half * w).ravel()


def quadrature(grid: Array) -> Array:
    """Weights w for which Σ w f is the integral of the spline through f, where f(0) = 0 as a density's is."""
    from scipy.interpolate import BSpline
    from scipy.linalg import solve_banded

    grid = _checked(grid)
    # A grid that begins about one step from the origin needs that step. A logarithmic grid begins many
    # steps away, too far to interpolate over, but where densities are tiny and go as r².
    padded = 0 < grid[0] <= 3 * (grid[1] - grid[0])
    x = np.insert(grid, 0, 0.0) if padded else grid
    skip = DEGREE // 2 + 1
    t = np.concatenate([np.full(DEGREE + 1, x[0]), x[skip:-skip], np.full(DEGREE + 1, x[-1])])
    values = BSpline.design_matrix(x, t, DEGREE).tocoo()
    bands = np.zeros((2 * DEGREE + 1, len(x)))
    bands[DEGREE + values.col - values.row, values.row] = values.data
    areas = (t[DEGREE + 1 :] - t[: -DEGREE - 1]) / (DEGREE + 1)
    weights: Array = solve_banded((DEGREE, DEGREE), bands, areas)
    weights[0] += x[0] / 3
    return weights[1:] if padded else weights


def _checked(grid: Array) -> Array:
    grid = np.asarray(grid, float)
    if grid.ndim != 1 or len(grid) < FEWEST_POINTS:
        raise InputError(f"the radial grid must be a list of at least {FEWEST_POINTS} points")
    if not np.isfinite(grid).all() or grid[0] < 0 or (np.diff(grid) <= 0).any():
        raise InputError("the radial grid must be finite, begin at 0 or beyond, and increase")
    return grid


def _knots_among(grid: Array) -> Array:
    """Points of the grid about 15% apart, and closer far out, but with a point between each two.

    The splines at the two ends are the steepest, so the end intervals hold more points.
    """
    knots, at = [0.0], max(DEGREE, int(np.searchsorted(grid, min(1e-5, 1e-6 * grid[-1]))))
    while at < len(grid) - DEGREE:
        knots.append(grid[at])
        reach = grid[at] + min(0.17 * grid[at], grid[-1] / 80)
        at = max(at + 2, int(np.searchsorted(grid, reach)) - 1)
    return np.array([*knots, grid[-1]])
