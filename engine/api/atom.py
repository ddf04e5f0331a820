"""``Atom``: a source of integrals that needs no file."""

from __future__ import annotations

from typing import NamedTuple
from warnings import warn

from ..atoms.cavity import Cavities
from ..atoms.cores import spell
from ..atoms.field import DiracHartreeFock
from ..atoms.operators import RadialOperator
from ..atoms.settings import LMAX, checked_settings
from ..atoms.states import State, kappas_through, read_state, state_at
from ..defaults import DEFAULT_MAGNETIZATION, DEFAULT_MEMORY
from ..integrals.spin_tensor import Array
from ..parallel.cores import single_threaded_blas
from ..properties.solved_atom import SolvedAtoms
from ..units import parse_bytes

__all__ = ["Atom", "RadialOperator"]


class Orbital(NamedTuple):
    """A Dirac-Hartree-Fock orbital on a radial grid.

    Examples:
        >>> s = pw.Atom("Li").orbital("2s")
        >>> round(float(s.weights @ (s.P**2 + s.Q**2)), 8)
        1.0
    """

    name: str
    """Such as ``2p3/2``."""
    n: int
    """The principal quantum number."""
    kappa: int
    """l for j = l − 1/2, and −l − 1 for j = l + 1/2."""
    energy: float
    """In hartree, without the rest energy."""
    r: Array
    """The points of the grid, in bohr."""
    weights: Array
    """``weights @ f`` is the integral of f over r."""
    P: Array
    """r times the large component, positive before its first node."""
    Q: Array
    """r times the small component, which tends to (P' + κP/r) / 2c."""

    def __repr__(self) -> str:
        return f"<Orbital {self.name}: {self.energy:.7g} hartree>"


class Atom:
    """An atom or ion with one electron outside closed subshells, for ``Store.evaluate`` and the properties.

    The arguments are the options of ``postwick atom``. The orbitals are solved when first needed, and kept.

    Args:
        name: An atom, isotope or ion, such as ``"Cs"``, ``"Rb87"`` or ``"Ba+"``.
        core: The closed subshells, such as ``"[Xe] 4f14"``. By default they follow from the name.
        frozen: Core shells that make the field but are never excited, such as ``"[Ne] 3s"``.
        lmax: The highest l of the excited orbitals. Unless it is given, it grows to l + 3 for a state
            beyond f.
        splines: The number of B-splines. By default it grows with the cavity and the nuclear charge.
        cavity: The cavity's radius in bohr. By default it fits the states.
        natural: The natural orbitals of each kappa in third order; the bases of higher orders scale with it.
        nuclear_radius: The rms charge radius in fm; 0 is a point. By default the isotope's.
        speed_of_light: In atomic units. A large one gives the non-relativistic limit.
        g_factor: The nucleus's μ/I in nuclear magnetons. By default the isotope's.
        quadrupole_moment: The nucleus's Q in barns. By default the isotope's.
        magnetization: The nuclear dipole is a ``"point"``, or is spread over a ``"ball"``. Unless it is
            given, ``best=True`` takes a ball.
        **terms: ``breit=True``, ``qed=True`` and ``recoil=True`` add the Breit interaction, QED's radiative
            potential and the nuclear recoil to the Hamiltonian. Each is off by default.

    Attributes:
        name: The isotope and its charge, such as ``"138Ba+"``.
        core: The closed subshells.
        nucleus: Its charge, mass number, rms radius in fm, spin and moments.

    Raises:
        InputError: If the name or an option cannot be used.

    Examples:
        >>> pw.Atom("Li").orbital("2s")
        <Orbital 2s: -0.1963204 hartree>
    """

    def __init__(
        self,
        name: str,
        *,
        core: str | None = None,
        frozen: str | None = None,
        lmax: int = LMAX,
        splines: int | None = None,
        cavity: float | None = None,
        natural: int | None = None,
        nuclear_radius: float | None = None,
        speed_of_light: float | None = None,
        g_factor: float | None = None,
        quadrupole_moment: float | None = None,
        magnetization: str = DEFAULT_MAGNETIZATION,
        **terms: bool,
    ) -> None:
        settings = checked_settings(
            name,
            core=core,
            frozen=frozen,
            lmax=lmax,
            splines=splines,
            cavity=cavity,
            natural=natural,
            nuclear_radius=nuclear_radius,
            speed_of_light=speed_of_light,
            g_factor=g_factor,
            quadrupole_moment=quadrupole_moment,
            magnetization=str(magnetization),
            terms=terms,
        )
        self._cavities = Cavities(settings)
        self._as_given = self._for_best = SolvedAtoms(self._cavities)
        if magnetization is DEFAULT_MAGNETIZATION:
            self._for_best = SolvedAtoms(Cavities(settings._replace(magnetization="ball")))
        self.name, self.core, self.nucleus = str(settings.isotope), spell(settings.core), settings.nucleus

    @single_threaded_blas()
    def orbital(self, name: str) -> Orbital:
        """One orbital, in or outside the core, in a cavity that fits it.

        Args:
            name: A state, such as ``"2s"`` or ``"2p3/2"``.

        Examples:
            >>> round(pw.Atom("Li").orbital("2p1/2").energy, 5)
            -0.12864
        """
        state = read_state(name)
        return _orbital(self._field([state]), state)

    @single_threaded_blas()
    def orbitals(self, *fitting: str) -> list[Orbital]:
        """The core and then every excited orbital through ``lmax``: a complete basis on one grid.

        The higher orbitals are states of the cavity, not of the atom.

        Args:
            *fitting: The states that the cavity must fit, and a default ``lmax`` too.

        Examples:
            >>> [each.name for each in pw.Atom("Li", lmax=0).orbitals("2s")[:3]]
            ['1s', '2s', '3s']
        """
        states = list(map(read_state, fitting))
        settings, field = self._cavities.settings.for_states(states), self._field(states)
        excited = (
            state_at(kappa, place)
            for kappa, wave in field.waves(kappas_through(settings.lmax)).items()
            for place in range(field.filled[kappa], len(wave.eps))
        )
        return [_orbital(field, state) for state in (*settings.core, *excited)]

    def __repr__(self) -> str:
        return f"<Atom {self.name}: core {self.core}>"

    def _field(self, states: list[State]) -> DiracHartreeFock:
        """For orbitals, which have no list of warnings as a result does."""
        field = self._cavities.fitting(states, parse_bytes(DEFAULT_MEMORY))
        for warning in field.warnings():
            warn(warning.removeprefix("warning: "), stacklevel=4)
        return field

    def _solved(self, best: bool) -> SolvedAtoms:
        return self._for_best if best else self._as_given


def _orbital(field: DiracHartreeFock, state: State) -> Orbital:
    large, small = field.orbital(state).spinors
    grid = field.grid
    return Orbital(
        str(state), *state, field.eps(state), grid.r.copy(), grid.weights.copy(), large[0], small[0]
    )
