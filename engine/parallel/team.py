"""What local processes and a Dask cluster have in common: each is sent the worker once, and then batches."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol

from ..progress import Progress
from .lanes import Lanes
from .side_by_side import stepping_aside

POLL_SECONDS = 2.0
"""How often a wait for results stops to look for processes that have come or gone."""

RESUME = "the values so far are stored, and the same command goes on"

Batch = Any
"""A piece of work that can be pickled."""

Result = tuple[int, Any]
"""A batch's position, and what it gave."""


class Worker(Protocol):
    """What does the batches. It is sent to each process once, and may keep things between them."""

    def sum(self, batch: Batch) -> Any: ...


class Run(NamedTuple):
    """Called with batches, it gives each one's position and its result, as they finish."""

    results: Callable[[Sequence[Batch], Sequence[int]], Iterator[Result]]
    processes: Callable[[], int]
    """How many there are now."""

    def __call__(self, batches: Sequence[Batch], families: Sequence[int] = ()) -> Iterator[Result]:
        """``families`` are those of ``Lanes``."""
        results = self.results(batches, families)
        while True:
            with stepping_aside():
                result = next(results, None)
            if result is None:
                return
            yield result


class Team(ABC):
    @abstractmethod
    def members(self) -> Sequence[Hashable]:
        """Its processes as they are now, in a steady order."""

    @abstractmethod
    def alone(self, member: Hashable) -> "Team":
        """One of them as a team, which may have another worker than the rest. It is not to be closed."""

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _hire(self, worker: Worker | None, progress: Progress) -> None:
        """Let this worker do the batches from now on. None frees the last one's memory."""

    @abstractmethod
    def _submit(self, member: Hashable, batch: Batch) -> Any:
        """Start a batch, and give its future."""

    @abstractmethod
    def _result(self, future: Any) -> Any:
        """Of a future that is done. A lost process is told as one of our errors."""

    @contextmanager
    def employing(self, worker: Worker, progress: Progress) -> Iterator[Run]:
        self._hire(worker, progress)
        yield Run(self._run, lambda: max(len(self.members()), 1))
        self._hire(None, progress)

    def _run(self, batches: Sequence[Batch], families: Sequence[int]) -> Iterator[Result]:
        """Each process has one batch at a time. Its next starts before the caller stores the last."""
        members = self.members()
        lanes = Lanes(len(batches), members or [None], families)
        finished: SimpleQueue[Hashable] = SimpleQueue()
        busy: dict[Hashable, tuple[int, Any]] = {}

        def start(member: Hashable) -> None:
            if member not in busy and (position := lanes.next_for(member)) is not None:
                busy[member] = position, self._submit(member, batches[position])
                busy[member][1].add_done_callback(lambda _: finished.put(member))

        for member in members:
            start(member)
        left = len(batches)
        while left:
            try:
                member = finished.get(timeout=POLL_SECONDS)
            except Empty:
                for member in self.members():
                    start(member)
                continue
            position, future = busy.pop(member)
            result, left = self._result(future), left - 1
            for member in self.members():
                start(member)
            yield position, result
