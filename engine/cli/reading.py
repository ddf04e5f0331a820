"""The commands that show, query, trace and export terms."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from ..algebra.targets import NORMALIZATION, TARGETS
from ..defaults import DEFAULT_DB, DEFAULT_THEORY, MAX_TERMS
from ..errors import InputError
from .app import Db, Goldstone, Json, MaxTerms, OneOrder, TheoryName, Where, app, open_store
from .terminal import print_table

_NAMED = f"One of {', '.join(TARGETS)}, or a saved result"


@app.command()
def show(
    what: Annotated[str, typer.Argument(metavar="TARGET|KEY", help=f"{_NAMED}, or a term's key.")],
    order: OneOrder = None,
    where: Where = None,
    goldstone: Goldstone = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Print the formulas of one order, or of one term."""
    from ..algebra.normalization import normalization_series
    from ..algebra.steps import looks_like_key
    from ..render.text import formula, series

    with open_store(db, theory, max_terms) as store:
        if looks_like_key(what) and not store.counts(what):
            if where:
                raise InputError("--where picks from a target's terms, and cannot go with a key")
            term = store.term(what)
            for each in term.goldstone() if goldstone else [term]:
                print(f"{each.key}\n  {formula(each)}")
            return
        terms = store.terms(what, order, where)
        terms = terms.goldstone() if goldstone else terms
        number = len(terms)
        print(f"{terms.title}: {number:,} term{'s' * (number != 1)}")
        for term in terms:
            print(f"{term.key}\n  {formula(term)}")
        if what == NORMALIZATION and order:
            print("\nN_v enters the matrix element through (Z is its valence-connected part):")
            print(*(f"  {series(n, normalization_series(n))}" for n in range(3, order + 2)), sep="\n")


@app.command()
def sql(
    query: Annotated[
        str, typer.Argument(metavar="QUERY", help="A SELECT on diagrams, provenance or diagram_values.")
    ],
    json: Json = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Run a read-only SQL query."""
    from ..render.data import write_array, write_table

    if json and csv:
        raise InputError("give --json or --csv, not both")
    with open_store(db, theory) as store:
        rows = store.sql(query)
        if json:
            write_array(rows.dicts(), sys.stdout)
            print()
        elif csv:
            write_table(rows.columns, rows, sys.stdout)
        else:
            print_table(rows.columns, rows)


class GraphFormat(StrEnum):
    tree = "tree"
    graphml = "graphml"
    dot = "dot"
    json = "json"


@app.command()
def trace(
    key: Annotated[str, typer.Argument(metavar="KEY", help="A term's key.")],
    format: Annotated[GraphFormat, typer.Option(help="How to print the graph.")] = GraphFormat.tree,
    descendants: Annotated[bool, typer.Option("--descendants", help="Follow what came from it.")] = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Follow a term back to the zeroth order."""
    from ..algebra.steps import stored_key
    from ..render import trace as writers

    with open_store(db, theory, max_terms) as store:
        graph = store.descendants(key) if descendants else store.ancestors(key)
    if format == GraphFormat.tree:
        lines = writers.tree(graph, stored_key(key), descendants)
    else:
        lines = {"graphml": writers.graphml, "dot": writers.dot, "json": writers.node_link}[format](graph)
    for line in lines:
        print(line)


@app.command()
def export(
    target: Annotated[str, typer.Argument(metavar="TARGET", help=f"{_NAMED}.")],
    format: Annotated[str, typer.Option(metavar="F", help="latex, svg, html, numpy, json or csv.")],
    order: OneOrder = None,
    output: Annotated[str | None, typer.Option("--output", "-o", metavar="FILE", help="Write here.")] = None,
    where: Where = None,
    goldstone: Goldstone = False,
    equations_only: Annotated[
        bool, typer.Option("--equations-only", help="LaTeX: just the equations.")
    ] = False,
    fold_conjugates: Annotated[bool, typer.Option("--fold-conjugates", help="LaTeX: write + c.c.")] = False,
    max_terms: MaxTerms = MAX_TERMS,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
) -> None:
    """Write one order's terms as a document, pictures, data or a program."""
    with open_store(db, theory, max_terms) as store:
        store.export(
            target,
            order,
            format=format,
            output=sys.stdout if output in (None, "-") else output,
            where=where,
            goldstone=goldstone,
            equations_only=equations_only,
            fold_conjugates=fold_conjugates,
        )
