"""What a rule does to a time-ordered term, which depends only on the term's open lines.

A pattern such as ``1122/aab/11`` lists the vertex of each open particle line, the vertex of each
open hole line, and then for each vertex the connected part that it belongs to (named after the part's
first open vertex, or ``-`` if it has no open line). Many terms share a pattern, so the rules are
interpreted once for all of them.
"""

from functools import lru_cache
from typing import NamedTuple

from .antisymmetriser import antisymmetrise
from .indices import reversal_sign
from .rule import Vertex
from .scalar import VALENCE_LINE, Labels, scalar_product
from .steps import HOLES, PARTICLES

ZEROTH_PATTERN = "//"

_BIT = {letter: 1 << vertex for letters in (PARTICLES, HOLES) for vertex, letter in enumerate(letters)}

Move = tuple[str, str, int, int, int]
"""The step that it adds to the key; the new pattern; the antisymmetriser's weight; the number of
connected parts; and how many particle lines the part with the new vertex has open."""


def moves(pattern: str, vertex: Vertex, closing: bool = False) -> list[Move]:
    """Every distinct way to apply a rule.

    A result in which the new vertex's part has no open line is unlinked, and is left out. With
    ``closing`` it is kept if that part is the whole term, as a diagram of the core.
    """
    particles, holes, parts = pattern.split("/")
    rule, time = vertex.rule, len(parts)
    new_particles, new_holes = PARTICLES[time] * rule.new_excited, HOLES[time] * rule.new_core
    new_bit = 1 << time if new_particles or new_holes else 0
    x = len(particles) - rule.excited + rule.new_excited
    mark = "v" * rule.valence
    hole_choices = _choices(holes, rule.core)
    found = []
    for taken, rest, weight, touched, left in _choices(particles, rule.excited):
        step, opened = vertex.head + taken, f"{rest}{new_particles}/"
        for holes_taken, holes_rest, holes_weight, holes_touched, holes_left in hole_choices:
            joined, count, linked, apart = _join(parts, touched | holes_touched, left | holes_left | new_bit)
            if linked or (closing and not count):
                excitation = x - sum(map(particles.count, apart)) if apart else x
                result = f"{opened}{holes_rest}{new_holes}/{joined}"
                found.append((step + holes_taken + mark, result, weight * holes_weight, count, excitation))
    return found


@lru_cache(maxsize=1 << 15)
def _choices(lines: str, count: int) -> list[tuple[str, str, int, int, int]]:
    """The antisymmetriser on a string of lines: taken, left, weight, and both as sets of vertices."""
    result = []
    for choice in antisymmetrise(lines, count):
        taken, rest = ("".join([lines[i] for i in positions]) for positions in (choice.taken, choice.rest))
        result.append((taken, rest, choice.weight, _vertices(taken), _vertices(rest)))
    return result


def _vertices(lines: str) -> int:
    return sum({_BIT[letter] for letter in lines})


@lru_cache(maxsize=1 << 17)
def _join(parts: str, touched: int, still_open: int) -> tuple[str, int, bool, str]:
    """Merge the parts that a new vertex touches.

    Gives the new parts, their number, whether the merged one has an open line, and the vertices of
    the others.
    """
    merged = {label for vertex, label in enumerate(parts) if touched >> vertex & 1} | {"new"}
    name, labels, apart = "", "", ""
    for vertex, label in enumerate((*parts, "new")):
        if not still_open >> vertex & 1:
            label = "-"
        elif label in merged:
            label = name = name or PARTICLES[vertex]
        else:
            apart += PARTICLES[vertex]
        labels += label
    return labels, len(set(labels) - {"-"}), bool(name), apart


class Link(NamedTuple):
    """One connected way to close a ket with a bra."""

    absorbed: tuple[str, ...]
    """For each of the bra's vertices, latest of its own order first: particles, holes, valence mark."""
    weight: int


@lru_cache(maxsize=1 << 14)
def links(bra: str, ket: str, bra_valence: bool, ket_valence: bool, core: bool) -> list[Link]:
    """The connected terms of a scalar product: the valence ones, or with ``core`` those with δ_wv.

    The weight is for a bra whose vertices have the particles and the holes of each group reversed,
    which is their standard order in the closed diagram.
    """
    ket_particles, ket_holes, ket_parts = ket.split("/")
    bra_particles, bra_holes, bra_parts = bra.split("/")
    bra_particles, bra_holes = bra_particles[::-1], bra_holes[::-1]
    sign = reversal_sign(len(bra_particles), len(bra_holes))
    size = len(bra_parts)
    # The connected parts, as bits: the ket's come first, and the bra's after them.
    ket_part = {
        letters[vertex]: _BIT[label]
        for vertex, label in enumerate(ket_parts)
        if label != "-"
        for letters in (PARTICLES, HOLES)
    }
    bra_part = [_BIT.get(label, 0) << len(ket_parts) for label in bra_parts]
    whole = sum({*ket_part.values(), *bra_part})
    particle_ends = [PARTICLES.index(letter) for letter in bra_particles]
    hole_ends = [HOLES.index(letter) for letter in bra_holes]

    found = []
    strings = Labels(bra_particles, bra_holes, bra_valence), Labels(ket_particles, ket_holes, ket_valence)
    for excited, holes, weight in scalar_product(*strings):
        if core != (bra_valence and excited[-1] == VALENCE_LINE):
            continue
        absorbed, bonds = [""] * (3 * size), set()
        for slot, lines, ends, positions in (
            (0, ket_particles, particle_ends, excited),
            (1, ket_holes, hole_ends, holes),
        ):
            for end, position in zip(ends, positions, strict=False):
                if position == VALENCE_LINE:
                    absorbed[3 * (size - 1 - end) + 2] = "v"
                else:
                    absorbed[3 * (size - 1 - end) + slot] += lines[position]
                    bonds.add(ket_part[lines[position]] | bra_part[end])
        if _connected(bonds, whole):
            found.append(Link(tuple(absorbed), sign * weight))
    return found


def _connected(bonds: set[int], whole: int) -> bool:
    reached, before = whole & -whole, 0
    while reached != before:
        before = reached
        for bond in bonds:
            if bond & reached:
                reached |= bond
    return reached == whole
