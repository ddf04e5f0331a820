"""One iteration of the core's equations for Cs: its share of the matrix-product peak, and how it grows.

The operations that are needed are those of the contractions of the highest power, with every antisymmetry
used in full. Whatever else the evaluator does counts as time alone: making vertices and recoupling too.
"""

import sys
import time
from typing import Any

import numpy as np
from measure import peak, run

BASES: dict[str, list[tuple[int, ...]]] = {
    "ccsd": [(7, 7, 7, 6, 5, 4, 3), (10, 10, 10, 9, 7, 6, 4), (14, 14, 14, 12, 10, 8, 6)],
    "ccsdt": [(3, 3, 3, 2), (6, 6, 5, 4), (9, 9, 8, 6)],
}
"""Natural orbitals of a kappa, by l. Triples have the outer core."""


def needed(method: str, tensors: Any) -> tuple[float, float]:
    """The operations, and the numbers that the amplitudes and the vertex with four excited lines hold."""
    from postwick.tensors.spherical.coupled_states import dimensions

    spaces = {"m": tensors.space(tensors.excited), "a": tensors.space(tensors.core)}

    def states(legs: str) -> Any:
        """By total and parity, of some legs that are antisymmetric within each kind."""
        dims = dimensions(tuple(map(spaces.get, legs)))
        orderings = np.prod([(1, 1, 2, 6)[legs.count(kind)] for kind in "ma"])
        return np.pad(dims, ((0, 100 - len(dims)), (0, 0))) / orderings

    products = [("mm", "mm", "aa"), ("ma", "ma", "ma"), ("ma", "ma", "ma"), ("ma", "mm", "aa")]
    products += [("mm", "aa", "aa")] * 2
    arrays = [("mm", "aa"), ("mm", "mm")]
    if method == "ccsdt":
        products += [("maaa", "mm", "mm"), ("mmaa", "ma", "ma"), ("mmma", "aa", "aa")]
        arrays.append(("mmm", "aaa"))
    operations = sum(2 * (states(a) * states(b) * states(c)).sum() for a, b, c in products)
    return operations, sum((states(a) * states(b)).sum() for a, b in arrays)


def iterate(method: str, sizes: str) -> None:
    """Print the seconds of an iteration once the vertices are made, and what it needs."""
    from postwick.atoms.basis import full_basis
    from postwick.atoms.cavity import Cavities
    from postwick.atoms.natural import natural_basis
    from postwick.atoms.settings import checked_settings
    from postwick.methods.coupled_cluster.amplitude_equations import AmplitudeEquations, Unknown
    from postwick.methods.evaluator import Evaluator
    from postwick.parallel.cores import single_threaded_blas

    settings = checked_settings("Cs", frozen="[Kr]" if method == "ccsdt" else None)
    whole = full_basis(settings, Cavities(settings).fitting([], 10**9))
    by_l = dict(enumerate(map(int, sizes.split(","))))
    basis = natural_basis(whole, list(map(settings.lowest, (-1, 1, -2))), by_l, max(by_l))
    tensors = Evaluator(basis.integrals(), ["g"], 2 * 10**9, cyclic=True).tensors
    equations = AmplitudeEquations(tensors, Unknown(method))
    vector, times = 1e-4 * np.random.default_rng(0).random(len(equations.layout)), []
    amplitudes, [hand] = (
        {rank: vector[part] for rank, part in equations.layout.parts.items()},
        equations.hands(1),
    )
    with single_threaded_blas():
        for _ in range(6):
            start = time.perf_counter()
            equations.right_sides(amplitudes, hand)
            times.append(time.perf_counter() - start)
    print(min(times), *needed(method, tensors))


def main() -> None:
    rate = peak()
    print(f"numpy.matmul: {rate / 1e9:.0f} GFLOP/s")
    for method, bases in BASES.items():
        for sizes in bases:
            done = run([sys.executable, __file__, method, ",".join(map(str, sizes))])
            seconds, operations, numbers = map(float, done.output.split())
            print(
                f"{method} {sizes}: {seconds:.2f} s for {operations:.2e} operations, "
                f"{operations / seconds / rate:.0%} of the peak; "
                f"{done.megabytes:.0f} MB for {numbers:.2e} numbers",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:]:
        iterate(*sys.argv[1:])
    else:
        main()
