"""The engine's own questions to a store."""

from typing import Any, NamedTuple

from sqlalchemy import Select, func, select

from ..algebra.targets import TARGETS
from . import upgrade
from .catalog import Catalog
from .database import Database
from .schema import evaluations, families, members, orders, terms, theories

SAVED_ORDER = 0
"""The order that a saved result is filed under."""

_SIZE = families.c.last_term - families.c.first_term + 1


class Found(NamedTuple):
    id: int
    coefficient: str


def find(catalog: Catalog, key: str) -> list[Found]:
    """The theory's terms with a key. Only a user's own term can be there twice, in several results."""
    query = (
        select(terms.c.id, terms.c.coefficient)
        .join(members, (members.c.family_id == terms.c.family_id) & (members.c.theory_id == catalog.id))
        .where(terms.c.key == key.encode(errors="replace").decode())
        .order_by(terms.c.id.desc())
    )
    return [Found(*row) for row in catalog.db.rows(query)]


def families_of(catalog: Catalog, target: str, order: int) -> Select[Any]:
    """A query for the families of one of the theory's orders."""
    mine = (members.c.family_id == families.c.id) & (members.c.theory_id == catalog.id)
    wanted = families.c.target == target, families.c.pt_order == order
    return select(families).join(members, mine).where(*wanted).order_by(families.c.id)


def term_ids(catalog: Catalog, target: str, order: int) -> list[int]:
    found = catalog.db.rows(families_of(catalog, target, order))
    return [id for family in found for id in range(family.first_term, family.last_term + 1)]


def reusable(catalog: Catalog) -> dict[tuple[str, int], int]:
    """How many stored terms of each order are this theory's, or are left from an interrupted run."""
    others = select(members.c.family_id).where(members.c.theory_id.is_distinct_from(catalog.id))
    own = select(members.c.family_id).where(members.c.theory_id == catalog.id)
    query = (
        select(families.c.target, families.c.pt_order, func.sum(_SIZE))
        .where(families.c.id.in_(own) | families.c.id.not_in(others))
        .group_by(families.c.target, families.c.pt_order)
    )
    return {(target, order): size for target, order, size in catalog.db.rows(query)}


def status(db: Database) -> dict[str, Any]:
    finished = db.rows(select(orders).order_by(orders.c.target, orders.c.pt_order))
    listed = []
    for theory in db.rows(select(theories).order_by(theories.c.id)):
        own = [row for row in finished if row.theory_id == theory.id]
        derived = [
            {"target": row.target, "order": row.pt_order, "terms": row.terms, "folded": row.folded}
            for target in TARGETS
            for row in own
            if row.target == target
        ]
        saved = [{"name": row.target, "terms": row.terms} for row in own if row.target not in TARGETS]
        listed.append(
            {"theory": theory.label, "fingerprint": theory.fingerprint, "orders": derived, "saved": saved}
        )
    inputs = select(evaluations.c.input, evaluations.c.digest, evaluations.c.valence, evaluations.c.bra)
    return {
        "path": str(db.path),
        "format": upgrade.known_revisions()[-1],
        "bytes": db.path.stat().st_size,
        "terms": db.scalar(select(func.sum(_SIZE))) or 0,
        "theories": listed,
        "evaluations": [row._asdict() for row in db.rows(inputs.order_by(evaluations.c.id))],
    }
