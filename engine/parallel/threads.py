"""Sharing work among the threads of one process.

How work is cut, and the order in which its results are added, never depend on the number of threads or on
which is quicker. So no number does.
"""

import threading
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from .cores import thread_count
from .crew import Offer, crew, here

Item = TypeVar("Item")
Value = TypeVar("Value")


def spread(function: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """``[function(item) for item in items]`` on all the threads. A call within another runs in place."""
    listed = list(items)
    if not (offer := _offer(function, listed, tasks=False)):
        return list(map(function, listed))
    with crew().offering(offer):
        crew().work_until(lambda: offer.is_over, offer)
    if offer.errors:
        raise offer.errors[min(offer.errors.copy())]
    return [offer.values[number] for number in range(len(listed))]


def spread_into(
    function: Callable[[Item], Value], items: Iterable[Item], take: Callable[[Value], None]
) -> None:
    """The same, but the values are handed over as they come, one at a time and in the items' order."""
    ready: dict[int, Value] = {}
    turn, taken = threading.Lock(), 0

    def work(numbered: tuple[int, Item]) -> None:
        nonlocal taken
        ready[numbered[0]] = function(numbered[1])
        with turn:
            while taken in ready:
                take(ready.pop(taken))
                taken += 1

    spread(work, enumerate(items))


@contextmanager
def overlapped(
    function: Callable[[Item], Value], items: Sequence[Item], ahead: int
) -> Iterator[Iterator[Value]]:
    """``map(function, items)``, while a second thread works up to so many items ahead.

    It is for tasks that ``spread`` their own work. Between those calls a task runs Python, which alone would
    leave the other cores idle.
    """
    if not (ahead > 0 and (offer := _offer(function, items, tasks=True))):
        yield map(function, items)
        return

    def value(number: int) -> Value:
        crew().allow(offer, number + 1 + ahead)
        crew().work_until(lambda: number in offer.values or number in offer.errors, offer)
        if number in offer.errors:
            raise offer.errors[number]
        found: Value = offer.values.pop(number)
        return found

    offer.allowed = 0
    try:
        with crew().offering(offer):
            yield map(value, range(len(items)))
    finally:
        # After an error or Ctrl-C, a task that is under way ends at its next piece.
        crew().wait_for_helpers(offer)


def alone_with(key: Hashable) -> AbstractContextManager[None]:
    """For making something that two tasks may want at once. The second helps the first until it is made."""
    return crew().claiming(key)


def _offer(function: Callable[[Item], Value], items: Sequence[Item], tasks: bool) -> Offer | None:
    """None if no other thread would help."""
    place = here.place
    place.check()
    if len(items) < 2 or (place.offers and not place.offers[-1].has_tasks):
        return None
    threads = place.offers[-1].threads if place.offers else thread_count()
    return Offer(function, items, threads, tasks) if place.spare(threads) > 0 else None
