"""Sums over a list of long vectors, as an iteration's history is, shared among the threads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .threads import spread

Array = NDArray[Any]

PART = 1 << 16
"""The elements that are summed at one time. They stay in a core's cache while the whole list goes by."""


def mixture(weights: Array, vectors: Sequence[Array]) -> Array:
    """Σ weight × vector."""
    mixed = np.empty(len(vectors[0]), np.result_type(weights, *{vector.dtype for vector in vectors}))

    def mix(part: slice) -> None:
        total = np.multiply(weights[0], vectors[0][part], out=mixed[part])
        for weight, vector in zip(weights[1:], vectors[1:], strict=True):
            total += weight * vector[part]

    spread(mix, _parts(len(mixed)))
    return mixed


def overlaps(bras: Sequence[Array], ket: Array) -> Array:
    """<bra|ket> for each bra. The ket may be shorter than they are, and is then zero beyond its end."""
    parts = spread(lambda part: [np.vdot(bra[part], ket[part]) for bra in bras], _parts(len(ket)))
    return np.asarray(np.sum(parts, axis=0))


def _parts(length: int) -> list[slice]:
    return [slice(start, min(start + PART, length)) for start in range(0, max(length, 1), PART)]
