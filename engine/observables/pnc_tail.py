"""The lines of E_PNC past the low states, with their uncertainties. No rule looks at a measurement."""

from collections.abc import Sequence
from functools import cached_property, partial
from math import hypot

import numpy as np
from uncertainties import UFloat, nominal_value, ufloat

from ..atoms.states import State
from ..integrals.spin_tensor import Array
from ..properties.omitted import active_electrons
from ..spectrum import energies
from ..spectrum.choice import DHF
from ..spectrum.clusters import CCSD
from ..spectrum.mixed_sums import DOUBLES, TRIPLES, mixed_sums
from ..spectrum.orbital_model import OrbitalModel
from ..spectrum.solution import OMITTED_SHARES
from ..spectrum.spectrum import Spectrum
from ..spectrum.sums import Sum
from ..spectrum.tail import CORE, TAIL
from .pnc_core import SmallParts
from .results import Line

CORE_SHARE = 0.3
"""What correlation may change of each part of the core's term. RPA has its excitations a tenth too high."""

TAIL_SHARE = 0.06
"""Of the model's tail in each order of the vertices, for structural radiation, normalization and the higher
orders of the self-energy. It covers the distance from the response of CCSD."""

POLARIZED_SHARE = 0.2
"""Of what RPA adds to the terms of the core's orbitals and of the continuum. Structural radiation is its
next order, and no low state tests it at those energies."""

BASIS_SHARE = 0.01
"""Of the tail by response. In Cs, a basis with half the orbitals and l ≤ 4 gives that much less."""

DRAWN_IN_SHARE = energies.OMITTED_SHARES["ccsdvt"]
"""Of what Brueckner orbitals change in it: the share of a correlation energy that CCSDVT may omit."""

SMALL_TERMS_SHARE = 0.3
"""Of what Breit and recoil change in the tail and the core, which is computed in RPA."""


def is_by_response(spectrum: Spectrum) -> bool:
    """It takes minutes, and only with triples are the low states sure enough for it to matter."""
    return spectrum.choice.has_triples and active_electrons(spectrum.settings) > 0


class TailAndCore:
    """What is costly here is computed once, and serves the measured energies and the computed ones."""

    def __init__(self, spectrum: Spectrum, initial: State, final: State) -> None:
        self._spectrum, self._initial, self._final = spectrum, initial, final
        self.small = SmallParts(spectrum, initial, final)

    def lines(self, source: Spectrum, model: OrbitalModel, orders: Sequence[Sum], scale: float) -> list[Line]:
        """``orders`` are the sums over the ``model``'s set. They hold ``scale``, from a reduced element."""
        lines = self._of_model(model, orders, scale)
        if source.choice.method == DHF or not active_electrons(source.settings):
            return lines
        negative = _of_core("negative energies", scale * self.small.negative_energy)
        if not source.choice.has_clusters:
            return [*lines, negative]
        double = _of_core("double polarization", scale * self.small.double_polarization)
        if not is_by_response(source):
            return [*lines, negative, double]
        lines = [
            *self._by_response(sum(nominal_value(line.value) for line in (*lines, double)), scale),
            negative,
        ]
        if source.terms != source.settings.terms:
            shift = scale * self._of_small_terms
            lines.append(
                Line("tail and core, Breit and recoil", shift + _error(TAIL, SMALL_TERMS_SHARE * shift))
            )
        return lines

    def _of_model(self, model: OrbitalModel, orders: Sequence[Sum], scale: float) -> list[Line]:
        """Far from the valence energies the two orders of the vertices largely cancel, as do their errors."""
        whole = sum(orders, Sum())
        levels = [*(state for (state,) in whole.low), *whole.bound]
        in_core, in_continuum = (scale * each for each in self.small.polarized_parts(model, levels))
        tail = whole.tail
        if self._spectrum.choice.has_clusters:
            sizes = (TAIL_SHARE * nominal_value(each.tail) for each in orders)
            tail = nominal_value(tail) + _error(TAIL, *sizes, POLARIZED_SHARE * in_continuum)
        blocked, screening = nominal_value(whole.blocked), nominal_value(whole.screening)
        margins = CORE_SHARE * blocked, CORE_SHARE * screening, POLARIZED_SHARE * in_core
        return [Line("tail", tail), Line("core", blocked + screening + _error(CORE, *margins))]

    def _by_response(self, of_model: float, scale: float) -> list[Line]:
        """The method omits as much of them as of any amplitude.

        That is a share of what Brueckner orbitals change, and another of what CCSD changes beyond those. The
        triples have a small basis, and are as uncertain as they are large.
        """
        doubles, triples = scale * self._response
        tail, core = doubles + triples
        drawn_in = of_model - scale * self.small.past_low_states(self._spectrum.model)
        rest = OMITTED_SHARES[self._spectrum.choice.method].rest * (doubles.sum() - of_model)
        return [
            Line(
                "tail", tail + _error(TAIL, DRAWN_IN_SHARE * drawn_in, rest, triples[0], BASIS_SHARE * tail)
            ),
            Line("core", core + _error(CORE, CORE_SHARE * core, triples[1])),
        ]

    @cached_property
    def _response(self) -> Array:
        """The tail and the core by CCSD, and what the triples change in them."""
        sums = partial(mixed_sums, self._spectrum, self._final, "E1", "weak", self._initial)
        [doubles], (without, whole) = (
            sums(DOUBLES, [CCSD]),
            sums(TRIPLES, [CCSD, self._spectrum.choice.method]),
        )
        return np.array([doubles, np.subtract(whole, without)])

    @cached_property
    def _of_small_terms(self) -> float:
        spectrum, plain = self._spectrum, self._spectrum.model
        changed = OrbitalModel(
            spectrum.atom.with_term(*spectrum.terms), plain.states, plain.memory, polarized=True
        )
        without = self.small.past_low_states(plain)
        plain.make_room_for(None)
        return self.small.past_low_states(changed) - without


def _of_core(label: str, value: float) -> Line:
    return Line(f"core, {label}", value + _error(CORE, CORE_SHARE * value))


def _error(cause: str, *sizes: float) -> UFloat:
    return hypot(*sizes) * ufloat(0, 1, cause)
