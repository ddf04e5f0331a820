"""The threads of one process, and the dealing of batches."""

import os
import random
import threading
import time

import pytest

from postwick.parallel import cores, threads
from postwick.parallel.lanes import Lanes
from postwick.tensors.cache import Cache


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


@pytest.mark.usefixtures("four_threads")
def test_tasks_overlap_two_at_a_time_and_keep_within_reach():
    pair, running, counts, started = threading.Barrier(2, timeout=60), set(), [], []

    def task(item):
        started.append(item)
        running.add(item)
        if item < 2:
            pair.wait()
        time.sleep(0.002)
        counts.append(len(running))
        running.remove(item)
        return item

    with threads.overlapped(task, range(20), 3) as values:
        for place, value in enumerate(values):
            time.sleep(0.005)
            assert value == place
            assert max(started) <= place + 3
    assert sorted(started) == list(range(20))
    assert max(counts) == 2


def test_a_thread_that_waits_for_a_tensor_helps_to_make_it(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    cache, made = Cache(10**6), []
    tasks, pieces = (threading.Barrier(2, timeout=60) for _ in range(2))

    def make():
        made.append(threads.spread(lambda _: pieces.wait(), range(2)))
        return "tensor"

    def task(_):
        tasks.wait()
        return cache.remember("key", make, len)

    with threads.overlapped(task, range(2), 1) as values:
        assert list(values) == ["tensor"] * 2
    assert len(made) == 1


@pytest.mark.parametrize("count", [2, 5])
def test_nested_tasks_that_share_their_parts_make_each_once(monkeypatch, count):
    """Partitions by Euler's recurrence, in which every task soon wants what another is making."""
    monkeypatch.setattr(threads, "thread_count", lambda: count)
    cache, made = Cache(10**7), []

    def partitions(n):
        def make():
            made.append(n)
            steps = [(k * (3 * k - 1) // 2, 1 if k % 2 else -1) for k in range(-9, 10) if k]
            steps = random.Random(n).sample(steps, len(steps))
            terms = [step for step in steps if step[0] <= n]
            with threads.overlapped(lambda step: step[1] * partitions(n - step[0]), terms, 4) as values:
                return sum(threads.spread(lambda value: time.sleep(1e-4) or value, values))

        return cache.remember(n, make, lambda _: 0) if n else 1

    assert partitions(30) == 5604
    assert sorted(made) == list(range(1, 31))


@pytest.mark.usefixtures("four_threads")
def test_the_first_error_in_order_is_told_whichever_comes_first():
    second_failed = threading.Event()

    def task(item):
        if item == 0:
            second_failed.wait(60)
            time.sleep(0.01)
        second_failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"), threads.overlapped(task, range(9), 9) as values:
        list(values)


@pytest.mark.usefixtures("four_threads")
def test_a_task_that_runs_ahead_has_ended_when_an_interruption_is_told():
    begun, events = threading.Event(), []

    def task(item):
        if item == 0:
            return begun.wait(60)
        try:
            begun.set()
            for _ in range(6000):
                threads.spread(time.sleep, [0.01])
            events.append("ran out")
        finally:
            events.append("ended")

    def interrupted(item):
        is_caller = threading.current_thread() is caller
        task(0 if is_caller else 1)
        raise KeyboardInterrupt

    caller = threading.current_thread()
    with pytest.raises(KeyboardInterrupt), threads.overlapped(interrupted, range(2), 1) as values:
        list(values)
    assert events == ["ended"]


def test_processes_take_whole_families_before_they_divide_one():
    lanes = Lanes(9, "ab", [5, 1, 2, 1])
    assert [lanes.next_for(process) for process in "abbbbbabab"] == [0, 5, 6, 7, 8, 3, 1, 4, 2, None]


def test_a_process_keeps_to_neighbors_and_then_helps_the_slowest():
    lanes = Lanes(8, "ab")
    assert [lanes.next_for(process) for process in "abaaaacbab"] == [0, 4, 1, 2, 3, 6, 7, 5, None, None]
