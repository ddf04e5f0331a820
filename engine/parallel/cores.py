"""How many cores a process may use, and keeping BLAS off them.

The work is many middling matrix products between compiled loops, which BLAS's own threads share poorly,
and those threads spin while they wait, which starves whatever else the machine runs. So BLAS keeps to one
thread, and ``threads.py`` shares out whole pieces of work.
"""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any

GRANTS = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS", "LSB_DJOB_NUMPROC")
"""Where Slurm, PBS, Grid Engine and LSF say how many cores a job has."""

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_QUOTAS = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
"""Where the two versions of Linux's control groups give a container's time and its period."""

_BRINGING_BLAS = ("numpy", "scipy.linalg")
"""The modules that may load a BLAS."""


def thread_count(processes: int = 1) -> int:
    """For each of some processes: its share of the cores that the job has, within the user's limit."""
    pinned = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cores = min([pinned, *_container_cores(), *_counts(GRANTS)[:1]])
    return min([max(cores // processes, 1), *_counts(THREAD_LIMITS)])


class _BlasLimit:
    """BLAS has one setting for the whole process, so the last to leave restores it."""

    lock = threading.Lock()
    users = 0
    undo: tuple[Any, ...] = ()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keep every BLAS that is loaded to one thread. Enter it again after loading another."""
    libraries = _blas(*(name in sys.modules for name in _BRINGING_BLAS))
    with _BlasLimit.lock:
        _BlasLimit.users += 1
        if any(library.num_threads > 1 for library in libraries.lib_controllers):
            _BlasLimit.undo = (libraries.limit(limits=1), *_BlasLimit.undo)
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if not _BlasLimit.users:
                for limit in _BlasLimit.undo:
                    limit.restore_original_limits()
                _BlasLimit.undo = ()


@cache
def _blas(*loaded: bool) -> Any:
    """NumPy and SciPy each bring their own, and looking for them takes milliseconds."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _counts(names: Sequence[str]) -> list[int]:
    """The positive whole numbers that some environment variables are set to. OpenMP's may be a list."""
    values = (os.environ.get(name, "").partition(",")[0].strip() for name in names)
    return [int(value) for value in values if value.isdecimal() and int(value)]


@cache
def _container_cores() -> list[int]:
    for files in _QUOTAS:
        with suppress(OSError, ValueError):
            text = " ".join(Path("/sys/fs/cgroup", name).read_text() for name in files)
            quota, period = map(int, text.split())
            if quota > 0:
                return [ceil(quota / period)]
    return []
