"""Fit the rates of engine/properties/cost.py to this machine, and print its two tables.

.venv/bin/python scripts/fit_costs.py [--quick] [--triples] [--only TIME|MEMORY]

Each stage of a few runs is done twice, in an empty store: once for its seconds, and once with tracemalloc
for the peak of its arrays. The rates are the non-negative ones with the least squares of the relative
errors. Run it on an idle machine. It takes ten minutes on two cores, and ``--triples``, for those methods'
rows, several times that. ``--quick`` takes small bases of Li, and only shows that the fit works.
"""

import argparse
import sys
import time
import tracemalloc
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.optimize import nnls

import postwick
from postwick.properties import cost, schedule
from postwick.properties.runner import Runner

ATOMS = {"Li": 2, "Na": 3, "Cs": 6}
"""The principal quantum number of each valence shell."""

Work = tuple[str, str]
"""A target, and the kind of work of a stage."""


def runs(quick: bool, triples: bool) -> Iterator[tuple[Any, dict[str, Any]]]:
    for name, n in ({"Li": 2} if quick else {"Na": 3, "Cs": 6} if triples else ATOMS).items():
        atom = postwick.Atom(name, lmax=1, natural=3) if quick else postwick.Atom(name)
        line = {"valence": f"{n}s", "bra": f"{n}p1/2", "operator": "E1", "target": "matrix-element"}
        depth = {"method": "ccsdt"} if triples else {"order": 3 if quick else 4, "method": "ccsd"}
        yield atom, {"valence": f"{n}s", **depth}
        if not quick and not (triples and name == "Cs"):
            yield atom, line | depth
        if not quick and not triples:
            yield atom, {"target": "core-energy", "order": 3, "method": "ccsd"}


def measure(atom: Any, options: Mapping[str, Any], memory: bool) -> Iterator[tuple[Work, tuple[Any, float]]]:
    """Each stage's basis, with its bytes or its microseconds on one thread. Deriving is left out."""
    samples, outcome = [], Runner.outcome

    def measured(runner: Any, stage: Any, *arguments: Any) -> Any:
        if memory:
            tracemalloc.start()
        start = time.perf_counter()
        found = outcome(runner, stage, *arguments)
        microseconds = 1e6 * (time.perf_counter() - start) * cost.speed()
        amount = tracemalloc.get_traced_memory()[1] if memory else microseconds
        tracemalloc.stop()
        samples.append(((stage.subject.target, stage.work), (stage.basis, amount)))
        return found

    with TemporaryDirectory() as folder, postwick.Store(Path(folder, "costs.db")) as store:
        store.evaluate(postwick.Atom("Li", lmax=1, natural=1, splines=40), **lithium(options))
        one_basis_at_a_time = patch.object(schedule, "WORTH_LANES", np.inf)
        with patch.object(Runner, "outcome", measured), one_basis_at_a_time:
            store.evaluate(atom, **options)
    yield from samples


def lithium(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: f"2{value[1:]}" if key in ("valence", "bra") else value for key, value in options.items()}


def fit(samples: Sequence[tuple[Any, float]], holes: int, triples: bool, fixed: float) -> tuple[Any, float]:
    """A rate, and the largest factor by which it misses a sample. ``fixed`` is paid by every stage."""
    amounts = np.array([cost.amounts(basis, holes, triples) for basis, _ in samples], float)
    seen = np.maximum([amount for _, amount in samples], fixed)
    design = amounts / seen[:, None]
    scale = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
    rates = nnls(design / scale, 1 - fixed / seen)[0] / scale
    miss = np.exp(np.abs(np.log((fixed + amounts @ rates) / seen)).max())
    pair, ladder, triple = (float(f"{rate:.2g}") for rate in rates)
    return cost.Rate(pair, holes, ladder, triple), float(miss)


def table(name: str, samples: Mapping[Work, list[tuple[Any, float]]], fixed: float) -> Iterator[str]:
    """Each row has the power of the core's size that fits it best."""
    yield f"{name}: dict[tuple[str, str], Rate] = {{"
    for work, found in sorted(samples.items()):
        triples = work[1] in ("triples", "ccsdvt", "ccsdt")
        fits = (fit(found, holes, triples, fixed) for holes in ((2, 3) if triples else (2, 1)))
        rate, miss = min(fits, key=lambda each: each[1])
        yield f"    {work!r}: Rate{tuple(rate)},  # {len(found)} stages, within a factor of {miss:.1f}"
    yield "}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--quick", action="store_true", help="small bases of Li alone")
    parser.add_argument("--triples", action="store_true", help="the rows of CCSDVT and CCSDT")
    parser.add_argument("--only", choices=("TIME", "MEMORY"), help="one of the two tables")
    given = parser.parse_args()
    for name in [given.only] if given.only else ("TIME", "MEMORY"):
        samples = defaultdict(list)
        for atom, options in runs(given.quick, given.triples):
            print(f"{name}: {atom.name} {options}", file=sys.stderr)
            for work, sample in measure(atom, options, name == "MEMORY"):
                if work[1] not in ("", "order 1"):
                    samples[work].append(sample)
        fixed = 1e5 if name == "MEMORY" else 1e6 * cost.OVERHEAD * cost.speed()
        print(*table(name, samples, fixed), sep="\n", flush=True)


if __name__ == "__main__":
    main()
