"""The threads of one process, and the dealing of batches."""

import os
import threading
import time

import pytest

from postwick.parallel import cores, threads
from postwick.parallel.lanes import Lanes


@pytest.fixture
def four_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 4)


@pytest.mark.parametrize(
    ("settings", "processes", "count"),
    [
        ({}, 1, 8),
        ({}, 3, 2),
        ({"OMP_NUM_THREADS": "3"}, 1, 3),
        ({"OMP_NUM_THREADS": "2,1"}, 1, 2),
        ({"OMP_NUM_THREADS": "64"}, 1, 8),
        ({"OMP_NUM_THREADS": "", "SLURM_CPUS_PER_TASK": "6"}, 2, 3),
    ],
)
def test_the_count_keeps_to_the_job_and_to_the_user(monkeypatch, settings, processes, count):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), False)
    monkeypatch.setattr(cores, "_container_cores", list)
    for name in (*cores.GRANTS, *cores.THREAD_LIMITS):
        monkeypatch.delenv(name, raising=False)
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    assert cores.thread_count(processes) == count


@pytest.mark.usefixtures("four_threads")
def test_all_the_threads_work_at_once_and_values_come_in_order():
    together, taken = threading.Barrier(4, timeout=60), []

    def work(item):
        together.wait()
        time.sleep(0.01 * (3 - item % 4))
        return sum(threads.spread(abs, [item, 0]))

    threads.spread_into(work, range(8), taken.append)
    assert taken == list(range(8))


@pytest.mark.usefixtures("four_threads")
def test_an_error_in_any_thread_reaches_the_caller():
    for bad in range(4):
        with pytest.raises(ZeroDivisionError):
            threads.spread(lambda item, bad=bad: time.sleep(0.01) or 1 / (item - bad), range(8))


def test_a_process_keeps_to_neighbors_and_then_helps_the_slowest():
    lanes = Lanes(8, "ab")
    assert [lanes.next_for(process) for process in "abaaaacbab"] == [0, 4, 1, 2, 3, 6, 7, 5, None, None]
