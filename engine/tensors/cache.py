"""The one place where arrays are kept for later, within a limit on memory."""

import threading
import weakref
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeVar

from ..parallel.crew import here
from ..parallel.threads import alone_with

Value = TypeVar("Value")

BOOKKEEPING = 2000
"""About what Python spends on an entry and its key."""

LEAST_SHARE = 1 / 8
"""Of its capacity, what a cache may use whatever those of other jobs hold."""


class _Entry(NamedTuple):
    value: Any
    size: int
    cheap: bool
    phase: int


class Cache:
    """When it is full, what was used least lately gives way.

    Work that goes round and round would never find anything again that way. So with ``cyclic``, what has
    been used in the present phase stays, and the newcomer is turned away. Only a ``cheap`` entry, which is
    quick to make again for its size, gives way to one that is not.

    An entry with an ``owner`` goes when that object does. Threads may share the cache.

    The caches of jobs that run side by side share one capacity. No result depends on what is kept.
    """

    def __init__(self, capacity: int, cyclic: bool = False) -> None:
        self.capacity, self.cyclic = capacity, cyclic
        self._phase, among = 0, here.place.among
        self._bytes = among.kept if among else {}
        self._bytes[id(self)] = 0
        weakref.finalize(self, self._bytes.pop, id(self))
        self._kept: OrderedDict[Hashable, _Entry] = OrderedDict()
        self._owned: defaultdict[int, set[Hashable]] = defaultdict(set)
        self._gone: list[int] = []
        self._lock = threading.Lock()

    def clear(self) -> None:
        with self._lock:
            self._bytes[id(self)] = 0
            self._kept.clear()

    def begin_phase(self) -> None:
        """Other work starts, so what is kept may give way unless it is used again."""
        self._phase += 1

    def admits(self, size: int) -> bool:
        """Whether to keep the pieces of something this large. If not, they would push out all else."""
        return self.cyclic or size <= self.capacity // 4

    def remember(
        self, key: Hashable, make: Callable[[], Value], size: Callable[[Value], int], owner: object = None
    ) -> Value:
        value: Value | None = self.find(key, owner)
        if value is None:
            with self.making(key, owner):
                if (value := self.find(key, owner)) is None:
                    value = make()
                    self.keep(key, value, size(value), owner)
        return value

    def making(self, key: Hashable, owner: object = None) -> AbstractContextManager[None]:
        """Look for an entry and make it within this, so that two threads do not both make it."""
        return alone_with((id(self), id(owner), key))

    def find(self, key: Hashable, owner: object = None) -> Any:
        """None if it is not there."""
        with self._lock:
            self._bury()
            if (entry := self._kept.pop(key := (id(owner), key), None)) is None:
                return None
            self._kept[key] = entry if entry.phase == self._phase else entry._replace(phase=self._phase)
            return entry.value

    def keep(
        self, key: Hashable, value: object, size: int, owner: object = None, cheap: bool = False
    ) -> None:
        key, size = (id(owner), key), size + BOOKKEEPING
        with self._lock:
            self._bury()
            self._drop(key)
            if self._make_room(size, cheap):
                self._kept[key] = _Entry(value, size, cheap, self._phase)
                self._bytes[id(self)] += size
                if owner is not None:
                    if id(owner) not in self._owned:
                        weakref.finalize(owner, self._gone.append, id(owner))
                    self._owned[id(owner)].add(key)

    def forget(self, owner: object) -> None:
        with self._lock:
            for key in self._owned.get(id(owner), ()):
                self._drop(key)

    def _make_room(self, size: int, cheap: bool) -> bool:
        leaving, every = [], self._bytes.copy()
        room = max(self.capacity - sum(every.values()), LEAST_SHARE * self.capacity - every[id(self)])
        for key, entry in self._kept.items():
            if room >= size:
                break
            if not self.cyclic or entry.phase < self._phase or (entry.cheap and not cheap):
                leaving.append(key)
                room += entry.size
        for key in leaving if room >= size else ():
            self._drop(key)
        return room >= size

    def _drop(self, key: Hashable) -> None:
        if entry := self._kept.pop(key, None):
            self._bytes[id(self)] -= entry.size

    def _bury(self) -> None:
        """An owner may die at any moment, so it only leaves word."""
        while self._gone:
            for key in self._owned.pop(self._gone.pop(), ()):
                self._drop(key)
