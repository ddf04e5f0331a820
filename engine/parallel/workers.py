"""Where batches of work are done: here, in local processes, or on a Dask cluster."""

from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

from ..errors import InputError
from ..progress import Progress
from .cluster import Cluster
from .cores import single_threaded_blas
from .processes import Processes
from .side_by_side import Lane, on_threads
from .team import Run, Team, Worker

MAX_WORKERS = 256

_lasting: ContextVar[tuple[ExitStack, dict[Any, Team]] | None] = ContextVar("lasting", default=None)


def check_workers(workers: int, scheduler: str | None) -> None:
    if not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {workers}")
    if workers > 1 and scheduler:
        raise InputError("give --workers or --scheduler, not both")


@contextmanager
def lasting_workers() -> Iterator[None]:
    """Within it, processes are started and a cluster is reached once, and BLAS keeps to one thread."""
    with ExitStack() as stack:
        if _lasting.get() is None:
            stack.callback(_lasting.reset, _lasting.set((stack, {})))
        stack.enter_context(single_threaded_blas())
        yield


@contextmanager
def runner(
    worker: Worker, workers: int, scheduler: str | None, progress: Progress | None = None
) -> Iterator[Run]:
    with lasting_workers():
        if workers == 1 and not scheduler:
            yield Run(lambda batches, _: enumerate(map(worker.sum, batches)), lambda: 1)
        else:
            with team_of(workers, scheduler).employing(worker, progress or Progress()) as run:
                yield run


def team_of(workers: int, scheduler: str | None) -> Team:
    """That of the surrounding ``lasting_workers``."""
    lasting = _lasting.get()
    assert lasting
    stack, teams = lasting
    if (key := scheduler or workers) not in teams:
        teams[key] = Cluster(scheduler) if scheduler else Processes(workers)
        stack.callback(teams[key].close)
    return teams[key]


def lanes_of(workers: int, scheduler: str | None) -> list[Lane]:
    """One for each process. Inside it, all the batches go to that process alone."""
    check_workers(workers, scheduler)
    team = team_of(workers, scheduler)

    @contextmanager
    def lane(member: Hashable) -> Iterator[None]:
        with ExitStack() as stack:
            stack.callback(_lasting.reset, _lasting.set((stack, {scheduler or workers: team.alone(member)})))
            yield

    return [partial(lane, member) for member in team.members()] or on_threads(1)
