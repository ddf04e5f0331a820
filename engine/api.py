"""The library's front door. Every command is one method of ``Store``.

NumPy, networkx, SymPy and Alembic are imported by the methods that need them, to keep start-up short.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TextIO

from . import table as table_one
from .algebra.canonical import stored_term
from .algebra.steps import stored_key
from .algebra.targets import MAX_ORDER, TARGETS, check_request, orders_through
from .algebra.term import Term
from .defaults import DEFAULT_DB, DEFAULT_MEMORY, DEFAULT_THEORY, MAX_TERMS
from .derive.estimate import Estimate, estimate
from .errors import InputError
from .progress import Progress
from .render.selection import Entry, Terms
from .render.theorem import theorem
from .store import lookup
from .store.catalog import Count
from .store.query import Rows
from .theory import Theory
from .units import whole
from .workspace import File, Workspace

if TYPE_CHECKING:
    import networkx as nx

    from .algebra.expression import Expression
    from .derive.audit import Audit
    from .numeric.results import Evaluation
    from .numeric.verify import Verification


class Store:
    """One theory's terms in an SQLite file. Methods derive what they miss.

    ``theory`` is a built-in name, a theory file, or the label of a theory that the store holds.
    A request that would add more than ``max_terms`` terms is refused.
    """

    def __init__(
        self,
        path: File = DEFAULT_DB,
        theory: File | Theory = DEFAULT_THEORY,
        *,
        max_terms: int = MAX_TERMS,
        progress: Progress | None = None,
    ) -> None:
        self._work = Workspace(path, theory, max_terms, progress or Progress())
        self.path, self.theory = self._work.path, self._work.theory

    def close(self) -> None:
        """Let go of the file. The next call opens it again."""
        self._work.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r}, theory={self.theory.name!r})"

    def derive(self, target: str, order: int) -> int:
        """Derive everything of a target through an order. Returns how many terms were new."""
        return self._work.require(orders_through(target, order))

    def estimate(self, target: str, order: int) -> Estimate:
        """The exact number of terms through an order, and the likely disk use. It opens no file."""
        return estimate(self.theory, target, check_request(target, order))

    def table(self, order: int = 4) -> list[dict[str, Any]]:
        """The paper's Table I, with the energies beside it: a row for each order from 0."""
        order = check_request(table_one.COLUMNS[0], order)
        targets = [t for t in table_one.COLUMNS if order >= TARGETS[t].first_order and self._work.has(t)]
        self._work.require([request for target in targets for request in orders_through(target, order)])
        compare = self.theory.name == DEFAULT_THEORY
        return table_one.table(self._work.catalog().finished(), order, compare)

    def status(self) -> dict[str, Any]:
        """What the store holds, for every theory in it."""
        return lookup.status(self._work.catalog().db if self._work.exists else None, self.path)

    def counts(self, target: str) -> dict[int, Count]:
        """The terms, folded terms and Goldstone diagrams of each finished order. It derives nothing."""
        return {n: count for (name, n), count in sorted(self._work.finished().items()) if name == target}

    def rules(self, name: str | None = None) -> list[dict[str, Any]]:
        """The theory's records, or those of one name, each with its ``operator`` and its ``formula``."""
        vertices = self.theory.vertices if name is None else self.theory.find(name)
        return [{"operator": v.tensor, **v.rule.record(), "formula": theorem(v)} for v in vertices]

    def terms(self, target: str, order: int | None = None, where: str | None = None) -> Terms:
        """One order of a target, or a saved result; ``where`` is an SQL condition on ``diagrams``."""
        stored_order = self._work.select(target, order)
        order_rows = "(SELECT * FROM diagrams WHERE target = ? AND pt_order = ?) AS diagrams"

        def select(columns: str, ending: str = "") -> Rows:
            query = f"SELECT {columns} FROM {order_rows} WHERE (\n{where or 1}\n) {ending}"
            return self.sql(query, (target, stored_order))

        def entries() -> Iterator[Entry]:
            for row in select("*", "ORDER BY folded, key").dicts():
                yield Entry(stored_term(row["key"], Fraction(row["coefficient"])), row)

        def count() -> int:
            [(number,)] = select("count(*)")
            return int(number)

        def ancestry(keys: Iterable[str]) -> nx.DiGraph[str]:
            from . import provenance

            ids = [found.id for key in keys for found in self._work.find(key) if found.target == target]
            return provenance.ancestors(self._work.catalog(), ids)

        # A bad condition fails here, before anything is written.
        columns = select("*", "LIMIT 0").columns
        shown = stored_order if target in TARGETS else None
        return Terms(target, shown, self.theory.name, where, entries, count, ancestry, columns=columns)

    def term(self, key: str | Term) -> Term:
        """The term with this key, with its coefficient."""
        parent = stored_key(key := _key(key))
        term = stored_term(parent, Fraction(self._work.find(parent)[0].coefficient))
        if parent == key:
            return term
        Term.from_key(key)
        return next(diagram for diagram in term.goldstone() if diagram.key == key)

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> Rows:
        """Run a read-only query. The views show this theory; ``main.diagrams`` shows all."""
        return Rows(self.path, self._work.catalog(create=False).id, query, parameters)

    def export(
        self,
        target: str,
        order: int | None = None,
        *,
        format: str,
        output: File | TextIO | None = None,
        where: str | None = None,
        goldstone: bool = False,
        **options: bool,
    ) -> str | None:
        """Write terms as latex, svg, html, numpy, json or csv. With no ``output``, return the text."""
        from .render.export import check_format

        check_format(format, **options)
        terms = self.terms(target, order, where)
        terms = terms.goldstone() if goldstone else terms
        if isinstance(output, str | PathLike):
            terms = terms._tracked(self._work.progress)
        return terms.export(format, output, **options)

    def ancestors(self, *keys: str | Term) -> nx.DiGraph[str]:
        """The terms and all that they were made from, back to the zeroth order."""
        from . import provenance

        ids = [self._work.find(_key(key))[0].id for key in keys]
        return provenance.ancestors(self._work.catalog(), ids)

    def descendants(self, key: str | Term, max_order: int = MAX_ORDER) -> nx.DiGraph[str]:
        """A term and all that has been derived from it so far."""
        from . import provenance

        ids = [found.id for found in self._work.find(_key(key))]
        return provenance.descendants(self._work.catalog(), ids, whole(max_order, "max_order"))

    def graph(self, target: str, order: int | None = None) -> nx.DiGraph[str]:
        """A whole order, or a saved result, with the parents of its terms."""
        from . import provenance

        request = target, self._work.select(target, order)
        provenance.check_size(self._work.catalog().finished()[request].total)
        return provenance.with_parents(self._work.catalog(), lookup.term_ids(self._work.catalog(), *request))

    def evaluate(
        self,
        source: Any,
        order: int,
        *,
        valence: int | None = None,
        bra: int | None = None,
        operator: Any = None,
        target: str | None = None,
        core: Sequence[int] | None = None,
        memory: int | str = DEFAULT_MEMORY,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> Evaluation:
        """Evaluate the diagrams through an order on a file of integrals or a PySCF mean field."""
        from .numeric.evaluation import Request, evaluate

        request = Request(source, order, valence, bra, operator, target, core, memory, workers, scheduler)
        return evaluate(request, self.theory, self._work.holding)

    def verify(
        self,
        order: int | None = None,
        *,
        seed: int = 0,
        n_core: int | None = None,
        n_excited: int | None = None,
    ) -> Verification:
        """Compare the stored diagrams with perturbation theory in determinants, on a random model."""
        from .numeric.verify import verify

        return verify(self.theory, self._work.holding, order, seed, n_core, n_excited)

    def check(self) -> Audit:
        """Audit the whole store: SQLite's integrity, the counts, and every term against its parents."""
        from .derive.audit import audit

        return audit(self._work.catalog(create=False).db)

    def save(self, name: str, expression: Expression, *, replace: bool = False) -> None:
        """Keep an expression and its provenance. The name then works wherever a target does."""
        from .store.saved import save

        save(self._work.catalog(), name, expression, replace)
        self._work.catalog().db.settle()

    def load(self, name: str) -> Expression:
        """A saved expression, with its provenance."""
        from .store.saved import load

        if name in TARGETS:
            raise InputError(f"{name} is a target, not a saved result; read it with Store.terms")
        self._work.select(name, None)
        return load(self._work.catalog(), name)


def _key(key: str | Term) -> str:
    if not isinstance(key, str | Term):
        raise InputError(f"give a key or a term, not {type(key).__name__}")
    return key if isinstance(key, str) else key.key
