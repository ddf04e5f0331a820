"""The helping threads of a process, and the work that is on offer to them. ``threads.py`` is its face.

There are two sizes of work. A *piece* is a part of one array operation, and waits for nothing. A *task*,
such as a diagram, plans in Python, offers pieces of its own, and may wait for what another task is making.

A thread that must wait does pieces meanwhile, whoever offered them. It takes up another's task only if it is
inside none itself: else that task might come to wait for the very thing that lies unfinished beneath it.
"""

import os
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence, Sized
from contextlib import contextmanager
from contextvars import copy_context
from functools import lru_cache, partial
from typing import Any, NamedTuple


class Interrupted(KeyboardInterrupt):
    """Ends some work because other work has failed, or for Ctrl-C, which only the main thread hears."""


class Sharing(NamedTuple):
    """Among jobs that run side by side."""

    jobs: Sized
    """Those that run now, each on a thread of its own."""
    stop: threading.Event
    kept: dict[int, int]
    """The bytes in each of their caches."""


class Place(NamedTuple):
    """What a thread is in the middle of."""

    among: Sharing | None = None
    offers: tuple["Offer", ...] = ()
    """Those that its work belongs to, the outermost first."""
    is_awaited: bool = False
    """Whether another thread may be waiting for it."""

    def check(self) -> None:
        if (self.among and self.among.stop.is_set()) or any(offer.is_withdrawn for offer in self.offers):
            raise Interrupted

    def spare(self, threads: int) -> int:
        """How many of them no job is using."""
        return threads - max(len(self.among.jobs) if self.among else 1, 1)


class _Here(threading.local):
    place = Place()


here = _Here()


@contextmanager
def at(place: Place) -> Iterator[None]:
    before, here.place = here.place, place
    try:
        yield
    finally:
        here.place = before


class Offer:
    """A function of some items. They are taken in order, and only the first ``allowed`` may be."""

    def __init__(
        self, function: Callable[[Any], Any], items: Sequence[Any], threads: int, tasks: bool
    ) -> None:
        self.function, self.items, self.threads, self.has_tasks = function, items, threads, tasks
        self.allowed, self.taken, self.is_withdrawn = len(items), 0, False
        self.doers: dict[int, int] = {}
        """The thread of each item that is under way."""
        self.values: dict[int, Any] = {}
        self.errors: dict[int, BaseException] = {}
        self.inside = Place(here.place.among, (*here.place.offers, self), is_awaited=True)
        self.context = copy_context()

    @property
    def is_open(self) -> bool:
        return self.taken < self.allowed and not self.errors

    @property
    def is_over(self) -> bool:
        return bool(self.errors) or len(self.values) == len(self.items)


class Crew:
    """Idle threads sleep."""

    def __init__(self) -> None:
        self._changed = threading.Condition(threading.Lock())
        self._offers: list[Offer] = []
        self._claimed: set[Hashable] = set()
        self._members = self._waiting = 0

    @contextmanager
    def offering(self, offer: Offer) -> Iterator[None]:
        try:
            with self._changed:
                self._offers.append(offer)
                self._changed.notify_all()
                for number in range(self._members, offer.threads - 1):
                    threading.Thread(target=self._serve, args=(number,), name="postwick", daemon=True).start()
                    self._members += 1
            yield
        finally:
            with self._changed:
                offer.is_withdrawn, offer.inside = True, Place()
                self._offers = [each for each in self._offers if each is not offer]
                self._wake_waiters()

    def allow(self, offer: Offer, count: int) -> None:
        with self._changed:
            if offer.allowed < (count := min(count, len(offer.items))):
                offer.allowed = count
                self._changed.notify_all()

    def work_until(self, done: Callable[[], object], own: Offer | None = None) -> None:
        """On its own offer first, and then on whatever this thread may take."""
        place = here.place
        takes_tasks = bool(own and own.has_tasks) and not place.is_awaited

        def choice() -> Offer | None:
            place.check()
            return own if own and own.is_open else self._open(takes_tasks, lambda _: True)

        while self._work(done, choice, is_waiter=True):
            pass

    def wait_for_helpers(self, offer: Offer) -> None:
        me = threading.get_ident()
        self._work(lambda: set(offer.doers.values()) <= {me}, lambda: None, is_waiter=True)

    @contextmanager
    def claiming(self, key: Hashable) -> Iterator[None]:
        """One thread at a time is inside for each key."""
        is_mine = False

        def claim() -> bool:
            nonlocal is_mine
            if key not in self._claimed:
                is_mine = True
                self._claimed.add(key)
            return is_mine

        try:
            self.work_until(claim)
            with at(here.place._replace(is_awaited=True)):
                yield
        finally:
            if is_mine:
                with self._changed:
                    self._claimed.discard(key)
                    self._wake_waiters()

    def _serve(self, number: int) -> None:
        """Only the first takes tasks. Each holds arrays, and more would mostly wait for Python's lock."""
        choice = partial(self._open, number == 0, lambda offer: number < offer.inside.spare(offer.threads))
        while True:
            self._work(lambda: False, choice, is_waiter=False)

    def _open(self, takes_tasks: bool, suits: Callable[[Offer], bool]) -> Offer | None:
        """Tasks come before pieces, so that one thread plans while another computes."""
        found = [
            each for each in self._offers if each.is_open and takes_tasks >= each.has_tasks and suits(each)
        ]
        return max(found, key=lambda offer: offer.has_tasks, default=None)

    def _work(self, done: Callable[[], object], choice: Callable[[], Offer | None], is_waiter: bool) -> bool:
        """Do one item, once there is one. False if it is ``done`` before that."""
        with self._changed:
            while True:
                if done():
                    return False
                if offer := choice():
                    break
                self._waiting += is_waiter
                try:
                    self._changed.wait()
                finally:
                    self._waiting -= is_waiter
            number, offer.taken, inside = offer.taken, offer.taken + 1, offer.inside
            offer.doers[number] = threading.get_ident()
        before, here.place = here.place, inside
        try:
            offer.values[number] = offer.context.copy().run(offer.function, offer.items[number])
        except BaseException as error:
            offer.errors[number] = error
            if type(error) is KeyboardInterrupt:
                raise
        finally:
            here.place = before
            with self._changed:
                del offer.doers[number]
                if offer.has_tasks or offer.is_over:
                    self._wake_waiters()
        return True

    def _wake_waiters(self) -> None:
        if self._waiting:
            self._changed.notify_all()


def crew() -> Crew:
    return _crew(os.getpid())


@lru_cache(maxsize=1)
def _crew(process: int) -> Crew:
    """A forked process has none of its parent's threads, and so gets a new one."""
    return Crew()
