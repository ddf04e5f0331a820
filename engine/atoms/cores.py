"""Closed cores: reading one, and finding the one under an atom's valence electron."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import groupby

from ..errors import InputError
from .names import HEAVIEST, Species
from .states import LETTERS, State, read_states, state_at

Shells = tuple[State, ...]
"""Full subshells, in the order 1s, 2s, 2p1/2, 2p3/2, 3s, ..."""

_NOBLE = {
    "He": "1s",
    "Ne": "[He] 2s 2p",
    "Ar": "[Ne] 3s 3p",
    "Kr": "[Ar] 3d 4s 4p",
    "Xe": "[Kr] 4d 5s 5p",
    "Rn": "[Xe] 4f 5d 6s 6p",
    "Og": "[Rn] 5f 6d 7s 7p",
}

_EVERY = range(1, HEAVIEST + 1)
_CORES = {
    "": _EVERY,
    **{f"[{gas}]": _EVERY for gas in _NOBLE},
    "[He] 2s": _EVERY,
    "[Ne] 3s": _EVERY,
    "[Ar] 4s": range(21, 22),
    "[Ar] 3d": _EVERY,
    "[Ar] 3d 4s": _EVERY,
    "[Kr] 5s": range(39, 40),
    "[Kr] 4d": _EVERY,
    "[Kr] 4d 5s": _EVERY,
    "[Xe] 6s": range(57, 58),
    "[Kr] 4d 4f": range(78, _EVERY.stop),
    "[Kr] 4d 4f 5s": range(77, _EVERY.stop),
    "[Xe] 4f": range(70, _EVERY.stop),
    "[Xe] 4f 6s": range(71, 73),
    "[Xe] 4f 5d": _EVERY,
    "[Xe] 4f 5d 6s": _EVERY,
    "[Rn] 7s": range(89, 90),
    "[Rn] 5f": range(102, _EVERY.stop),
    "[Rn] 5f 7s": range(103, 105),
    "[Rn] 5f 6d": _EVERY,
    "[Rn] 5f 6d 7s": _EVERY,
}
"""Each closed core, with the nuclear charges for which it is taken when one more electron is outside it."""

_GROUND = {
    "[Kr] 4d 5s": range(49, 63),
    "[Xe]": range(55, 60),
    "[Kr] 4d 4f": range(84, _EVERY.stop),
    "[Xe] 4f 5d 6s": range(81, 119),  # past NIST's table; in the field of the core, 5f crosses 6s at 120
    "[Rn]": range(87, 94),
}
"""The cores that are the ion's ground state for only some of those charges, by the configurations in NIST's
table of ionization energies. Elsewhere an f shell has sunk below their outer shells, or has not yet.

Rg and Cn+ are not held back, though 6d9 7s2 is predicted to lie below their 7s."""

_WORD = re.compile(
    r"\[(\w+)\]|([0-9]+[a-z](?:_?[0-9]+/2|[-+])?)(?:\^?([0-9]{1,3}))?(?![0-9a-z/])|[\s,.]+|(.)"
)


def read_shells(text: object, what: str = "the core") -> Shells:
    """Read ``[Xe] 4f14``, ``1s2 2s2``, ``1s 2s``, ``[Kr] 4d 5s 5p1/2``, or GRASP's ``1s 2s 2p- 2p``."""
    unreadable = InputError(f'cannot read {what} {text!r}: write it like "[Xe] 4f14" or "1s 2s 2p"')
    if not isinstance(text, str):
        raise unreadable
    found: list[State] = []
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-")
    minus: list[State] = []
    for gas, name, count, stray in _WORD.findall("" if plain == "none" else plain):
        if stray or (gas and gas.title() not in _NOBLE):
            raise unreadable
        if gas:
            found += read_shells(_NOBLE[gas.title()])
        elif name:
            states = read_states(name)
            if name.endswith("-"):
                minus += states
            elif len(states) == 2 and states[0] in minus:  # after 2p-, a bare 2p can only be GRASP's 2p3/2
                del states[0]
            if count and int(count) != electrons(states):
                raise InputError(f"{name}{count} in {what} is not closed: {name} holds {electrons(states)}")
            found += states
    if twice := [state for state in found if found.count(state) > 1]:
        raise InputError(f"{twice[0]} stands twice in {what} {text!r}")
    return tuple(sorted(found, key=lambda state: (state.n, state.ell, state.capacity)))


def electrons(shells: Iterable[State]) -> int:
    return sum(state.capacity for state in shells)


def spell(shells: Shells) -> str:
    """
    >>> spell(read_shells("[Kr] 5p 5s 4f 4d")), spell(read_shells("1s 2s 2p1/2"))
    ('[Xe] 4f14', '[He] 2s2 2p1/2^2')
    """
    words = [word for word, core in _noble_cores().items() if set(core) <= set(shells)][-1:]
    inner = _noble_cores()[words[0]] if words else ()
    for (n, ell), group in groupby((s for s in shells if s not in inner), lambda s: (s.n, s.ell)):
        states = list(group)
        name = f"{n}{LETTERS[ell]}" if electrons(states) == 4 * ell + 2 else f"{states[0]}^"
        words.append(f"{name}{electrons(states)}")
    return " ".join(words) or "none"


@cache
def _noble_cores() -> dict[str, Shells]:
    return {f"[{gas}]": read_shells(f"[{gas}]") for gas in _NOBLE}


def core_of(species: Species, given: str | None = None) -> Shells:
    """The closed subshells that hold all the electrons but one."""
    if given is not None:
        return _checked(species, read_shells(given))
    fitting = [core for core in _cores(species.z) if electrons(core) < species.electrons]
    return _checked(species, max(fitting, key=electrons), found=True)


@cache
def _cores(z: int) -> dict[Shells, bool]:
    """The cores of an element's ions, and whether each is the ground state."""
    return {
        read_shells(text): z in _GROUND.get(text, charges) for text, charges in _CORES.items() if z in charges
    }


def _checked(species: Species, core: Shells, found: bool = False) -> Shells:
    outside = species.electrons - electrons(core)
    if outside != 1:
        count = f"{outside} electrons" if outside > 0 else "no electron"
        ion = _nearest_ion(species) if found else _ion_of(species, core)
        advice = f": try {ion}" if ion else ""
        if found and outside > 2:
            advice += ", or give the core with --core"
        where = f"outside {spell(core)}" if core else "and no core"
        raise InputError(f"{species} has {count} {where}, and the theory is for one valence electron{advice}")
    for state in core:
        if state.place and (below := state_at(state.kappa, state.place - 1)) not in core:
            raise InputError(f"the core {spell(core)} has {state} but not {below}, which lies below it")
    return core


def _ion_of(species: Species, core: Shells) -> Species | None:
    """The ion of this element whose ground state is one electron outside a core, if there is one."""
    charge = species.z - electrons(core) - 1
    return species._replace(charge=charge) if charge >= 0 and _cores(species.z).get(core) else None


def _nearest_ion(species: Species) -> Species:
    """The next ion with one valence electron: Ba+ for Ba. For a core alone, as Na+, it is Na."""
    ions = [ion for core in _cores(species.z) if (ion := _ion_of(species, core))]
    higher = [ion for ion in ions if ion.charge > species.charge]
    lower = [ion for ion in ions if ion.charge == species.charge - 1]
    nearest = min(higher, key=lambda ion: ion.charge)
    return lower[0] if lower and nearest.charge > species.charge + 1 else nearest
