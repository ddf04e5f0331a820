"""The commands that fill, count and look after the store."""

from typing import Annotated

import typer

from ..defaults import DEFAULT_DB, DEFAULT_THEORY, MAX_TERMS
from ..units import format_bytes
from .app import Db, Json, MaxTerms, Target, TheoryName, Through, app, open_store
from .terminal import counted, print_json, print_table


@app.command()
def derive(
    target: Target,
    order: Through,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Derive everything of a target through an order."""
    with open_store(db, theory, max_terms) as store:
        new = store.derive(target, order)
        rows = [(n, f"{c.terms:,}", f"{c.folded:,}") for n, c in store.counts(target).items() if n <= order]
    print_table(["order", "terms", "folded"], rows, right=True)
    print(f"{target}: {new:,} new terms in {db}" if new else f"{target}: nothing new to derive")


@app.command()
def estimate(
    target: Target,
    order: Through,
    json: Json = False,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Count a target's terms exactly, without deriving them."""
    with open_store(db, theory) as store:
        found = store.estimate(target, order)
    if json:
        print_json({**vars(found), "total": found.total, "complete": found.complete})
        return
    rows = [(n, f"{terms:,}", f"{found.folded[n]:,}") for n, terms in found.terms.items()]
    print_table(["order", "terms", "folded"], rows, right=True)
    size = (
        f"{found.total:,} terms with those needed on the way, and about {format_bytes(found.bytes)} of disk"
    )
    if found.complete:
        print(f"{target} through order {order}: {size}")
    else:
        print(f"Order {order} is out of reach: order {max(found.terms)} already takes {size}.")


@app.command()
def table(
    order: Through = 4,
    json: Json = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Print the paper's Table I: the diagrams of each order."""
    with open_store(db, theory, max_terms) as store:
        rows = store.table(order)
    if json:
        print_json(rows)
        return
    lines, notes = [], []
    for row in rows:
        line = [str(row["order"])]
        for name in ("wavefunction", "energy", "core_energy", "matrix_element"):
            cell = row[name] or {"terms": 0, "folded": 0, "goldstone": 0}
            paper = cell.get("paper", {})
            figures = {"terms": counted(cell["terms"], cell["folded"])}
            if name != "wavefunction":
                figures["goldstone"] = f"{cell['goldstone']:,}"
            line += [
                (text if cell["terms"] else "-") + "*" * (field in paper) for field, text in figures.items()
            ]
            for field, printed in paper.items():
                what = "Goldstone diagrams" if field == "goldstone" else f"{name} terms"
                notes.append(f"* Order {row['order']}: the paper prints {printed} {what}, {cell['reason']}.")
        lines.append(line)
    header = [
        "order",
        "wavefunction",
        "valence energy",
        "Goldstone",
        "core energy",
        "Goldstone",
        "Z_wv",
        "Goldstone",
    ]
    print_table(header, lines, right=True)
    print("\nFolded terms are counted apart, in brackets.", *notes, sep="\n")


@app.command()
def status(json: Json = False, db: Db = DEFAULT_DB, theory: TheoryName = DEFAULT_THEORY) -> None:
    """Say what the store holds."""
    with open_store(db, theory) as store:
        found = store.status()
    if json:
        print_json(found)
        return
    if found["format"] is None:
        print(f"{db}: no store yet; 'postwick derive' makes one")
        return
    print(f"{db}: {found['terms']:,} terms, {format_bytes(found['bytes'])}, format {found['format']}")
    for each in found["theories"]:
        print(f"\ntheory {each['theory']} (rules {each['fingerprint']}), finished orders:")
        rows = [(row["target"], row["order"], row["terms"], row["folded"]) for row in each["orders"]]
        rows += [(row["name"], None, row["terms"], None) for row in each["saved"]]
        print_table(["target", "order", "terms", "folded"], rows)
    if found["unfinished"]:
        print(f"\n{found['unfinished']:,} terms are from an unfinished derivation; run it again to go on.")
    if evaluations := found["evaluations"]:
        print("\nevaluated on:")
        print_table(
            list(evaluations[0]),
            [list({**row, "digest": row["digest"][:12]}.values()) for row in evaluations],
        )


@app.command()
def check(json: Json = False, db: Db = DEFAULT_DB, theory: TheoryName = DEFAULT_THEORY) -> None:
    """Audit the store, and derive every term again from its parents."""
    with open_store(db, theory) as store:
        audit = store.check()
    if json:
        print_json({"ok": audit.ok, **vars(audit)})
    elif audit.ok:
        print(f"{db} is sound: {audit.terms:,} terms, with the right counts and parents")
    else:
        print(f"{db} has faults:", *audit.problems, sep="\n  ")
    raise typer.Exit(not audit.ok)


@app.command()
def rules(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A rule, such as 2e,1c or g:1e.")
    ] = None,
    json: Json = False,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """List the theory's rules, or print one as the paper's formula."""
    with open_store(db, theory) as store:
        found = store.rules(name)
    if json:
        print_json(found)
    elif name:
        print("\n\n".join(rule["formula"] for rule in found))
    else:
        rows = [
            (
                r["operator"],
                r["name"],
                r["factor"],
                r["phase"],
                ", ".join(r["indices"]) + "  (plain)" * r["plain"],
            )
            for r in found
        ]
        print_table(["operator", "rule", "factor", "phase", "indices"], rows)
