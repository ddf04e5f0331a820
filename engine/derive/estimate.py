"""How large a derivation will be, and the refusal of one that is too large."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from ..algebra.targets import (
    CORE_ENERGY,
    CORE_MATRIX_ELEMENT,
    ENERGY,
    MAX_ORDER,
    TARGETS,
    WAVEFUNCTION,
)
from ..errors import LimitError
from ..theory import Theory
from ..units import format_bytes
from .counting import Census

COUNTED_TO = 10**12
"""Once an order has this many terms, the higher ones are not counted."""

Order = tuple[str, int]


@dataclass(frozen=True)
class Estimate:
    """The size of everything of a target through one order."""

    target: str
    order: int
    terms: dict[int, int]
    """The exact number of terms at each order, without the folded ones."""
    folded: dict[int, int]
    supporting: int
    """The wavefunction and energy terms that are stored on the way."""
    bytes: int
    """The likely size of a new store that holds them all."""

    @property
    def complete(self) -> bool:
        """False if the counting stopped early; the totals are then lower bounds."""
        return self.order in self.terms

    @property
    def total(self) -> int:
        return sum(self.terms.values()) + sum(self.folded.values()) + self.supporting


def estimate(theory: Theory, target: str, order: int) -> Estimate:
    unfolded, census = Census(theory, folds=False), Census(theory, folds=True)
    terms, folded = {}, {}
    for n in range(TARGETS[target].first_order, min(order, MAX_ORDER) + 1):
        terms[n] = unfolded.terms(target, n)
        folded[n] = census.terms(target, n) - terms[n]
        if terms[n] > COUNTED_TO:
            break
    needed = rows_needed(census, [(target, n) for n in terms])
    supporting = sum(number for (name, _), number in needed.items() if name != target)
    return Estimate(target, order, terms, folded, supporting, disk_use(needed))


def rows_needed(census: Census, requests: Iterable[Order]) -> dict[Order, int]:
    """The terms that some orders need, themselves included. For the supporting ones it is a bound."""
    needed: dict[Order, int] = {}
    holes: dict[tuple[int, bool], int] = {}
    for target, order in requests:
        needed[target, order] = census.terms(target, order)
        valence = target not in (CORE_ENERGY, CORE_MATRIX_ELEMENT)
        for k in range(order):
            # Each later vertex closes at most as many holes as its rank.
            reach = census.rank * (k if target == WAVEFUNCTION else order - k)
            reach += (census.observable_rank - census.rank) * TARGETS[target].observable
            holes[k, valence] = max(holes.get((k, valence), 0), reach)
            if valence and 0 < k < order - (target != WAVEFUNCTION):
                needed[ENERGY, k] = census.terms(ENERGY, k)
    for (k, valence), reach in holes.items():
        number = census.wavefunction(k, reach, valence)
        needed[WAVEFUNCTION, k] = max(needed.get((WAVEFUNCTION, k), 0), number)
    return needed


def disk_use(rows: Mapping[Order, int]) -> int:
    """Fitted to stores of orders five to seven: a key's length, and so a row's, grows with the order."""
    sized = (
        number * (35 + 18 * order + 30 * (target != WAVEFUNCTION)) for (target, order), number in rows.items()
    )
    return 160_000 + sum(sized)


def admit(
    theory: Theory, requests: Collection[Order], stored: Mapping[Order, int], free: int, max_terms: int
) -> None:
    """Refuse what passes the limit on terms, or what the disk cannot hold."""
    census = Census(theory, folds=True)
    bound = ""
    counted: list[Order] = []
    for target, order in sorted(requests, key=lambda request: request[1]):
        # Climb up to a high order, so that a hopeless request is found out before it is counted.
        hopeless = (n for n in range(7, min(order, MAX_ORDER + 1)) if census.terms(target, n) > COUNTED_TO)
        if reached := next(hopeless, None):
            counted.append((target, reached))
            bound = "more than "
            break
        if order > MAX_ORDER:
            raise LimitError(f"order {order} is past the limit of {MAX_ORDER}, the most that a key can spell")
        counted.append((target, order))
    needed = rows_needed(census, counted)
    missing = {order: max(number - stored.get(order, 0), 0) for order, number in needed.items()}
    terms, size = sum(missing.values()), disk_use(missing)
    target, order = max(requests, key=lambda request: request[1])
    disk = f"{bound or 'about '}{format_bytes(size)}"
    need = f"{target} at order {order} needs {bound}{terms:,} new terms and {disk}"
    if size > free:
        raise LimitError(f"{need}, but the disk has {format_bytes(free)} free")
    if terms > max_terms:
        raise LimitError(f"{need}; the limit is {max_terms:,} terms, and --max-terms raises it")
