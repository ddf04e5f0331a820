"""The linearised coupled-cluster ("all-order") equations of an atom with one valence electron.

Run it to print the singles-doubles equations; add ``--triples`` for those with triples.
"""

import sys
from math import factorial

import numpy as np

import postwick as pw

EXCITED, CORE = "mnr", "abc"


def core_amplitude(k):
    """ρ_ma, ρ~_mnab, ρ~_mnrabc: the tensor, and the indices of its open string."""
    return pw.tensor("rho", k, k), EXCITED[:k] + CORE[:k]


def valence_amplitude(k):
    """σ_mv, σ~_mnva, σ~_mnrvab: the valence electron is one of those excited."""
    return pw.tensor("sigma", *filter(None, (k, 1, k - 1))), EXCITED[:k] + CORE[: k - 1]


def wavefunction(rank, valence):
    """(1 + S) on the closed-shell core, or on the core with a†_v."""
    state = pw.ket(valence=valence)
    for k in range(1, rank + 1):
        rho, indices = core_amplitude(k)
        state += pw.piece(rho, indices, valence) / factorial(k) ** 2
        if valence:
            sigma, indices = valence_amplitude(k)
            state += pw.piece(sigma, f"{indices[:k]}v{indices[k:]}") / (factorial(k) * factorial(k - 1))
    return state


def core_equations(rank):
    """δE_c, and for each ρ the right side of (Σ ε_core − Σ ε_excited) ρ = ..."""
    source = pw.G2(wavefunction(rank, valence=False)).connected()
    sides = {k: source.amplitude(core_amplitude(k)[1]) for k in range(1, rank + 1)}
    return source.amplitude(""), sides


def valence_equations(rank):
    """For each σ the right side of (ε_v + δE_v + Σ ε_core − Σ ε_excited) σ = ...

    δE_v is the first right side at m = v.
    """
    source = pw.G2(wavefunction(rank, valence=True)).connected()
    return {k: source.amplitude(valence_amplitude(k)[1]) for k in range(1, rank + 1)}


def gaps(integrals, indices):
    """Σ ε_core − Σ ε_excited, with an axis for each index."""
    energy = sum(pw.epsilon(index) * (1 if index in CORE else -1) for index in indices)
    return energy.evaluate(indices, integrals)


def core_iterations(integrals, rank=2):
    """Iterate the core equations from ρ = 0. Each step gives δE_c and the amplitudes."""
    energy, sides = core_equations(rank)
    unknowns = {k: core_amplitude(k) for k in sides}
    arrays = {rho: np.zeros_like(gaps(integrals, indices)) for rho, indices in unknowns.values()}
    while True:
        arrays = {
            rho: sides[k].evaluate(indices, integrals, arrays) / gaps(integrals, indices)
            for k, (rho, indices) in unknowns.items()
        }
        yield energy.evaluate("", integrals, arrays), arrays


if __name__ == "__main__":
    highest = 3 if "--triples" in sys.argv else 2
    correlation, core_sides = core_equations(highest)
    print(f"δE_c =\n{correlation}")
    for k, side in core_sides.items():
        print(f"\ncore equation for {core_amplitude(k)[1]}:\n{side}")
    for k, side in valence_equations(highest).items():
        print(f"\nvalence equation for {valence_amplitude(k)[1]}:\n{side}")
