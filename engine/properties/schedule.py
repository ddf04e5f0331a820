"""Which bases of a run are summed at the same time, and where. No number depends on it."""

from collections.abc import Callable, Sequence
from functools import partial

from ..methods.request import Request
from ..parallel.cores import thread_count
from ..parallel.side_by_side import Job, on_threads, side_by_side
from ..parallel.workers import lanes_of, lasting_workers
from .cost import arrays, seconds
from .stages import Stage

WORTH_LANES = 1.0
"""The seconds that the bases beside the largest must take. A new thread has to learn its 6j symbols."""

MOST_THREADS = 4
"""With more bases at once, their threads would mostly wait for Python's lock."""

ROOM = 2 / 3
"""The share of the memory that bases may take together, by their estimates. Those are good to a half."""

LOPSIDED = 0.6
"""If one basis is more than this share of the work, it is better to deal its terms to the workers."""


class Schedule:
    """``bases`` has the stages of each."""

    def __init__(self, bases: Sequence[Sequence[Stage]], memory: int, request: Request) -> None:
        self._bases, self._room, self._request = bases, ROOM * memory, request
        self._seconds = [sum(map(seconds, stages)) for stages in bases]
        self._memory = list(map(arrays, bases))
        longest, whole = max(self._seconds), sum(self._seconds)
        self._has_workers = request.workers != 1 or bool(request.scheduler)
        if self._has_workers:  # they have had the diagrams already
            iterates = any(stage.method for stages in bases for stage in stages)
            self._is_serial = not iterates or longest > LOPSIDED * whole
        else:
            self._is_serial = thread_count() < 2 or whole - longest < WORTH_LANES

    @property
    def at_once(self) -> float:
        """About the most bytes that several bases take together."""
        fitting = sorted(size for size in self._memory if size < self._room)
        return 0 if self._is_serial else min(sum(fitting[-self._threads :]), self._room)

    @property
    def _threads(self) -> int:
        return min(thread_count(), MOST_THREADS)

    def run(self, in_one_basis: Callable[[Sequence[Stage]], None]) -> None:
        """A worker takes whole bases, and so is sent no amplitude of any other."""
        if self._is_serial:
            for stages in self._bases:
                in_one_basis(stages)
            return
        jobs = list(
            map(Job, (partial(in_one_basis, each) for each in self._bases), self._seconds, self._memory)
        )
        with lasting_workers():
            request = self._request
            lanes = (
                lanes_of(request.workers, request.scheduler)
                if self._has_workers
                else on_threads(self._threads)
            )
            side_by_side(jobs, self._room, lanes[: len(jobs)])
