"""Independent jobs at once, such as the bases of an atom.

One job cannot keep several cores busy: between its large products it plans, mixes vectors and writes to the
store. So jobs run side by side, each on a thread of its own, as far as they fit the memory together.

The threads take turns. Only the one whose turn it is runs at all, so the store, the progress and the caches
above the tensors need no locks. It gives up its turn just for numerical work on its own tensors.
"""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from typing import NamedTuple

from .crew import Interrupted, Place, Sharing, at

Lane = Callable[[], AbstractContextManager[object]]
"""What surrounds all the jobs of one thread."""

NAP = 0.02
"""In seconds."""

_here = threading.local()


class Job(NamedTuple):
    run: Callable[[], None]
    seconds: float
    memory: float


def side_by_side(jobs: Sequence[Job], room: float, lanes: Sequence[Lane]) -> None:
    """The longest jobs start first. One that is larger than the ``room`` runs alone."""
    board = _Board(jobs, room)
    threads = [
        threading.Thread(target=copy_context().run, args=(board.work, lane), daemon=True) for lane in lanes
    ]
    try:
        for thread in threads:
            thread.start()
        board.wait(len(threads))
    finally:
        board.cores.stop.set()  # after Ctrl-C, the others end with the piece of work that they have
        board.wait(sum(thread.ident is not None for thread in threads))
    if board.errors:
        raise board.errors[0]


def on_threads(count: int) -> list[Lane]:
    return [nullcontext] * count


@contextmanager
def stepping_aside() -> Iterator[None]:
    """Let other jobs go on meanwhile. Nothing inside may touch what they share."""
    board: _Board | None = getattr(_here, "board", None)
    if board is None:
        yield
        return
    _here.board = None
    board.turn.release()
    try:
        yield
    finally:
        board.turn.acquire()
        _here.board = board
    if board.cores.stop.is_set():
        raise Interrupted


class _Board:
    def __init__(self, jobs: Sequence[Job], room: float) -> None:
        self._waiting, self._room = sorted(jobs, key=lambda job: -job.seconds), room
        self._running: list[Job] = []
        self._ended = 0
        self.turn = threading.Condition(threading.Lock())
        self.cores = Sharing(self._running, threading.Event(), {})
        self.errors: list[BaseException] = []

    def work(self, lane: Lane) -> None:
        _here.board = self
        with self.turn:
            try:
                with at(Place(self.cores)), lane():
                    while job := self._next():
                        job.run()
                        self._running.remove(job)
                        self.turn.notify_all()
            except Interrupted:
                pass
            except BaseException as error:
                self.errors.append(error)
                self.cores.stop.set()
            finally:
                self._ended += 1
                self.turn.notify_all()

    def wait(self, threads: int) -> None:
        """In naps, since Windows does not hear Ctrl-C during a long wait."""
        while self._ended < threads:
            time.sleep(NAP)

    def _next(self) -> Job | None:
        while self._waiting and not self.cores.stop.is_set():
            free = self._room - sum(job.memory for job in self._running)
            for job in self._waiting:
                if job.memory <= free or not self._running:
                    self._waiting.remove(job)
                    self._running.append(job)
                    return job
            self.turn.wait()
        return None
