"""Brueckner orbitals: the states of one electron in the core's field and its second-order self-energy Σ.

Correlation draws the low states in. A tail of Dirac-Hartree-Fock orbitals is then neither orthogonal to them
nor complete with them, and a sum would depend on where the tail begins. The eigenvectors of one Hamiltonian
with Σ in it are both. This is the correlation potential of Dzuba, Flambaum, Silvestrov and Sushkov (1987).
"""

from collections.abc import Callable
from math import sqrt
from weakref import WeakKeyDictionary

import numpy as np

from ..algebra.coupled_cluster import OBSERVABLE
from ..algebra.self_energy import second_order_self_energy
from ..atoms.basis import Basis
from ..atoms.field import PartialWave
from ..atoms.natural import natural_basis
from ..atoms.operators import Observable
from ..atoms.states import State, kappas_of
from ..integrals.spin_tensor import Array
from ..methods.one_body_blocks import OneBodyBlocks
from ..methods.rpa.subshells import Vertices
from ..parallel.cores import single_threaded_blas
from ..properties.polarized_core import PolarizedCore
from ..properties.solved_atom import SolvedAtom
from .orbital_model import OrbitalModel

OUTER_CORE = 6.0
"""Σ excites the shells that are bound by at most this many times the outermost one."""

NATURAL, LMAX = 6, 4
"""Its excited lines run over so many natural orbitals a kappa, through this l or one more than its own."""

LARGEST_SCALE = 3.0
"""An energy that needs more than this many times Σ is not that of a Brueckner orbital."""

_SELF_ENERGIES: WeakKeyDictionary[SolvedAtom, dict[int, Array]] = WeakKeyDictionary()
_INNER_BASES: WeakKeyDictionary[SolvedAtom, dict[int, Basis]] = WeakKeyDictionary()


class BruecknerModel(OrbitalModel):
    """The vertices of ``plain`` between Brueckner orbitals. RPA is still solved in the plain ones.

    Σ of a kappa is scaled so that its lowest state has the ``lowest_energy`` of that kappa, if one is given.
    """

    def __init__(
        self, plain: OrbitalModel, lowest_energy: Callable[[int], float | None] | None = None
    ) -> None:
        super().__init__(plain.atom, plain.states, plain.memory, plain.polarized)
        self._plain, self._lowest_energy = plain, lowest_energy
        self._spectra: dict[int, tuple[Array, Array]] = {}

    def core(self, observable: Observable) -> PolarizedCore:
        return self._plain.core(observable)

    def wave(self, kappa: int) -> PartialWave:
        eps, vectors = self._spectrum(kappa)
        return PartialWave(eps, self._plain.wave(kappa).spinors.mixed(vectors))

    def energies(self, kappa: int) -> Array:
        return self._spectrum(kappa)[0]

    def coefficients(self, state: State) -> Array:
        """On the plain orbitals of its kappa, the core's first."""
        return self._spectrum(state.kappa)[1][:, self.place(state)]

    def inner_factor(self, state: State) -> float:
        """The ratio to the plain orbital near the nucleus, where the two have one shape."""
        grid, place = self.atom.field.grid, self.place(state)
        inside = grid.weights * (grid.r < (state.ell + 1) / self.atom.settings.nucleus.z)
        plain = self._plain.wave(state.kappa).spinors
        overlaps = plain.part([place]).matrix(inside, plain)[0]
        return float(overlaps @ self.coefficients(state) / overlaps[place])

    def _bare_elements(self, core: PolarizedCore, state: State) -> Array:
        matrix, coefficients = core.integrals.operators[OBSERVABLE].matrix, self.coefficients(state)
        chosen = np.equal(core.integrals.kappa, state.kappa)
        return np.array([matrix[:, chosen] @ coefficients, coefficients @ matrix[chosen]])

    def _polarization_of(self, core: PolarizedCore, state: State) -> Callable[[complex], Array]:
        return core.polarization_of((state.kappa, self.wave(state.kappa).spinors.part([self.place(state)])))

    def _by_kappa(self, core: PolarizedCore, state: State, elements: Array) -> dict[int, Vertices]:
        rotated = {}
        for kappa, plain in super()._by_kappa(core, state, elements).items():
            eps, vectors = self._spectrum(kappa)
            rotated[kappa] = Vertices(eps, plain.leaving @ vectors, plain.entering @ vectors, plain.n_core)
        return rotated

    def _spectrum(self, kappa: int) -> tuple[Array, Array]:
        """The energies, and the vectors as columns, each positive on its own plain orbital."""
        if kappa not in self._spectra:
            plain, sigma = np.diag(self._plain.energies(kappa)), self_energy(self._plain, kappa)
            scale = 1.0
            if sigma.any() and self._lowest_energy and (energy := self._lowest_energy(kappa)):
                scale = _scale(plain, sigma, self.n_core(kappa), energy)
            eps, vectors = np.linalg.eigh(plain + scale * sigma)
            self._spectra[kappa] = eps, vectors * np.where(np.diag(vectors) < 0, -1, 1)
        return self._spectra[kappa]


@single_threaded_blas()
def self_energy(plain: OrbitalModel, kappa: int) -> Array:
    """Between the orbitals of a kappa, at the energy of the lowest outside the core.

    It mixes the core's orbitals into the others, which matters near the nucleus. Among those of the core it
    is left out, since it is made at an energy far from theirs.
    """
    known = _SELF_ENERGIES.setdefault(plain.atom, {})
    if kappa not in known:
        wave, n_core, lowest = plain.wave(kappa), plain.n_core(kappa), plain.atom.settings.lowest(kappa)
        matrix = np.zeros((len(wave.eps),) * 2)
        if plain.atom.full().active:
            blocks = OneBodyBlocks(_inner_basis(plain.atom, lowest.ell).integrals(), plain.memory)
            outer, terms = blocks.spectators(kappa, wave.spinors), second_order_self_energy().products
            reduced = blocks.reduced(terms, outer, outer, {}, wave.eps[n_core])
            matrix = reduced / sqrt(lowest.capacity)
            matrix[:n_core, :n_core] = 0
        known[kappa] = matrix
    return known[kappa]


def _inner_basis(atom: SolvedAtom, ell: int) -> Basis:
    """It is made for the lowest state of an l alone, so that Σ does not depend on which states are low."""
    known, settings, eps = _INNER_BASES.setdefault(atom, {}), atom.settings, atom.field.eps
    if ell not in known:
        outermost = max(eps(shell) for shell in settings.core if shell not in settings.frozen)
        deep = (
            shell
            for shell in settings.core
            if shell in settings.frozen or eps(shell) < OUTER_CORE * outermost
        )
        whole, lowest = atom.full(frozen=tuple(deep)), settings.lowest(kappas_of(ell)[-1])
        known[ell] = natural_basis(whole, [lowest], NATURAL, min(whole.lmax, max(LMAX, ell + 1)))
    return known[ell]


def _scale(plain: Array, sigma: Array, place: int, energy: float) -> float:
    """By Newton's method. The slope of an eigenvalue is the mean of Σ."""
    scale = 1.0
    for _ in range(20):
        eps, vectors = np.linalg.eigh(plain + scale * sigma)
        step = float((energy - eps[place]) / (vectors[:, place] @ sigma @ vectors[:, place]))
        scale += step
        if abs(step) < 1e-6:
            break
    return scale if 0 < scale < LARGEST_SCALE else 1.0
