"""The paper's claim: its rules against pairwise Wick contraction, on G2 times a k-fold amplitude."""

import re
import sys
from itertools import product
from math import comb
from pathlib import Path
from typing import Any

from measure import inside, timed

FOLDS = (1, 2, 3, 4, 5, 8, 16)
PATIENCE = 6
"""A program that has taken this many seconds is not given a longer string."""


def rules(k: str) -> None:
    import postwick

    indices = " ".join(f"{letter}{n + 1}" for letter in "ma" for n in range(int(k)))
    state, operator = postwick.piece(postwick.tensor("t", int(k), int(k)), indices), postwick.G2
    timed(lambda: len(operator(state)))


def pairwise(k: str) -> None:
    """SymPy's ``wicks``; then sum the deltas, drop what annihilates the core, and merge like terms."""
    import sympy
    from sympy.physics import secondquant as sq

    def dummies(excited: int, core: int) -> list[Any]:
        above = [sympy.Dummy("m", above_fermi=True) for _ in range(excited)]
        return above + [sympy.Dummy("a", below_fermi=True) for _ in range(core)]

    particles, holes = dummies(int(k), 0), dummies(0, int(k))
    string = sympy.Mul(*map(sq.Fd, particles), *map(sq.F, holes))
    state = sq.AntiSymmetricTensor("t", particles, holes) * sq.NO(string)
    blocks = []
    for created, annihilated in product(range(3), repeat=2):
        (i, j), (p, q) = dummies(created, 2 - created), dummies(annihilated, 2 - annihilated)
        weight = sympy.Rational(comb(2, created) * comb(2, annihilated), 4)
        blocks.append(
            weight
            * sq.AntiSymmetricTensor("g", (i, j), (p, q))
            * sq.NO(sq.Fd(i) * sq.Fd(j) * sq.F(q) * sq.F(p))
        )

    def contract() -> int:
        terms = (term for block in blocks for term in sympy.Add.make_args(sq.wicks(block * state).expand()))
        alive = (t for t in terms if not any(op.is_q_annihilator for op in t.atoms(sq.FermionicOperator)))
        merged = sq.substitute_dummies(sympy.Add(*map(sq.evaluate_deltas, alive)), new_indices=True)
        return len(sympy.Add.make_args(merged))

    timed(contract)


def wickd(k: str) -> None:
    import wickd

    wickd.add_space("o", "fermion", "occupied", list("ijklmn"))
    wickd.add_space("v", "fermion", "unoccupied", list("abcdef"))
    operator = wickd.utils.gen_op("g", 2, "ov", "ov")
    state = wickd.op("t", [" ".join(["v+"] * int(k) + ["o"] * int(k))])

    def contract() -> int:
        result = wickd.WickTheorem().contract(wickd.rational(1), operator @ state, 0, 2 * int(k) + 4)
        blocks = result.to_manybody_equation("r")
        return sum(len(terms) for name, terms in blocks.items() if re.fullmatch(r"o*\|v*", name))

    timed(contract)


def main() -> None:
    programs = ["rules", "pairwise", "wickd"]
    for k in FOLDS:
        found = {name: inside(str(Path(__file__).resolve()), name, k) for name in programs}
        print(
            f"k = {k}:",
            "; ".join(f"{name} {s:.2g} s, {n} terms" for name, (s, n) in found.items()),
            flush=True,
        )
        programs = [name for name in programs if found[name][0] < PATIENCE]


if __name__ == "__main__":
    globals()[sys.argv[1] if sys.argv[1:] else "main"](*sys.argv[2:])
