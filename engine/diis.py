"""Direct inversion in the iterative subspace: Pulay (1980)."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .parallel import vectors

Array = NDArray[Any]


class DIIS:
    """Of the last few iterates, the mixture whose steps, mixed alike, are shortest."""

    def __init__(self, depth: int) -> None:
        self._iterates: deque[Array] = deque(maxlen=depth)
        self._steps: deque[Array] = deque(maxlen=depth)
        self._overlaps = np.zeros((0, 0))

    def __call__(self, iterate: Array, step: Array) -> Array:
        self._iterates.append(iterate)
        self._steps.append(step)
        size = len(self._steps)
        overlaps = np.zeros((size, size))
        kept = len(self._overlaps) - size + 1
        overlaps[:-1, :-1] = self._overlaps[kept:, kept:]
        overlaps[-1] = overlaps[:, -1] = vectors.overlaps(list(self._steps), step).real
        self._overlaps = overlaps
        # The steps shrink by many orders, so they are scaled to one length before the system is solved.
        lengths = np.sqrt(overlaps.diagonal())
        weights = (
            np.linalg.lstsq(overlaps / np.outer(lengths, lengths), 1 / lengths, rcond=1e-13)[0] / lengths
        )
        return vectors.mixture(weights / weights.sum(), list(self._iterates))
