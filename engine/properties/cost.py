"""What the stages of a run on an atom will cost, to within a factor of about two."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import product
from math import ceil
from typing import NamedTuple

from ..algebra.coupled_cluster import METHODS
from ..atoms.basis import Basis
from ..diagrams.targets import CORE_ENERGY, ENERGY, MATRIX_ELEMENT
from ..methods.calculation import TRIPLES
from ..methods.coupled_cluster.memory import check_sizes
from ..parallel.cores import thread_count
from ..tensors.spherical.shells import space_of
from ..units import format_bytes
from .all_orders import METHOD
from .fourth_order import DOUBLES
from .stages import Stage


class Rate(NamedTuple):
    """What a stage costs for each unit of its kinds of work, in microseconds or in bytes."""

    pair: float
    """For each two excited orbitals, and each ``holes`` core subshells."""
    holes: int
    ladder: float = 0
    """For each four excited orbitals, over the square of the number of kappas, which selection rules save."""
    triple: float = 0
    """For each triple amplitude: of the core if ``holes`` is 3, and else of an s state."""


TIME: dict[tuple[str, str], Rate] = {
    (ENERGY, "order 2"): Rate(0.0049, 2),
    (MATRIX_ELEMENT, "order 2"): Rate(0.03, 1, 4.8e-06),
    (CORE_ENERGY, "order 2"): Rate(0.013, 2, 1.7e-05),
    (ENERGY, "order 3"): Rate(2.9, 1, 0.032),
    (MATRIX_ELEMENT, "order 3"): Rate(0.6, 1, 0.025),
    (CORE_ENERGY, "order 3"): Rate(2.6, 1, 0.008),
    (ENERGY, DOUBLES): Rate(30, 1, 0.05),
    (MATRIX_ELEMENT, DOUBLES): Rate(54, 1, 0.18),
    (ENERGY, TRIPLES): Rate(43, 2, 2.6, 0.15),
    (MATRIX_ELEMENT, TRIPLES): Rate(6.7, 2, 8.8),
    (ENERGY, METHOD): Rate(25, 1),
    (MATRIX_ELEMENT, METHOD): Rate(30, 1, 0.09),
    (CORE_ENERGY, METHOD): Rate(16, 1),
    (ENERGY, "ccsdvt"): Rate(0, 2, triple=3.5),
    (MATRIX_ELEMENT, "ccsdvt"): Rate(0, 2, triple=13),
    (CORE_ENERGY, "ccsdvt"): Rate(16, 1),
    (ENERGY, "ccsdt"): Rate(0, 3, triple=6.5),
    (MATRIX_ELEMENT, "ccsdt"): Rate(0, 3, triple=15),
    (CORE_ENERGY, "ccsdt"): Rate(0, 3, triple=4.5),
}
MEMORY: dict[tuple[str, str], Rate] = {
    (ENERGY, "order 2"): Rate(9.5, 1, 0.02),
    (MATRIX_ELEMENT, "order 2"): Rate(2.3, 1, 0.021),
    (CORE_ENERGY, "order 2"): Rate(30, 1, 0.0052),
    (ENERGY, "order 3"): Rate(57, 2, 19),
    (MATRIX_ELEMENT, "order 3"): Rate(480, 1, 3.6),
    (CORE_ENERGY, "order 3"): Rate(460, 1, 2.7),
    (ENERGY, DOUBLES): Rate(4700, 1, 10),
    (MATRIX_ELEMENT, DOUBLES): Rate(2600, 1, 72),
    (ENERGY, TRIPLES): Rate(39, 3, 220, 64),
    (MATRIX_ELEMENT, TRIPLES): Rate(3600, 2, 120, 23),
    (ENERGY, METHOD): Rate(3600, 1, 21),
    (MATRIX_ELEMENT, METHOD): Rate(3500, 1, 29),
    (CORE_ENERGY, METHOD): Rate(3300, 1, 5.4),
    (ENERGY, "ccsdvt"): Rate(0, 2, triple=230),
    (MATRIX_ELEMENT, "ccsdvt"): Rate(0, 2, triple=300),
    (ENERGY, "ccsdt"): Rate(0, 3, triple=270),
    (MATRIX_ELEMENT, "ccsdt"): Rate(0, 3, triple=350),
    (CORE_ENERGY, "ccsdt"): Rate(0, 3, triple=270),
}
"""By target and by a stage's ``work``, and for one thread. ``scripts/fit_costs.py`` fits both.

It sums one basis at a time. The times here are about a fifth shorter, as bases take side by side.
"""

PROGRAM = 250e6
"""The bytes of Python, its libraries and the orbitals."""


START = 1.5
"""The seconds of starting, and of solving the field."""

OVERHEAD = 0.05
"""The seconds of a stage that do not depend on its basis."""

BREIT = 2
"""About how many times longer a stage takes with the Breit interaction's channels beside Coulomb's."""


RESPONSE_TIME, RESPONSE_MEMORY = 0.4, 0.35
"""What each component of the core's response adds to a matrix element by CCSD, as a share of the rest."""

RESPONSE_TRIPLES_MEMORY = 2.6
"""How many times more again it takes where that response has triples."""

MIXING = 3
"""How many times longer an element takes with parity mixed, with the low states' terms that go with it."""

COMPLEX = 1.5
"""How many times the memory an imaginary operator takes. The two-body integrals stay real."""

SERIAL = 0.2
"""The share of one thread's time that more threads do not shorten."""


def speed() -> float:
    """Of this process's threads, beside one."""
    return 1 / (SERIAL + (1 - SERIAL) / thread_count())


def seconds(stage: Stage) -> float:
    channels = BREIT if "breit" in stage.basis.settings.terms else 1
    work = _cost(TIME, stage) * (1 + RESPONSE_TIME * _response_components(stage))
    return OVERHEAD + 1e-6 * channels * work * (MIXING if stage.mixing else 1) / speed()


def arrays(stages: Sequence[Stage]) -> float:
    """The bytes that the largest of them takes, if it may."""

    def of_stage(stage: Stage) -> float:
        observable = stage.subject.observable
        is_complex = observable is not None and observable.operator.form == "pseudoscalar"
        growth = (1 + RESPONSE_MEMORY * _response_components(stage)) * (COMPLEX if is_complex else 1)
        return _cost(MEMORY, stage) * growth * (RESPONSE_TRIPLES_MEMORY if stage.response_triples else 1)

    return max(map(of_stage, stages))


def announcement(stages: Sequence[Stage], memory: int, at_once: float = 0) -> str:
    """The evaluator keeps what it may reuse only as far as ``memory`` allows.

    ``at_once`` is what bases that are summed side by side take together.
    """
    time = ceil(START + sum(map(seconds, stages)))
    spelled = f"{time} s" if time < 120 else f"{time / 60:,.0f} minutes"
    size = format_bytes(round(PROGRAM + min(max(arrays(stages), at_once), 0.8 * memory), -8))
    stored = {(stage.basis, *each) for stage in stages for each in _amplitudes(stage).items()}
    disk = 8 * sum(count for *_, count in stored)
    more = f"; the amplitudes will take {format_bytes(disk)} of disk" if disk >= 1e6 else ""
    return f"expect about {spelled} and {size} of memory, and less for what the store holds already{more}"


def check_amplitudes(stages: Sequence[Stage], memory: int, name: str) -> None:
    """Refuse before the first stage, and by the largest, if the amplitudes of any cannot fit."""
    if every := [list(_amplitudes(stage).values()) for stage in stages if stage.method in METHODS]:
        check_sizes(name, max(every, key=max), memory // 8, memory)


def amounts(basis: Basis, holes: int, with_triples: bool) -> tuple[float, float, float]:
    """The units of work that a rate's ``pair``, ``ladder`` and ``triple`` are paid for."""
    core = sum(map(len, basis.active.values()))
    excited = sum(len(wave.eps) for wave in basis.excited.values())
    triples = _elements(basis, 3, None if holes == 3 else -1) if with_triples else 0
    return core**holes * excited**2, excited**4 / len(basis.excited) ** 2, triples


def _response_components(stage: Stage) -> int:
    """There is one for each direction of a transition. The rates of triples count those without triples."""
    observable = stage.subject.observable
    if not observable or not stage.response or not (stage.work == METHOD or stage.response_triples):
        return 0
    directions = 1 if stage.static else len(set(stage.subject.states))
    return directions * (2 * observable.operator.rank + 1)


def _amplitudes(stage: Stage) -> dict[Hashable, int]:
    """How many numbers each set of a stage's amplitudes has."""
    if stage.method not in METHODS:
        return {}
    method, basis = METHODS[stage.method], stage.basis
    sets: dict[Hashable, int] = {method.core_ranks: sum(_elements(basis, n, None) for n in method.core_ranks)}
    by_response = stage.response and stage.subject.observable
    for state, side in product(stage.subject.states, ("right", "left") if by_response else ("right",)):
        sets[stage.method, state, side] = sum(_elements(basis, n, state.kappa) for n in method.valence_ranks)
    if stage.response_triples:
        sets["response"] = _response_components(stage) * sets[method.core_ranks]
    return sets


def _elements(basis: Basis, rank: int, kappa: int | None) -> int:
    """Of a packed amplitude: the core's, or that of a valence state with this kappa."""
    from ..tensors.spherical.shapes import halves, shape_of  # Numba is slow to import

    core, excited = (
        tuple(k for k, wave in waves.items() for _ in wave.eps) for waves in (basis.core, basis.excited)
    )
    if not core or not excited:
        return 0
    holes = rank if kappa is None else rank - 1
    legs = [excited] * rank + [core] * holes + [(kappa or 0,)] * (rank - holes)
    groups = filter(None, (range(rank), range(rank, rank + holes), range(rank + holes, 2 * rank)))
    return shape_of(tuple(space_of(kappas, range(len(kappas))) for kappas in legs), halves(list(groups))).size


def _cost(rates: Mapping[tuple[str, str], Rate], stage: Stage) -> float:
    if not (rate := rates.get((stage.subject.target, stage.work))) or not stage.basis.active:
        return 0
    pairs, ladders, triples = amounts(stage.basis, rate.holes, bool(rate.triple))
    return rate.pair * pairs + rate.ladder * ladders + rate.triple * triples
