"""Write the rule records of a k-body operator, for any k.

    .venv/bin/python scripts/write_rules.py 3 > rules/three-body.toml

A rule contracts e excited, v valence and c core operators of a generic piece, and so adds k − c
excited and k − e − v core operators. Summing the equal contractions of (1/k!²) Σ t~ :a†... a...:
leaves the factor 1 / ((k − c)! (k − e − v)!). Moving the contracted pairs together, and the new
operators to the ends of their strings, gives the phase e (x − 1) + (k − e) y.
"""

import argparse
from fractions import Fraction
from itertools import product
from math import factorial


def record(rank: int, excited: int, valence: int, core: int) -> str:
    new_excited, new_core = rank - core, rank - excited - valence
    name = ",".join(f"{n}{kind}" for n, kind in ((excited, "e"), (valence, "v"), (core, "c")) if n)
    exponent = " + ".join(["x"] * (excited % 2) + ["y"] * ((rank - excited) % 2)) + " - 1" * (excited % 2)
    indices = [f"new_e{n + 1}" for n in range(new_excited)] + [f"c{n}" for n in range(core, 0, -1)]
    indices += [f"e{n + 1}" for n in range(excited)] + ["v"] * valence
    indices += [f"new_c{n}" for n in range(new_core, 0, -1)]
    quoted = ", ".join(f'"{index}"' for index in indices)
    return f"""
[[rule]]
name = "{name or 0}"
contracts = {{ excited = {excited}, core = {core}, valence = {valence} }}
factor = "{Fraction(1, factorial(new_excited) * factorial(new_core))}"
phase = "{exponent or 0}"
indices = [{quoted}]
"""


def records(rank: int) -> str:
    cases = [(e, v, c) for e, v, c in product(range(rank + 1), (0, 1), range(rank + 1)) if e + v <= rank]
    heading = (
        f"# A {rank}-body operator on a generic piece of wavefunction. Written by scripts/write_rules.py.\n"
    )
    return f"{heading}rank = {rank}\n" + "".join(record(rank, *case) for case in sorted(cases, key=sum))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print the rule records of a k-body operator.")
    parser.add_argument("rank", type=int)
    if (k := parser.parse_args().rank) < 1:
        parser.error("the rank must be at least 1")
    print(records(k), end="")
