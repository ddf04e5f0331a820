"""The Typer application, and the arguments that its commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..algebra.targets import TARGETS
from ..defaults import DEFAULT_DB, DEFAULT_THEORY, MAX_TERMS

if TYPE_CHECKING:
    from ..api import Store

app = typer.Typer(
    add_completion=False, rich_markup_mode=None, context_settings={"help_option_names": ["-h", "--help"]}
)

Db = Annotated[str, typer.Option("--db", metavar="FILE", help="The SQLite store.")]
TheoryName = Annotated[
    str,
    typer.Option(
        "--theory",
        metavar="NAME|FILE",
        help="hartree-fock, general, two-body-operator, three-body, or a theory file.",
    ),
]
MaxTerms = Annotated[
    int, typer.Option("--max-terms", metavar="N", help="Refuse to derive more new terms than this.")
]
Target = Annotated[str, typer.Argument(metavar="TARGET", help=f"One of {', '.join(TARGETS)}.")]
Through = Annotated[int, typer.Option("--order", metavar="N", help="The highest order.")]
OneOrder = Annotated[
    int | None, typer.Option("--order", metavar="N", help="The order; a saved result has none.")
]
Where = Annotated[
    str | None, typer.Option("--where", metavar="SQL", help="A condition on the diagrams view.")
]
Goldstone = Annotated[bool, typer.Option("--goldstone", help="Expand into Brueckner-Goldstone diagrams.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"postwick {version('postwick')}")
        raise typer.Exit


@app.callback()
def postwick(
    context: typer.Context,
    db: Db = DEFAULT_DB,
    theory: TheoryName = DEFAULT_THEORY,
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Many-body perturbation theory for atoms with one valence electron, by post-Wick theorems.

    Commands derive what they miss, and keep it in the store.
    """
    context.default_map = {context.invoked_subcommand or "": {"db": db, "theory": theory}}


def open_store(db: str, theory: str, max_terms: int = MAX_TERMS) -> "Store":
    from ..api import Store
    from .terminal import TerminalProgress

    return Store(Path(db).expanduser(), theory, max_terms=max_terms, progress=TerminalProgress())
