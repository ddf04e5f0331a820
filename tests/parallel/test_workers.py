"""Local processes, and a real Dask scheduler with workers on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest
from support import DATA, plain_sql, wait_until
from threadpoolctl import threadpool_info, threadpool_limits

import postwick as pw
from postwick.methods.perturbation import filling
from postwick.parallel import cluster, cores, processes, team, workers
from postwick.progress import Progress
from postwick.properties import schedule

REQUEST = {"source": DATA / "model_hf.npz", "order": 4, "valence": 4, "bra": 6}


class AtFirstResult(Progress):
    def __init__(self, action):
        self.actions, self.notes = [action], []

    def note(self, message):
        self.notes.append(message)

    @contextmanager
    def task(self, description, total):
        yield lambda _: description == "evaluating" and self.actions and self.actions.pop()()


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(filling, "LONG", 2e7)
    monkeypatch.setattr(filling, "BATCH_COST", 2e7)


def evaluated(path, progress=None, **options):
    with pw.Store(path, progress=progress) as store:
        store.evaluate(**REQUEST, **options)
    return plain_sql(path, "SELECT key, valence, re, im FROM diagram_values ORDER BY 1, 2")


@pytest.fixture
def serial(tmp_path):
    return evaluated(tmp_path / "serial.db")


def test_local_workers_give_the_serial_numbers(tmp_path, serial):
    assert evaluated(tmp_path / "parallel.db", workers=2) == serial


def test_a_dead_local_worker_is_reported_and_the_run_resumes(tmp_path, serial):
    psutil = pytest.importorskip("psutil")

    def kill():
        children = psutil.Process().children()
        next(child for child in children if "popen_loky" in " ".join(child.cmdline())).kill()

    with pytest.raises(pw.PostwickError, match="a worker process died"):
        evaluated(tmp_path / "parallel.db", AtFirstResult(kill), workers=2)
    assert evaluated(tmp_path / "parallel.db") == serial


def probe():
    """A stand-in for the evaluator that grows as told, and tells of its process. It is sent by value."""

    class Probe:
        def __init__(self):
            self.kept = []

        def sum(self, megabytes):
            self.kept.append(b"x" * (megabytes * 10**6))
            time.sleep(1.1 if megabytes else 0)  # loky looks for leaks once a second
            return [os.getpid(), len(self.kept), os.environ["OPENBLAS_NUM_THREADS"]]

    return Probe()


@contextmanager
def one_process():
    with workers.lasting_workers(), workers.team_of(1, None).employing(probe(), Progress()) as run:
        yield run


def test_a_worker_that_grows_keeps_its_partial_products():
    pytest.importorskip("psutil")
    with one_process() as run:
        found = [values for _, values in sorted(run([0, 350, 0]))]
    assert [(pid, kept) for pid, kept, _ in found] == [(found[0][0], n) for n in (1, 2, 3)]


BUSY_PARENT = """
import os, time
from postwick.parallel import workers
from postwick.progress import Progress

class Sleeper:
    def sum(self, seconds):
        print(os.getpid(), flush=True)
        time.sleep(seconds)

with workers.lasting_workers(), workers.team_of(1, None).employing(Sleeper(), Progress()) as run:
    list(run([600]))
"""


@pytest.mark.skipif(os.name != "posix", reason="elsewhere it ends only when it is idle")
def test_a_busy_worker_ends_with_a_killed_parent():
    psutil = pytest.importorskip("psutil")

    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    command = [sys.executable, "-c", BUSY_PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until(lambda: has_ended(worker))


def test_a_worker_that_has_idled_away_is_employed_again(monkeypatch):
    psutil = pytest.importorskip("psutil")
    monkeypatch.setattr(processes, "IDLE_SECONDS", 1)
    with one_process() as run:
        [(_, (first, *_))] = run([0])
        wait_until(lambda: not psutil.pid_exists(first))
        [(_, (second, kept, _))] = run([0])
    assert second != first
    assert kept == 1


@pytest.mark.parametrize("grant", ["SLURM_CPUS_PER_TASK", "affinity"])
def test_threads_keep_to_the_cores_that_the_job_was_given(monkeypatch, grant):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    for name in (*cores.THREAD_LIMITS, *cores.GRANTS):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(
        os, "sched_getaffinity", lambda _: {0} if grant == "affinity" else {*range(64)}, False
    )
    if grant != "affinity":
        monkeypatch.setenv(grant, "1")
    with one_process() as run:
        [(_, (*_, count))] = run([0])
    assert count == "1"


def test_a_single_process_keeps_to_them_too(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    with threadpool_limits(2):
        with workers.runner(None, 1, None):
            assert threads() == {1}
        assert 2 in threads()


def test_the_bases_of_an_atom_are_dealt_out_together_and_give_the_serial_numbers(tmp_path, monkeypatch):
    asked = {"order": 3, "valence": "2s", "bra": "2p1/2", "operator": "E1"}
    here = pw.Store(tmp_path / "serial.db").evaluate(pw.Atom("Li", lmax=3, natural=3), **asked)
    dealt, run = [], team.Team._run
    monkeypatch.setattr(
        team.Team, "_run", lambda self, some, *more: dealt.append(some) or run(self, some, *more)
    )
    there = pw.Store(tmp_path / "shared.db").evaluate(pw.Atom("Li", lmax=3, natural=3), **asked, workers=2)
    [batches] = dealt
    assert len({basis for basis, _ in batches}) > 3
    assert there.computed == here.computed
    assert there.matrix_element == pytest.approx(here.matrix_element, rel=1e-12)
    assert there.valence_energy == pytest.approx(here.valence_energy, rel=1e-12)


@contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.DEVNULL
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def test_a_dask_cluster_outlives_one_worker_and_says_when_the_last_is_gone(tmp_path, serial, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="Dask is an extra")
    card = tmp_path / "scheduler.json"
    with ExitStack() as stack:
        stack.enter_context(running("scheduler", "--port", 0, "--scheduler-file", card))
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        pair = [
            stack.enter_context(running("worker", address, "--no-nanny", "--nthreads", 2)) for _ in range(2)
        ]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)

        monkeypatch.setattr(schedule, "LOPSIDED", 1)  # each worker takes whole bases
        atom = {"source": pw.Atom("Li", lmax=1, natural=2), "valence": "2s", "method": "ccsdvt"}
        here, there = (
            pw.Store(tmp_path / name).evaluate(**atom, scheduler=where).total.energy
            for name, where in (("atom.db", None), ("dealt.db", address))
        )
        assert there == pytest.approx(here, abs=1e-12)

        progress = AtFirstResult(lambda: os.kill(pair[0].pid, signal.SIGKILL))
        assert evaluated(tmp_path / "cluster.db", progress, scheduler=address) == serial
        assert pair[0].wait(10) == -signal.SIGKILL

        iterated = {"source": DATA / "model_hf.npz", "method": "sd"}
        here = pw.Store(tmp_path / "serial.db").evaluate(**iterated).all_order
        there = pw.Store(tmp_path / "cluster.db").evaluate(**iterated, scheduler=address).all_order
        assert (there.computed, there.valence_energy) == (
            here.computed,
            pytest.approx(here.valence_energy, abs=1e-14),
        )

        monkeypatch.setattr(team, "POLL_SECONDS", 0.1)
        monkeypatch.setattr(cluster, "WAIT_SECONDS", 0.3)
        progress = AtFirstResult(None)
        with workers.runner(None, 1, address, progress) as run:
            pair[1].kill()
            with pytest.raises(pw.PostwickError, match="has no workers left; the values so far are stored"):
                list(run([None]))
        assert progress.notes == [
            f"the Dask scheduler at {address} has no workers left; waiting 0.3 s for one"
        ]


def test_a_scheduler_that_is_not_there_is_named(new_store, monkeypatch):
    pytest.importorskip("distributed", reason="Dask is an extra")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as unused, pytest.raises(pw.InputError, match="cannot reach a Dask scheduler"):
        unused.bind(("127.0.0.1", 0))
        new_store.evaluate(DATA / "model_hf.npz", 2, scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
