"""The terms that are made one at a time: folded terms, and closed diagrams.

Each maker takes a job with its parents' terms, and yields the steps, the coefficient and the two
parents of each new term.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import Any

from ..algebra import open_lines
from ..algebra.classes import classify
from ..algebra.indices import reversal_sign
from ..algebra.rule import Vertex
from ..algebra.steps import Fold, Steps, body_of, mirrored, read_steps
from ..algebra.targets import CORE_ENERGY, CORE_MATRIX_ELEMENT, ENERGY, TARGETS, WAVEFUNCTION
from ..store.database import Database
from ..store.families import (
    CLOSED_COLUMNS,
    OPEN_COLUMNS,
    Family,
    Parent,
    insert_families,
    insert_rows,
    next_ids,
    terms_of,
)
from .jobs import Job, lay_out, times

Made = Iterator[tuple[str, str, Parent, Parent | None]]
Maker = Callable[[str, Job, list[Parent], list[Parent]], Made]


def write(db: Database, target: str, order: int, jobs: Sequence[Job]) -> list[Family]:
    """Make the jobs' families and insert them."""
    terms = terms_of(db, {family for job in jobs for family in (job.parent, job.other) if family})
    make: Maker = {WAVEFUNCTION: folds, ENERGY: energies, CORE_ENERGY: energies}.get(target, brackets)
    prefix = f"{TARGETS[target].prefix}{order}-"
    ids = first_family, first_term = next_ids(db)
    rows: list[tuple[Any, ...]] = []
    sizes = []
    for family_id, job in enumerate(jobs, first_family):
        before = len(rows)
        others = terms[job.other.id] if job.other else []
        for body, coefficient, parent, other in make(target, job, terms[job.parent.id], others):
            key, second = prefix + body, other or parent
            rows.append(
                (
                    *(first_term + len(rows), family_id, key, coefficient, parent.id, other and other.id),
                    parent.disconnected | second.disconnected,
                    max(parent.connected_excitation, second.connected_excitation),
                    *((parent.pattern,) if target == WAVEFUNCTION else classify(key, target)),
                )
            )
        sizes.append(len(rows) - before)
    families = lay_out(target, order, zip(jobs, sizes, strict=True), ids)
    insert_families(db, families)
    insert_rows(db, "terms", OPEN_COLUMNS if target == WAVEFUNCTION else CLOSED_COLUMNS, rows)
    return families


def folds(target: str, job: Job, terms: list[Parent], energies: list[Parent]) -> Made:
    """−E_v(k) times a term whose valence operator has been contracted."""
    assert job.other
    for term in terms:
        for energy in energies:
            body = f"{body_of(term.key)}.f{job.other.pt_order}.{body_of(energy.key)}"
            yield body, times(-1, term.coefficient, energy.coefficient), term, energy


def energies(target: str, job: Job, terms: list[Parent], others: list[Parent]) -> Made:
    """One more vertex that leaves a single connected part, with one open line or none."""
    assert job.vertex
    factor = job.vertex.rule.weight(job.parent.particles, job.parent.holes)
    for term in terms:
        stem = _stem(term)
        for step, _result, weight, *_ in _moves(term.pattern, job.vertex, target == CORE_ENERGY):
            yield stem + step, times(term.coefficient, factor, weight), term, None


def brackets(target: str, job: Job, kets: list[Parent], bras: list[Parent]) -> Made:
    """The connected terms of <bra|Z|ket>, or of <bra|ket> if the job has no vertex."""
    assert job.other
    core, vertex, piece = target == CORE_MATRIX_ELEMENT, job.vertex, job.parent.piece
    factor = vertex.rule.weight(piece.particles, piece.holes) if vertex else "1"
    valences = bool(job.other.valence), piece.valence and not (vertex and vertex.rule.valence)
    for ket in kets:
        applied = _moves(ket.pattern, vertex, core) if vertex else [("", ket.pattern, 1, 0, 0)]
        stem = _stem(ket) if vertex else body_of(ket.key) + "+"
        earlier = len(ket.pattern.rpartition("/")[2]) + bool(vertex)
        for bra in bras:
            template, sign = _bra_template(bra.key, earlier)
            template = "." + template if vertex and template else template
            for step, pattern, weight, *_ in applied:
                for absorbed, link in open_lines.links(bra.pattern, pattern, *valences, core):
                    coefficient = times(ket.coefficient, bra.coefficient, factor, sign * weight * link)
                    yield stem + step + template % absorbed, coefficient, ket, bra


def _stem(term: Parent) -> str:
    body = body_of(term.key)
    return body and body + "."


@lru_cache(maxsize=1 << 14)
def _moves(pattern: str, vertex: Vertex, closing: bool) -> list[open_lines.Move]:
    return open_lines.moves(pattern, vertex, closing)


@lru_cache(maxsize=1 << 14)
def _bra_template(key: str, offset: int) -> tuple[str, int]:
    """A term's steps upside down, with gaps for the lines that it takes from the ket, and its sign."""
    steps = read_steps(body_of(key))
    spelled = (
        head if isinstance(step, Fold) else f"{head}%s{particles}%s{holes}%s"
        for step, (head, particles, holes, _) in zip(reversed(steps), mirrored(steps, offset), strict=True)
    )
    return ".".join(spelled), _mirror_sign(steps)


def _mirror_sign(steps: Steps) -> int:
    """The sign of reversing the particles and the holes of every group of slots."""
    sign = 1
    for step in steps:
        if isinstance(step, Fold):
            sign *= _mirror_sign(step.steps)
        else:
            absorbed = len(step.particles) + step.valence, len(step.holes)
            sign *= reversal_sign(step.new_particles, step.new_holes, *absorbed)
    return sign
