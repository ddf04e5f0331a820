"""Compiled loops over the states and the elements of a tensor."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from ..operations import Array
from .compiled import compiled, step


class ByState(NamedTuple):
    """A number for each state of some legs, sector after sector."""

    numbers: Array
    offsets: Array
    """By total and parity: where a sector begins, or −1 if it is left out."""


class TileStates(NamedTuple):
    """The arrays of a ``CoupledBasis`` that say where each tile's states are."""

    choices: Array
    parities: Array
    starts: Array
    paths: Array


class Rows(NamedTuple):
    """Some rows of a tensor's matrices."""

    elements: Array
    """A complex one is two real ones."""
    parts: int
    spans: Array
    """For each sector: its total and parity, and then what ``Shape.spans`` has."""
    first: Array
    end: Array
    """By total and parity."""


@compiled
def sum_over_states(tiles: TileStates, firsts: Array, values: Array, room: Array, sums: ByState) -> None:
    """For each state of some legs, add up what its radial functions have in ``values[leg, orbital]``.

    ``firsts[leg, shell]`` is the first orbital of each shell.
    """
    for tile in range(len(tiles.choices)):
        count, room[0] = 1, 0.0
        for leg in range(tiles.choices.shape[1] - 1, -1, -1):
            first, end = firsts[leg, tiles.choices[tile, leg]], firsts[leg, tiles.choices[tile, leg] + 1]
            for orbital in range(end - 1, first - 1, -1):
                for n in range(count):
                    room[(orbital - first) * count + n] = room[n] + values[leg, orbital]
            count *= end - first
        for total in range(tiles.starts.shape[1]):
            offset = sums.offsets[total, tiles.parities[tile]]
            if offset >= 0:
                for path in range(tiles.paths[tile, total]):
                    states = sums.numbers[offset + tiles.starts[tile, total] + path * count :]
                    for n in range(count):
                        states[n] = room[n]


@compiled
def divide(old: Rows, rows: ByState, columns: ByState, power: int, least: float, out: Array) -> bool:
    """out = old / (row + column)^power, and 0 where that sum is under ``least`` in size.

    Gives whether anything but 0 stood over such a sum.
    """
    doubtful = 0
    for span in old.spans:
        total, parity, width = span[0], span[1], span[5] * old.parts
        gaps = columns.numbers[columns.offsets[total, parity] * old.parts :]
        for i in range(old.first[total, parity], old.end[total, parity]):
            start, energy = _row_start(span, i, old.parts), rows.numbers[rows.offsets[total, parity] + i]
            given, new = old.elements[start:], out[start:]
            for k in range(width):
                gap = energy + gaps[k]
                singular = abs(gap) < least
                doubtful += singular & (given[k] != 0)
                new[k] = 0.0 if singular else given[k] / gap
            for _ in range(1, power):
                for k in range(width):
                    if new[k]:
                        new[k] /= energy + gaps[k]
    return doubtful > 0


@step
def _row_start(span: Array, row: int, parts: int) -> int:
    return int((span[2] + (row - span[3]) * span[5]) * parts)


class Spreading(NamedTuple):
    """A side gains a leg for the summands k. Its state n becomes those at ``firsts[n] + k × steps[n]``."""

    firsts: ByState
    steps: Array
    in_rows: bool


@compiled
def spread_states(tiles: TileStates, sizes: Array, after: Array, summands: int, out: Spreading) -> None:
    """A tile has so many radial states in all, and so many of the legs ``after`` the new one."""
    for tile in range(len(sizes)):
        for total in range(tiles.starts.shape[1]):
            offset = out.firsts.offsets[total, tiles.parities[tile]]
            if offset >= 0:
                start = tiles.starts[tile, total]
                for run in range(start, start + tiles.paths[tile, total] * sizes[tile], after[tile]):
                    for n in range(after[tile]):
                        out.firsts.numbers[offset + run + n] = summands * run + n
                        out.steps[offset + run + n] = after[tile]


@compiled
def times_summands(
    plain: Rows,
    rows: ByState,
    columns: ByState,
    pivots: Array,
    first: int,
    spreading: Spreading,
    room: Array,
    out: tuple[Array, Array, Array],
) -> None:
    """Some rows of a tensor times each f_k(row + column) of ``cauchy.Summands``.

    ``out`` is the elements of the result and its ``Shape.addresses``.
    """
    (elements, offsets, widths), parts, rest, value = out, plain.parts, room[0], room[1]
    for span in plain.spans:
        total, parity, width = span[0], span[1], span[5] * parts
        new_width = widths[total, parity] * parts
        if not new_width:
            continue
        gaps, origin = (
            columns.numbers[columns.offsets[total, parity] * parts :],
            offsets[total, parity] * parts,
        )
        states = spreading.firsts.offsets[total, parity]
        firsts, steps = spreading.firsts.numbers[states:], spreading.steps[states:]
        for i in range(plain.first[total, parity], plain.end[total, parity]):
            given = plain.elements[_row_start(span, i, parts) :]
            energy = rows.numbers[rows.offsets[total, parity] + i]
            for n in range(width):
                rest[n] = given[n]
            for k in range(len(pivots)):
                if spreading.in_rows and k >= first:
                    line = elements[origin + (firsts[i] + (k - first) * steps[i]) * new_width :]
                    _next_summand(rest, energy, gaps, pivots[k], width, line)
                    continue
                _next_summand(rest, energy, gaps, pivots[k], width, value)
                if k >= first:
                    _put(value, firsts, steps, k - first, span[5], parts, elements[origin + i * new_width :])


@step
def _next_summand(rest: Array, energy: float, gaps: Array, pivot: float, width: int, out: Array) -> None:
    """``rest`` goes from the elements times r_k to the same times r_(k+1)."""
    above, below, size = energy - pivot, energy + pivot, sqrt(-2 * pivot)
    for n in range(width):
        share = rest[n] / (below + gaps[n])
        out[n], rest[n] = size * share, share * (above + gaps[n])


@step
def _put(values: Array, firsts: Array, steps: Array, k: int, count: int, parts: int, line: Array) -> None:
    for part in range(parts):
        for n in range(count):
            line[np.uint64((firsts[n] + k * steps[n]) * parts + part)] = values[np.uint64(n * parts + part)]
