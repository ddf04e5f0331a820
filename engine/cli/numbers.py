"""The commands that turn diagrams into numbers."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated

import typer

from ..defaults import DEFAULT_DB, DEFAULT_MEMORY, DEFAULT_THEORY, MAX_TERMS
from ..errors import InputError
from .app import Db, Json, MaxTerms, TheoryName, Through, app, open_store
from .terminal import print_json, print_table

if TYPE_CHECKING:
    from ..numeric.results import Evaluation


@app.command()
def evaluate(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Integrals: an FCIDUMP or an .npz.")],
    order: Through,
    valence: Annotated[
        int | None, typer.Option(metavar="V", help="The valence orbital; by default the lowest empty one.")
    ] = None,
    bra: Annotated[int | None, typer.Option(metavar="W", help="The bra's orbital, for <W|Z|V>.")] = None,
    operator: Annotated[
        str | None, typer.Option(metavar="FILE", help="Z as a text, .npy or .npz matrix.")
    ] = None,
    target: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only core-energy, energy, matrix-element, ...")
    ] = None,
    core: Annotated[
        str | None, typer.Option(metavar="LIST", help="The occupied orbitals, as in 1,2,5-7.")
    ] = None,
    memory: Annotated[
        str, typer.Option(metavar="SIZE", help="For arrays, in each process.")
    ] = DEFAULT_MEMORY,
    workers: Annotated[int, typer.Option(metavar="N", help="Local processes.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    json: Json = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Evaluate the diagrams on a file of integrals, order by order."""
    with open_store(db, theory, max_terms) as store:
        result = store.evaluate(
            file,
            order,
            valence=valence,
            bra=bra,
            operator=operator,
            target=target,
            core=None if core is None else _orbitals(core),
            memory=memory,
            workers=workers,
            scheduler=scheduler,
        )
    if json:
        print_json(result.to_json())
    else:
        _report(result)


def _orbitals(text: str) -> list[int]:
    numbers: list[int] = []
    for word in text.replace(",", " ").split():
        match = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", word)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise InputError(f"cannot read {word!r} in --core: write it like 1,2,5-7")
        numbers += range(int(match[1]), int(match[2] or match[1]) + 1)
    return numbers


def _report(result: "Evaluation") -> None:
    print(f"{result.input}: core orbitals {', '.join(map(str, result.core)) or 'none'}")
    if result.reference_energy is not None:
        print(f"reference energy {result.reference_energy:.10f}")
    if result.valence is not None:
        print(f"valence orbital {result.valence}, orbital energy {result.orbital_energy:.10f}")
    _series("Energy corrections (hartree)", {"core": result.core_energy, "valence": result.valence_energy})
    parts = result.matrix_element_parts
    if parts:
        columns = {"total": result.matrix_element}
        for name in ("valence_connected", "normalization", "core"):
            columns[name.replace("_", "-")] = {n: getattr(part, name) for n, part in parts.items()}
        _series(f"Matrix element <{result.bra}|Z|{result.valence}>", columns)
    else:
        _series("Normalization", {"N_v": result.normalization})
        _series("Core matrix element", {"Z_core": result.core_matrix_element})


def _series(title: str, columns: Mapping[str, Mapping[int, complex]]) -> None:
    columns = {name: values for name, values in columns.items() if values}
    every = [value for values in columns.values() for value in values.values()]
    if not every:
        return
    largest = max(map(abs, every))
    imaginary = any(abs(value.imag) > 1e-13 * largest for value in every)
    style = "z.10f" if 1e-5 < largest < 1e6 or not largest else "z.8e"

    def number(value: complex | None) -> str:
        return "" if value is None else f"{value if imaginary else value.real:{style}}"

    orders = sorted({n for values in columns.values() for n in values})
    rows = [[str(n), *(number(values.get(n)) for values in columns.values())] for n in orders]
    rows.append(["sum", *(number(sum(values.values())) for values in columns.values())])
    print(f"\n{title}")
    print_table(["order", *columns], rows, right=True)


@app.command()
def verify(
    order: Annotated[
        int | None, typer.Option(metavar="N", help="The highest order: 4, or 3 if that is slow.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Picks the random model.")] = 0,
    n_core: Annotated[
        int | None, typer.Option(metavar="N", help="The model's core spin orbitals: 4, or 3 for many terms.")
    ] = None,
    n_excited: Annotated[
        int | None, typer.Option(metavar="N", help="Its excited spin orbitals: one more.")
    ] = None,
    json: Json = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Check the diagrams against perturbation theory in determinants."""
    with open_store(db, theory, max_terms) as store:
        found = store.verify(order, seed=seed, n_core=n_core, n_excited=n_excited)
    if json:
        print_json(
            {
                **vars(found),
                "ok": found.ok,
                "comparisons": [{**c._asdict(), "ok": c.ok} for c in found.comparisons],
            }
        )
    else:
        rows = [
            (c.quantity, c.order, f"{c.exact:.1e}", f"{c.difference:.0e}", "ok" if c.ok else "MISMATCH")
            for c in found.comparisons
        ]
        print(f"A random model of {found.n_core} core and {found.n_excited} excited spin orbitals:")
        print_table(["quantity", "order", "size", "difference", "verdict"], rows)
        verdict = "match" if found.ok else "DO NOT match"
        print(f"The diagrams {verdict} determinants through order {found.order}.")
    raise typer.Exit(not found.ok)
