"""The factorised Coulomb kernel against hydrogen's Slater integrals, which are rational."""

import pickle

import numpy as np
import pytest
from scipy.interpolate import BSpline

from postwick import InputError
from postwick.integrals.poisson import PoissonKernel, b_splines, gauss_points, quadrature
from postwick.integrals.spinors import Spinors


def doubling():
    """Blocks of 40 equal steps, each block's twice the last's."""
    return np.concatenate([[0], np.cumsum(np.repeat(0.001 * 2.0 ** np.arange(11), 40))])


def log_linear():
    r = np.geomspace(1e-6, 80, 200_000)
    u = r + 4 * np.log(r)
    return np.interp(np.linspace(u[0], u[-1], 2000), u, r)


GRIDS = {
    "exponential from zero": (2e-6 * np.expm1(0.05 * np.arange(355)), None),
    "logarithmic": (np.geomspace(1e-4, 90, 1500), None),
    "coarse": (np.geomspace(1e-4, 90, 150), None),
    "log-linear": (log_linear(), None),
    "linear": (0.02 * np.arange(1, 4000), None),
    "doubling": (doubling(), None),
    "gauss": gauss_points(np.append(0, np.geomspace(1e-3, 80, 40)), 8),
    "gauss without weights": (gauss_points(np.append(0, np.geomspace(1e-3, 80, 40)), 8)[0], None),
}


@pytest.mark.parametrize("name", GRIDS)
def test_hydrogens_slater_integrals(name):
    r, weights = GRIDS[name]
    kernel = pickle.loads(pickle.dumps(PoissonKernel(r, weights)))
    s, p = 2 * r * np.exp(-r), r**2 * np.exp(-r / 2) / np.sqrt(24)
    for multipole, one, other, exact in [
        (0, s * s, s * s, 5 / 8),
        (0, s * s, p * p, 59 / 243),
        (1, s * p, s * p, 112 / 2187),
        (2, p * p, p * p, 45 / 512),
    ]:
        assert (one @ kernel(multipole)) @ (other @ kernel(multipole)) == pytest.approx(exact, rel=2e-8)
    both = Spinors(0.6 * np.array([s, p]), 0.8 * np.array([s, p]))
    for rows, columns in ((both, both.part([1])), (both.part([1]), both)):
        mixed = kernel.solvers([1])[0] @ kernel.moments([rows], [columns])[:, 0, 0]
        assert mixed @ mixed == pytest.approx(112 / 2187, rel=2e-8)
    assert kernel(0).shape[1] < 200
    assert quadrature(r) @ (p * p) == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("derivative", range(3))
def test_the_splines_are_scipys(derivative):
    knots = np.append(0, np.geomspace(1e-3, 9, 12))
    r = np.concatenate([knots, gauss_points(knots, 3)[0]])
    expected = BSpline(np.pad(knots, 7, mode="edge"), np.eye(19), 7)(r, derivative).T
    assert b_splines(knots, 8, r, derivative) == pytest.approx(expected, rel=1e-10, abs=1e-9)


def test_a_density_that_reaches_the_wall():
    r = np.linspace(0, 1, 200)
    field = r**3 @ PoissonKernel(r)(3)
    assert field @ field == pytest.approx(2 / 49, rel=1e-9)


@pytest.mark.parametrize("grid", [np.arange(5.0), np.arange(30.0)[::-1], np.arange(30.0) - 1, np.ones(30)])
def test_a_grid_that_cannot_be_used(grid):
    with pytest.raises(InputError, match="radial grid"):
        PoissonKernel(grid)
