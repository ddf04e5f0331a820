"""Jobs that take turns on threads, and the bases of an atom as such jobs."""

import os
import signal
import threading
import time

import pytest

import postwick as pw
from postwick.parallel import team, threads
from postwick.parallel.side_by_side import Job, on_threads, side_by_side, stepping_aside
from postwick.properties import schedule
from postwick.tensors.cache import BOOKKEEPING, Cache

PATIENCE = 60


def test_jobs_meet_only_while_they_step_aside():
    both, inside, seen = threading.Barrier(2, timeout=PATIENCE), [], []

    def job():
        for _ in range(20):
            inside.append(1)
            time.sleep(0.001)
            seen.append(len(inside))
            inside.pop()
            with stepping_aside(), stepping_aside():
                both.wait()

    side_by_side([Job(job, 1, 1), Job(job, 2, 1)], 2, on_threads(2))
    assert seen == [1] * 40


def test_the_longest_start_first_and_those_at_once_fit_the_room():
    running, groups = set(), []

    def job(memory):
        def run():
            running.add(memory)
            groups.append(set(running))
            with stepping_aside():
                time.sleep(0.02)
            running.remove(memory)

        return Job(run, memory, memory)

    side_by_side([job(memory) for memory in (1, 2, 3, 4, 6, 12)], 10, on_threads(3))
    assert groups[0] == {12}
    assert len(groups) == 6
    assert all(sum(group) <= 10 for group in groups[1:])


def test_jobs_divide_the_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    both, used = threading.Barrier(2, timeout=PATIENCE), []

    def job():
        with stepping_aside():
            both.wait()
            used.append(
                len(set(threads.spread(lambda _: time.sleep(0.002) or threading.get_ident(), range(9))))
            )
            both.wait()

    side_by_side([Job(job, 1, 1), Job(job, 2, 1)], 2, on_threads(2))
    assert used == [1, 1]


def test_the_caches_of_jobs_share_one_capacity():
    caches, held = [], []

    def job():
        caches.append(cache := Cache(10**6, cyclic=True))
        for key in range(20):
            cache.keep(key, "tensor", 10**5 - BOOKKEEPING)
        held.append(sum(cache.find(key) is not None for key in range(20)))
        if len(held) == 2:
            caches.clear()

    side_by_side([Job(job, 1, 1) for _ in range(3)], 3, on_threads(1))
    assert held == [10, 1, 10]


def fail():
    raise pw.InputError("the cause")


@pytest.mark.parametrize(
    ("trouble", "told"),
    [(fail, pw.InputError), (lambda: os.kill(os.getpid(), signal.SIGINT), KeyboardInterrupt)],
)
def test_an_error_or_ctrl_c_ends_every_job_before_it_is_told(trouble, told):
    if told is KeyboardInterrupt and (
        os.name != "posix" or threading.current_thread() is not threading.main_thread()
    ):
        pytest.skip("only the main thread hears Ctrl-C")
    events, begun = [], threading.Event()

    def endless():
        try:
            begun.set()
            for _ in range(100 * PATIENCE):
                with stepping_aside():
                    time.sleep(0.01)
            events.append("ran out")
        finally:
            events.append("ended")

    def troubled():
        with stepping_aside():
            begun.wait(PATIENCE)
        trouble()
        endless()

    jobs = [Job(endless, 3, 1), Job(troubled, 2, 1), Job(lambda: events.append("started"), 1, 1)]
    with pytest.raises(told) as raised:
        side_by_side(jobs, 9, on_threads(2))
    assert type(raised.value) is told
    assert events == ["ended"] * (1 if trouble is fail else 2)


def boron(path, **options):
    with pw.Store(path) as store:
        found = store.evaluate(pw.Atom("B", lmax=1, natural=2), valence="2p1/2", method="ccsdvt", **options)
    return [(line.label, line.value) for line in found.contributions]


@pytest.fixture(scope="module")
def serial(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(schedule, "WORTH_LANES", 1e9)
        return boron(tmp_path_factory.mktemp("serial") / "serial.db")


def test_bases_on_threads_give_the_serial_numbers(tmp_path, serial, monkeypatch):
    calls = []
    monkeypatch.setattr(schedule, "WORTH_LANES", 0)
    monkeypatch.setattr(schedule, "thread_count", lambda: 3)
    monkeypatch.setattr(schedule, "side_by_side", lambda *given: calls.append(side_by_side(*given)))
    assert boron(tmp_path / "lanes.db") == serial
    assert calls


def test_a_worker_is_sent_the_amplitudes_of_its_own_bases_alone(tmp_path, serial, monkeypatch):
    sent, run = [], team.Team._run

    def recorded(self, batches, families):
        sent.extend((batch.name, *self.members()) for batch in batches)
        return run(self, batches, families)

    monkeypatch.setattr(schedule, "LOPSIDED", 1)
    monkeypatch.setattr(team.Team, "_run", recorded)
    found = boron(tmp_path / "workers.db", workers=2)
    assert dict(found) == pytest.approx(dict(serial), abs=1e-12)
    assert len({equations for equations, _ in sent}) == len(set(sent))
    assert len({worker for _, worker in sent}) == 2
