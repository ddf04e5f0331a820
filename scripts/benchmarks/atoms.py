"""Cs as whole processes with an empty store: on all the cores, on one, two at once, and on a Dask cluster.

scripts/benchmark atoms [runs] [cores] [shared] [first] [cluster]
"""

import compileall
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import POSTWICK, ROOT, Run, peak, run

E1 = "--bra 6p1/2 --operator E1"
HYPERFINE = "--operator hyperfine --target matrix-element"

RUNS = [
    (3, ""),
    (3, "--order 3"),
    (3, f"{E1} --order 3"),
    (3, f"{E1} --method ccsd"),
    (1, "--order 4"),
    (1, f"{E1} --order 4"),
    (1, f"{HYPERFINE} --order 4"),
]
"""How many times each is run, and its options."""

ONE_CORE = ["env", "OMP_NUM_THREADS=1"]


def cesium(options: str, *before: str) -> Run:
    return run([*before, *POSTWICK, "atom", "Cs", "--valence", "6s", *options.split()])


def runs() -> None:
    rate = peak()
    print(f"numpy.matmul: {rate / 1e9:.0f} GFLOP/s")
    for rounds, options in RUNS:
        done = [cesium(options) for _ in range(rounds)]
        seconds, said = (
            median(each.seconds for each in done),
            re.search("about (.*) of memory", done[0].notes),
        )
        print(
            f"atom Cs --valence 6s {options}: {seconds:.1f} s, the time of {seconds * rate:.1e} operations; "
            f"{max(each.megabytes for each in done):.0f} MB; it announced {said and said[1]}",
            flush=True,
        )


def ratio(rounds: int, above: Callable[[], Run], below: Callable[[], Run]) -> str:
    """The median over pairs of runs, and the range. They go first in turn, which cancels a steady drift."""
    ratios = []
    for number in range(rounds):
        seconds = {each: each().seconds for each in ((below, above) if number % 2 else (above, below))}
        ratios.append(seconds[above] / seconds[below])
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def two_at_once(task: Callable[[], Run]) -> Run:
    """The one that ends last."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: task(), range(2)), key=lambda each: each.seconds)


def cores() -> None:
    for rounds, options in ((7, "--order 3"), (5, f"{E1} --method ccsd"), (5, "--order 4")):
        gain = ratio(rounds, partial(cesium, options, *ONE_CORE), partial(cesium, options))
        print(f"{options}: all the cores are {gain} times as fast as one", flush=True)


def shared() -> None:
    potassium = partial(run, [*POSTWICK, "atom", "K", "--valence", "4s", "--order", "3"])
    for name, task in (
        ("atom K --valence 4s --order 3", potassium),
        ("Cs in order 3, with a core each,", partial(cesium, "--order 3", *ONE_CORE)),
    ):
        loss = ratio(5, partial(two_at_once, task), task)
        print(f"two runs of {name} at once take {loss} times as long as one", flush=True)


def first() -> None:
    with TemporaryDirectory() as empty:
        compiling = cesium("", "env", f"NUMBA_CACHE_DIR={empty}").seconds - cesium("").seconds
    print(f"the first run after installing takes {compiling:.0f} s longer")


def cluster() -> None:
    def on_new_cluster(workers: int, options: str) -> Run:
        with dask_cluster(workers) as address:
            return cesium(f"{options} --scheduler {address}")

    for rounds, options in ((5, "--order 4"), (3, f"{E1} --order 4"), (3, f"{HYPERFINE} --order 4")):
        gain = ratio(rounds, *(partial(on_new_cluster, workers, options) for workers in (1, 2)))
        print(f"{options}: two Dask workers are {gain} times as fast as one", flush=True)


@contextmanager
def dask_cluster(workers: int) -> Iterator[str]:
    """On loopback, with one thread in each worker."""
    import distributed

    with ExitStack() as stack:

        def start(*arguments: object) -> None:
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            command = [*ONE_CORE, sys.executable, "-m", "dask", *map(str, arguments), *local]
            stack.callback(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)).kill)

        card = Path(stack.enter_context(TemporaryDirectory()), "scheduler.json")
        start("scheduler", "--port", 0, "--scheduler-file", card)
        deadline = time.monotonic() + 60
        while not (card.exists() and card.read_text().endswith("}")) and time.monotonic() < deadline:
            time.sleep(0.1)
        address = json.loads(card.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--no-nanny", "--nthreads", 1)
        with distributed.Client(address) as client:
            client.wait_for_workers(workers, timeout=60)
        yield address


if __name__ == "__main__":
    compileall.compile_dir(ROOT / "engine", quiet=1)  # as pip does, but for an editable install
    cesium("")  # so that no section but the first run's pays for compiling
    for section in sys.argv[1:] or ("runs", "cores", "shared", "first", "cluster"):
        globals()[section]()
