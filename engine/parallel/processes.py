"""Local processes, each in a pool of its own so that it can be given its own work."""

import os
import signal
import threading
import time
from collections.abc import Hashable, Sequence
from concurrent.futures import BrokenExecutor
from copy import copy
from typing import Any

from ..errors import PostwickError
from ..progress import Progress
from .cores import THREAD_LIMITS, thread_count
from .team import RESUME, Batch, Team, Worker

WATCH_SECONDS = 1.0
"""How often a process looks whether its parent was killed."""

IDLE_SECONDS = 1800
"""Windows does not show that, so an idle process also ends after this, and is started again when needed.

It then has lost its intermediates. So this is longer than it waits for the slowest share of an iteration.
"""

_DIED = f"a worker process died, perhaps for lack of memory; {RESUME}"

_here = threading.local()


class _Unemployed:
    """The answer of a process that has no worker, since it was started again."""


class Processes(Team):
    def __init__(self, count: int) -> None:
        from loky import ProcessPoolExecutor

        settings = dict.fromkeys(THREAD_LIMITS, str(thread_count(count)))
        # A process grows on purpose, by the partial products that it keeps. loky would take that for a leak.
        settings["LOKY_MAX_MEMORY_LEAK_SIZE"] = str(1 << 60)
        self._pools = [
            ProcessPoolExecutor(1, timeout=IDLE_SECONDS, initializer=_start, env=settings)
            for _ in range(count)
        ]
        self._worker: Worker | None = None
        self._employed: set[Hashable] = set()

    def members(self) -> Sequence[Hashable]:
        return self._pools

    def alone(self, member: Any) -> Team:
        one = copy(self)
        one._pools, one._worker, one._employed = [member], None, set()
        return one

    def close(self) -> None:
        for pool in self._pools:
            pool.shutdown(kill_workers=True)

    def _hire(self, worker: Worker | None, progress: Progress) -> None:
        for pool in self._employed:
            self._send(pool, _dismiss)
        self._worker, self._employed = worker, set()

    def _submit(self, member: Hashable, batch: Batch) -> Any:
        future = self._send(member, _sum, batch, None if member in self._employed else self._worker)
        future.task = member, batch
        self._employed.add(member)
        return future

    def _result(self, future: Any) -> Any:
        try:
            result = future.result()
        except BrokenExecutor:
            raise PostwickError(_DIED) from None
        if isinstance(result, _Unemployed):
            self._employed.discard(future.task[0])
            return self._result(self._submit(*future.task))
        return result

    def _send(self, pool: Any, *call: Any) -> Any:
        try:
            return pool.submit(*call)
        except BrokenExecutor:
            raise PostwickError(_DIED) from None


def _start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    _dismiss()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(WATCH_SECONDS)
    os._exit(1)


def _dismiss() -> None:
    _here.worker = None


def _sum(batch: Batch, worker: Worker | None) -> Any:
    _here.worker = worker or _here.worker
    return _here.worker.sum(batch) if _here.worker else _Unemployed()
