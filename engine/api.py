"""The library's front door. Every command is one method of ``Store``.

NumPy, networkx, SymPy and Alembic are imported by the methods that need them, to keep start-up short.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TextIO

from . import table as table_one
from .algebra.canonical import stored_term
from .algebra.steps import stored_key
from .algebra.targets import MAX_ORDER, TARGETS, check_request, orders_through
from .algebra.term import Term
from .defaults import DEFAULT_DB, DEFAULT_MEMORY, DEFAULT_THEORY, MAX_TERMS
from .derive.estimate import Estimate, Order, admit, estimate
from .derive.recursion import Derivation
from .errors import InputError
from .progress import Progress
from .render.selection import Entry, Terms
from .render.theorem import theorem
from .store import files, lookup
from .store.catalog import Catalog, Count, stored_theories
from .store.database import Database
from .store.query import Rows
from .theory import Theory, is_theory, load_theory

if TYPE_CHECKING:
    import networkx as nx

    from .algebra.expression import Expression
    from .derive.audit import Audit
    from .numeric.results import Evaluation
    from .numeric.verify import Verification

File = str | PathLike[str]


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
        self.path = Path(path).absolute()
        self.max_terms = max_terms
        self._progress = progress or Progress()
        self._opened: Catalog | None = None
        self.theory = theory if isinstance(theory, Theory) else self._find_theory(theory)

    def close(self) -> None:
        if self._opened:
            self._opened.db.close()
            self._opened = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Store({str(self.path)!r}, theory={self.theory.name!r})"

    def derive(self, target: str, order: int) -> int:
        """Derive everything of a target through an order. Returns how many terms were new."""
        derived = self._require(orders_through(target, order))
        if self._catalog().db.writable:
            self._catalog().register()
        return derived

    def estimate(self, target: str, order: int) -> Estimate:
        """The exact number of terms through an order, and the likely disk use. It opens no file."""
        check_request(target, order)
        return estimate(self.theory, target, order)

    def table(self, order: int = 4) -> list[dict[str, Any]]:
        """The paper's Table I, with the energies beside it: a row for each order from 0."""
        check_request(table_one.COLUMNS[0], order)
        targets = [t for t in table_one.COLUMNS if order >= TARGETS[t].first_order and self._has(t)]
        self._require([request for target in targets for request in orders_through(target, order)])
        compare = self.theory.name == DEFAULT_THEORY
        return table_one.table(self._catalog().finished(), order, compare)

    def status(self) -> dict[str, Any]:
        """What the store holds, for every theory in it."""
        return lookup.status(self._catalog().db if files.has_content(self.path) else None, self.path)

    def counts(self, target: str) -> dict[int, Count]:
        """The terms, folded terms and Goldstone diagrams of each finished order. It derives nothing."""
        return {n: count for (name, n), count in sorted(self._finished().items()) if name == target}

    def rules(self, name: str | None = None) -> list[dict[str, Any]]:
        """The theory's records, or those of one name, each with its ``operator`` and its ``formula``."""
        vertices = self.theory.vertices if name is None else self.theory.find(name)
        return [{"operator": v.tensor, **v.rule.record(), "formula": theorem(v)} for v in vertices]

    def terms(self, target: str, order: int | None = None, where: str | None = None) -> Terms:
        """One order of a target, or a saved result; ``where`` is an SQL condition on ``diagrams``."""
        stored_order = self._select(target, order)
        source = (
            f"(SELECT * FROM diagrams WHERE target = ? AND pt_order = ?) AS diagrams WHERE (\n{where or 1}\n)"
        )

        def entries() -> Iterator[Entry]:
            for row in self.sql(
                f"SELECT * FROM {source} ORDER BY folded, key", (target, stored_order)
            ).dicts():
                yield Entry(stored_term(row["key"], Fraction(row["coefficient"])), row)

        def count() -> int:
            [(number,)] = self.sql(f"SELECT count(*) FROM {source}", (target, stored_order))
            return int(number)

        def ancestry(keys: Iterable[str]) -> nx.DiGraph[str]:
            return self.ancestors(*keys)

        # A bad condition fails here, before anything is written.
        columns = self.sql(f"SELECT * FROM {source} LIMIT 0", (target, stored_order)).columns
        shown = order if target in TARGETS else None
        return Terms(target, shown, self.theory.name, where, entries, count, ancestry, columns=columns)

    def term(self, key: str) -> Term:
        """The term with this key, with its coefficient."""
        parent = stored_key(key)
        term = stored_term(parent, Fraction(self._find(parent)[0].coefficient))
        if parent == key:
            return term
        Term.from_key(key)
        return next(diagram for diagram in term.goldstone() if diagram.key == key)

    def sql(self, query: str, parameters: Sequence[Any] | Mapping[str, Any] = ()) -> Rows:
        """Run a read-only query. The views show this theory; ``main.diagrams`` shows all."""
        return Rows(self.path, self._catalog(create=False).label, query, parameters)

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
        if isinstance(output, str | PathLike) and Path(output).exists() and Path(output).samefile(self.path):
            raise InputError(f"{output} is the store itself; give the export another name")
        return (terms.goldstone() if goldstone else terms).export(format, output, **options)

    def ancestors(self, *keys: str) -> nx.DiGraph[str]:
        """The terms and all that they were made from, back to the zeroth order."""
        from . import provenance

        ids = [found.id for key in keys for found in self._find(key)]
        return provenance.ancestors(self._catalog(), ids)

    def descendants(self, key: str, max_order: int = MAX_ORDER) -> nx.DiGraph[str]:
        """A term and all that has been derived from it so far."""
        from . import provenance

        ids = [found.id for found in self._find(key)]
        return provenance.descendants(self._catalog(), ids, max_order)

    def graph(self, target: str, order: int | None = None) -> nx.DiGraph[str]:
        """A whole order, or a saved result, with the parents of its terms."""
        from . import provenance

        request = target, self._select(target, order)
        provenance.check_size(self._catalog().finished()[request].total)
        return provenance.with_parents(self._catalog(), lookup.term_ids(self._catalog(), *request))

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
        return evaluate(request, self.theory, self._holding)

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

        return verify(self.theory, self._holding, order, seed, n_core, n_excited)

    def check(self) -> Audit:
        """Audit the whole store: SQLite's integrity, the counts, and every term against its parents."""
        from .derive.audit import audit

        return audit(self._catalog(create=False).db)

    def save(self, name: str, expression: Expression, *, replace: bool = False) -> None:
        """Keep an expression and its provenance. The name then works wherever a target does."""
        from .store.saved import save

        save(self._catalog(), name, expression, replace)
        self._catalog().db.settle()

    def load(self, name: str) -> Expression:
        """A saved expression, with its provenance."""
        from .store.saved import load

        if name in TARGETS:
            raise InputError(f"{name} is a target, not a saved result; read it with Store.terms")
        self._select(name, None)
        return load(self._catalog(), name)

    def _catalog(self, create: bool = True) -> Catalog:
        if not self._opened:
            self._opened = Catalog(Database(self.path, self._progress, create), self.theory)
        return self._opened

    def _find_theory(self, source: File) -> Theory:
        if not is_theory(source) and files.has_content(self.path):
            with Store(self.path) as default:
                if theory := stored_theories(default._catalog().db).get(str(source)):
                    return theory
        return load_theory(source)

    def _finished(self) -> dict[Order, Count]:
        return self._catalog().finished() if files.has_content(self.path) else {}

    def _has(self, target: str) -> bool:
        return bool(self.theory.observable) or not TARGETS[target].observable

    def _require(self, requests: Iterable[Order]) -> int:
        """Derive those of the orders that are not finished."""
        finished = self._finished()
        missing = [request for request in requests if request not in finished]
        if not missing:
            return 0
        if not all(self._has(target) for target, _ in missing):
            raise InputError(f"the theory {self.theory.name} has no observable, and so no matrix elements")
        stored = lookup.reusable(self._catalog()) if files.has_content(self.path) else {}
        admit(self.theory, missing, stored, files.free_bytes(self.path), self.max_terms)
        derivation = Derivation(self._catalog())
        for request in missing:
            derivation.order(*request)
        self._catalog().db.settle()
        return derivation.derived

    def _holding(self, requests: Iterable[Order]) -> Catalog:
        self._require(requests)
        return self._catalog()

    def _select(self, target: str, order: int | None) -> int:
        """Make sure of one order of a target, or of a saved result. Gives its order in the store."""
        if target in TARGETS:
            if order is None:
                raise InputError(f"say which order of {target} you want (--order)")
            check_request(target, order)
            self._require([(target, order)])
            return order
        saved = [name for name, _ in self._finished()]
        if target not in saved:
            known = ", ".join(dict.fromkeys([*TARGETS, *saved]))
            raise InputError(f"unknown target {target!r}: choose one of {known}")
        return lookup.SAVED_ORDER

    def _find(self, key: str) -> list[lookup.Found]:
        """Where a key is stored. A Goldstone diagram's key finds the term that it came from."""
        exists = files.has_content(self.path)
        if exists and (found := lookup.find(self._catalog(), key)):
            return found
        term = Term.from_key(key)
        if term.target:
            self._require([(term.target, len(term.factors))])
            if found := lookup.find(self._catalog(), stored_key(key)):
                return found
        raise InputError(f"the theory {self.theory.name} has no term {key} in {self.path}")
