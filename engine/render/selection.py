"""A collection of terms, as the exports take it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, overload

from ..algebra.term import Term
from ..progress import Progress

if TYPE_CHECKING:
    from os import PathLike
    from typing import TextIO

    import networkx as nx


class Entry(NamedTuple):
    term: Term
    row: Mapping[str, Any]
    """Its columns in the ``diagrams`` view."""


@dataclass(frozen=True, repr=False)
class Terms:
    """Terms that stream from the store each time that you iterate."""

    target: str
    """A target, or the name of a saved result."""
    order: int | None
    """None for a saved result."""
    theory: str
    where: str | None
    entries: Callable[[], Iterator[Entry]]
    count: Callable[[], int]
    ancestry: Callable[[Iterable[str]], nx.DiGraph[str]]
    """The provenance graph of some keys, back to the zeroth order."""
    expanded: bool = False
    """Whether these are Goldstone diagrams."""
    columns: Sequence[str] = ()
    """The names in each entry's row."""

    @property
    def title(self) -> str:
        order = "" if self.order is None else f", order {self.order}"
        return f"{self.target}{order}{', Goldstone diagrams' * self.expanded}"

    def __iter__(self) -> Iterator[Term]:
        return (entry.term for entry in self.entries())

    def __len__(self) -> int:
        return self.count()

    @overload
    def __getitem__(self, position: int) -> Term: ...

    @overload
    def __getitem__(self, position: slice) -> list[Term]: ...

    def __getitem__(self, position: int | slice) -> Term | list[Term]:
        wanted = range(len(self))[position]
        if isinstance(wanted, int):
            return next(islice(self, wanted, None))
        forward = wanted if wanted.step > 0 else wanted[::-1]
        found = list(islice(self, forward.start, forward[-1] + 1, forward.step)) if wanted else []
        return found if wanted.step > 0 else found[::-1]

    def goldstone(self) -> Terms:
        """The same sum as Brueckner-Goldstone diagrams. Each keeps the classes of the term it came from."""

        def entries() -> Iterator[Entry]:
            for term, row in self.entries():
                for diagram in term.goldstone():
                    own = {"key": diagram.key, "coefficient": str(diagram.coefficient), "goldstone": 1}
                    yield Entry(diagram, {**row, **own, "conjugate": _conjugate(diagram, row["conjugate"])})

        def count() -> int:
            return sum(row["goldstone"] or len(term.goldstone()) for term, row in self.entries())

        return self if self.expanded else replace(self, entries=entries, count=count, expanded=True)

    def export(
        self, format: str, output: str | PathLike[str] | TextIO | None = None, **options: bool
    ) -> str | None:
        """Write the terms to a file or a stream. With no ``output``, return the text."""
        from .export import export

        return export(self, format, output, **options)

    def _tracked(self, progress: Progress) -> Terms:
        """The same terms, with each pass over them reported."""

        def entries() -> Iterator[Entry]:
            with progress.task("exporting", len(self)) as advance:
                for entry in self.entries():
                    yield entry
                    advance(1)

        return replace(self, entries=entries)

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self):,} terms>"

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from .notebook import bundle

        return bundle(self)


def _conjugate(diagram: Term, partner: str | None) -> str | None:
    return partner and diagram.mirrored().key
