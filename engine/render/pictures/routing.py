"""Where each node stands and how each line bends.

Heights are given by time. The columns and bends come from a beam search that adds one node or one
line at a time, from the earliest on, and keeps the cheapest partial pictures.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from .clashes import BENDS, CROSSING, FORBIDDEN, KNEES, REACH, STRAIGHT, Ints, Span, clash

BEAM = 700
_HOPELESS = 2 * CROSSING
"""A partial picture that costs this much more than the best is dropped."""
_VERTEX_GAP, _END_GAP = 4, 2
"""The fewest columns between nodes of vertices at one height, and between loose ends."""


_Group = tuple[list[int], int | None]


class Skeleton(NamedTuple):
    """A diagram without names and arrows. Many diagrams share one."""

    heights: tuple[int, ...]
    vertices: tuple[tuple[int, ...], ...]
    links: tuple[tuple[int, int], ...]
    """The lower and the higher node of each line, sorted."""


class Route(NamedTuple):
    columns: tuple[int, ...]
    bends: tuple[int, ...]


@lru_cache(maxsize=4096)
def route(skeleton: Skeleton) -> Route:
    """Outer lines are fitted in last. If that is costly, try again with each beside its vertex."""
    groups = list(_groups(skeleton))
    inner = {node for vertex in skeleton.vertices for node in vertex}
    outer_last = sorted(groups, key=lambda group: group[0][0] not in inner)
    best = _Search(skeleton).run(outer_last)
    if best.costs[0] > CROSSING and groups != outer_last:
        best = min(best, _Search(skeleton).run(groups), key=lambda search: search.costs[0])
    return Route(tuple(best.columns[0].tolist()), tuple(BENDS[best.bends[0]].tolist()))


def _groups(skeleton: Skeleton) -> Iterator[_Group]:
    """Each node of a vertex, then each fan of loose ends from it, with an earlier node that it hangs on."""
    inner = {node for vertex in skeleton.vertices for node in vertex}
    for vertex in skeleton.vertices:
        for slot, node in enumerate(vertex):
            others = [low + high - node for low, high in skeleton.links if node in (low, high)]
            below = [other for other in others if other in inner and other < node]
            yield [node], vertex[slot - 1] if slot else max(below, default=None)
            fans = defaultdict(list)
            for other in others:
                if other not in inner:
                    fans[skeleton.heights[other]].append(other)
            yield from ((fan, node) for fan in fans.values())


@cache
def _bundles(size: int, loose: bool) -> Ints:
    """The places in ``BENDS`` that lines side by side can take, a row for each choice."""
    if loose:
        return STRAIGHT + np.arange(len(KNEES) + 1)[:, None]
    spread = np.arange(size) * (2 if 2 * size <= len(BENDS) + 1 else 1)
    side_by_side = np.arange(len(BENDS) - spread[-1])[:, None] + spread
    parted = [[STRAIGHT - bend, STRAIGHT + bend] for bend in range(2, STRAIGHT + 1)]
    return np.concatenate([side_by_side, parted]) if size == 2 else side_by_side


class _Search:
    """The partial pictures, cheapest first: a row of ``columns`` and of ``bends`` for each."""

    def __init__(self, skeleton: Skeleton) -> None:
        self.heights, self.vertices, self.links = skeleton
        self.owner = {node: vertex for vertex in self.vertices for node in vertex}
        self.bars = [pair for vertex in self.vertices for pair in pairwise(vertex)]
        self.columns = np.zeros((1, len(self.heights)), np.int64)
        self.bends = np.full((1, len(self.links)), STRAIGHT)
        self.costs = np.zeros(1, np.int64)
        self.placed: list[int] = []
        self.drawn: list[int] = []

    def run(self, groups: Sequence[_Group]) -> Self:
        for group, anchor in groups:
            self.place(group, anchor)
            for link, (low, high) in enumerate(self.links):
                if link not in self.drawn and low in self.placed and high in self.placed:
                    self.bend(link)
        return self

    def place(self, group: Sequence[int], anchor: int | None) -> None:
        """Try a node, or a fan of loose ends side by side, in each column near its anchor."""
        if anchor is None:
            half = REACH + 2 * (len(self.heights) // 2) if self.placed else 0
            options = np.arange(-half, half + 1, 2)
        else:
            options = np.arange(-REACH, REACH + 1, 2 if group[0] in self.owner else 1)
        if len(self.placed) == 1 and group[0] in self.owner:
            options = options[options >= 0]  # the others are mirror images
        centre = options + (self.columns[:, :1] * 0 if anchor is None else self.columns[:, [anchor]])
        tried = {node: centre + _END_GAP * k - (len(group) - 1) for k, node in enumerate(group)}
        at = {node: self.columns[:, [node]] for node in self.placed}
        costs = self.costs[:, None] + (3 * np.abs(centre) if anchor is None else 0 * centre)
        for node, column in tried.items():
            costs += self._node_costs(node, column, at)
        states, chosen = self._keep(costs, 2 * BEAM)
        for node, column in tried.items():
            self.columns[:, node] = column[states, chosen]
        self.placed += group

    def _node_costs(self, node: int, column: Ints, at: dict[int, Ints]) -> Ints:
        height, costs = self.heights[node], np.zeros_like(column)
        for other, there in at.items():
            if self.heights[other] == height:
                gap = _VERTEX_GAP if node in self.owner else _END_GAP
                costs += 10 * FORBIDDEN * np.maximum(0, gap - np.abs(column - there))
        for one, other in self.bars:
            if other == node:
                costs += 14 * np.abs(column - at[one])
            if other in at and self.heights[other] == height and node not in self.owner[other]:
                costs += FORBIDDEN * ((column - at[one]) * (column - at[other]) < 0)
        for ends in self.links:
            if node in ends and (other := sum(ends) - node) in at:
                shift, rise = np.abs(column - at[other]), abs(height - self.heights[other])
                costs += 5 * shift + 90 * shift * shift // rise + FORBIDDEN * (shift > REACH)
        bar = [one for one, other in self.bars if other == node]
        for link in self.drawn:
            low, high = self.links[link]
            if self.heights[low] <= height <= self.heights[high]:
                line = self._span(low, high), (at[high] - at[low]) + 0 * column
                for width in [0 * column] + [at[one] - column for one in bar]:
                    each = clash(*line, Span(height, height), column - at[low], width, 0 * column + STRAIGHT)
                    costs += each[np.arange(len(each)), :, self.bends[:, link]]
        return costs

    def bend(self, link: int) -> None:
        """Try a line, or a bundle of lines between the same nodes, with each bend."""
        low, high = self.links[link]
        span, start = self._span(low, high), self.columns[:, low]
        shift = self.columns[:, high] - start
        costs = np.zeros((len(start), len(BENDS)), np.int64)
        straight = np.full_like(start, STRAIGHT)
        flat = [(node, node) for node in self.placed] + [bar for bar in self.bars if bar[1] in self.placed]
        others = [(*ends, straight) for ends in flat if span.low <= self.heights[ends[0]] <= span.high]
        for other in self.drawn:
            first, last = self.links[other]
            if self.heights[first] < span.high and span.low < self.heights[last]:
                others.append((first, last, self.bends[:, other]))
        for first, last, bends in others:
            there = self.columns[:, first]
            costs += clash(
                span, shift, self._span(first, last), there - start, self.columns[:, last] - there, bends
            )
        size = self.links.count((low, high))
        options = _bundles(size, bool(span.loose))
        looks = self._looks(link, shift, BENDS[options])
        _, chosen = self._keep(self.costs[:, None] + costs[:, options].sum(2) + looks, BEAM)
        self.bends[:, link : link + size] = options[chosen]
        self.drawn += range(link, link + size)

    def _looks(self, link: int, shift: Ints, bends: Ints) -> Ints:
        """Lines look best straight and bundles symmetric; an arc looks best between nodes in one column."""
        leaning, middle = np.abs(shift)[:, None], bends.sum(1)
        low, high = self.links[link]
        span = self._span(low, high)
        if span.loose:
            in_fan = sum(start == low and end not in self.owner for start, end in self.links) > 1
            fee = (90 if self.bars else 40 if in_fan else 10) + 200 * (leaning < 2)
            closed = len(self.heights) - len(self.owner) <= 2 and not in_fan
            tilt = 45 * closed * (leaning > 0) * (middle == 0)
        else:
            fee = (90 if self.bars else 25 * bends.shape[1] ** 2) + 16 * leaning
            tilt = (15 if self.bars and bends.shape[1] > 1 else 0) * leaning
        costs: Ints = tilt + (middle != 0) * fee + 200 * (bends * bends).sum(1) // (span.high - span.low)
        return costs

    def _span(self, low: int, high: int) -> Span:
        return Span(self.heights[low], self.heights[high], (low in self.owner) - (high in self.owner))

    def _keep(self, costs: Ints, number: int) -> tuple[Ints, Ints]:
        """Keep the cheapest options. Gives the partial picture and the option that each came from."""
        flat = costs.ravel()
        hopeful = np.flatnonzero(flat < flat.min() + _HOPELESS)
        ranked = np.sort(flat[hopeful] * len(flat) + hopeful)[:number] % len(flat)
        states, chosen = np.divmod(ranked, costs.shape[1])
        self.columns, self.bends, self.costs = self.columns[states], self.bends[states], flat[ranked]
        return states, chosen
