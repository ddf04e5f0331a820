"""Dealing batches to processes so that neighbors, which share their partial products, stay together."""

from collections import deque
from collections.abc import Hashable, Sequence
from itertools import accumulate, pairwise


class Lanes:
    """Each process works through a run of consecutive batches.

    Batches may come in ``families``, given by their lengths, which share nothing with each other. A process
    then takes the next whole family while there is one. When nothing else is left, it takes the later half
    of the longest run.
    """

    def __init__(self, batches: int, processes: Sequence[Hashable], families: Sequence[int] = ()) -> None:
        count = len(processes)
        ends = accumulate(families) if families[1:] else (n * batches // count for n in range(1, count + 1))
        self._waiting = deque(deque(range(*span)) for span in pairwise([0, *ends]))
        self._runs = {process: self._waiting.popleft() for process in processes[: len(self._waiting)]}

    def next_for(self, process: Hashable) -> int | None:
        """The position of its next batch, or None if all are dealt."""
        run = self._runs.setdefault(process, deque())
        if not run and self._waiting:
            run.extend(self._waiting.popleft())
        elif not run:
            longest = max(self._runs.values(), key=len)
            run.extendleft([longest.pop() for _ in range((len(longest) + 1) // 2)])
        return run.popleft() if run else None
