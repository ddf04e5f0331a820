"""Extending wavefunction terms by one vertex, in bulk.

The rules are interpreted once for each pattern of open lines. SQLite then joins the parents to those
moves, so that no term passes through Python.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ..algebra.open_lines import moves
from ..algebra.targets import WAVEFUNCTION
from ..store.database import Database
from ..store.families import Family, insert_families, next_ids, terms_of
from .jobs import Job, lay_out, times

_SCRATCH = {
    "parents": "(id INTEGER PRIMARY KEY, stem, coefficient INTEGER, pattern INTEGER, disconnected, excitation)",
    "moves": "(pattern INTEGER, rule INTEGER, number INTEGER, step, result, weight INTEGER, disconnected, "
    "excitation, PRIMARY KEY (pattern, rule, number)) WITHOUT ROWID",
    "products": "(pair INTEGER PRIMARY KEY, coefficient)",
    "jobs": "(family INTEGER PRIMARY KEY, rule INTEGER, first INTEGER, last INTEGER)",
}

_PAIR = 1 << 32

_EXTEND = """
INSERT OR ROLLBACK INTO terms
    (key, family_id, coefficient, parent_id, pattern, disconnected, connected_excitation)
SELECT p.stem || m.step, j.family, c.coefficient, p.id, m.result,
       p.disconnected | m.disconnected, max(p.excitation, m.excitation)
FROM temp.jobs j
CROSS JOIN temp.parents p ON p.id BETWEEN j.first AND j.last
CROSS JOIN temp.moves m ON m.pattern = p.pattern AND m.rule = j.rule
CROSS JOIN temp.products c ON c.pair = p.coefficient + m.weight
ORDER BY j.family, p.id, m.number
"""


class Extender:
    """Writes the unfolded wavefunction families of one order, a batch at a time."""

    def __init__(self, db: Database, order: int) -> None:
        self.db = db
        self.order = order
        self._patterns: dict[str, int] = {}
        self._weights: dict[tuple[str, int], int] = {}
        self._counts: dict[tuple[int, int], int] = {}

    def __call__(self, jobs: Sequence[Job]) -> list[Family]:
        db = self.db
        for name, columns in _SCRATCH.items():
            db.run(f"CREATE TEMP TABLE IF NOT EXISTS {name} {columns}")
            if name != "moves" or not self._counts:
                db.run(f"DELETE FROM temp.{name}")
        patterns, coefficients = self._load_parents({job.parent for job in jobs})
        sizes = self._load_moves(jobs, patterns)
        products = (
            (number * _PAIR + weight_number, times(coefficient, *weight))
            for coefficient, number in coefficients.items()
            for weight, weight_number in self._weights.items()
        )
        db.run_many("INSERT INTO temp.products VALUES (?, ?)", products)

        families = lay_out(WAVEFUNCTION, self.order, zip(jobs, sizes, strict=True), next_ids(db))
        insert_families(db, families)
        plan = (
            (family.id, job.rule_id, job.parent.first_term, job.parent.last_term)
            for family, job in zip(families, jobs, strict=True)
        )
        db.run_many("INSERT INTO temp.jobs VALUES (?, ?, ?, ?)", plan)
        db.run(_EXTEND)
        assert next_ids(db)[1] == families[-1].last_term + 1
        return families

    def _load_parents(self, families: set[Family]) -> tuple[dict[int, Counter[str]], dict[str, int]]:
        """Copy the parents aside. Gives each family's patterns, and a number for each coefficient."""
        patterns: dict[int, Counter[str]] = defaultdict(Counter)
        coefficients: dict[str, int] = {}
        rows = []
        start, dot = f"w{self.order}-", "." * (self.order > 1)
        for family, terms in terms_of(self.db, families).items():
            for id, key, coefficient, pattern, *flags in terms:
                patterns[family][pattern] += 1
                number = coefficients.setdefault(coefficient, len(coefficients))
                pattern_number = self._patterns.setdefault(pattern, len(self._patterns))
                rows.append((id, start + key.partition("-")[2] + dot, number * _PAIR, pattern_number, *flags))
        self.db.run_many("INSERT INTO temp.parents VALUES (?, ?, ?, ?, ?, ?)", rows)
        return patterns, coefficients

    def _load_moves(self, jobs: Sequence[Job], patterns: dict[int, Counter[str]]) -> list[int]:
        """Interpret the rules on the patterns not met before. Gives the number of terms of each job."""
        rows: list[tuple[Any, ...]] = []
        sizes = []
        weights, counts = self._weights, self._counts
        for parent, rule_id, vertex, _ in jobs:
            assert vertex
            size = 0
            for pattern, terms in patterns[parent.id].items():
                number = self._patterns[pattern]
                if (number, rule_id) not in counts:
                    factor = vertex.rule.weight(parent.particles, parent.holes)
                    found = moves(pattern, vertex)
                    counts[number, rule_id] = len(found)
                    for i, (step, result, weight, parts, excitation) in enumerate(found):
                        weight_number = weights.setdefault((factor, weight), len(weights))
                        rows.append(
                            (number, rule_id, i, step, result, weight_number, int(parts > 1), excitation)
                        )
                size += terms * counts[number, rule_id]
            sizes.append(size)
        self.db.run_many("INSERT INTO temp.moves VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)
        return sizes
