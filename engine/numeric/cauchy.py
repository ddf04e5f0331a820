"""1 / (x + y) as a short sum of products, which lets a disconnected state stay a product.

Gaussian elimination on this kernel has a closed form. With pivots p_j and q_j, and

    r_k(x) = Π_{j<k} (x − p_j) / (x + q_j),     s_k(y) = Π_{j<k} (y − q_j) / (y + p_j),

    1 / (x + y) = Σ_{k<K} (p_k + q_k) r_k(x) s_k(y) / ((x + q_k)(y + p_k)) + r_K(x) s_K(y) / (x + y).

So |r_K s_K| is the relative error of each element, and the sum goes on until that is below rounding.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROUNDING = 2.0**-53


def separate(x: NDArray[Any], y: NDArray[Any]) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    """Pairs f(x), g(y) whose products add up to 1 / (x + y). Every x + y must have the same sign."""
    r, s = np.ones_like(x), np.ones_like(y)
    while True:
        i, j = np.abs(r).argmax(), np.abs(s).argmax()
        if abs(r.flat[i] * s.flat[j]) < ROUNDING:
            return
        p, q = x.flat[i], y.flat[j]
        f, g = r / (x + q), s / (y + p)
        yield (p + q) * f, g
        r, s = f * (x - p), g * (y - q)
