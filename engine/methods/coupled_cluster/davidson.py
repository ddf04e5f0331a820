"""The subspace of Davidson's method, for a matrix that need not be Hermitian.

Davidson (1975); without Hermiticity, Hirao and Nakatsuji (1982).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...parallel.vectors import mixture, overlaps
from ...tensors.operations import Array

DEPENDENT = 1e-7
"""A direction of which a smaller share lies outside the subspace adds only rounding."""


class RitzPair(NamedTuple):
    value: complex
    coefficients: Array
    """Of a vector of norm 1, in the subspace. Both are real if they can be."""
    weight: float
    """The square of that vector's overlap with the reference."""


class Subspace:
    """At most ``depth`` orthonormal vectors, their products with the matrix, and the matrix among them.

    ``reference`` has the norm 1. It may be shorter than the vectors, and is then zero beyond its end.
    """

    def __init__(
        self, multiply: Callable[[Array], Array], first: Array, reference: Array, depth: int
    ) -> None:
        self._multiply, self._reference = multiply, reference
        first = first / np.linalg.norm(first)
        product = multiply(first)
        # Lists take memory only as they grow, and most roots are found long before the depth.
        self._vectors: list[Array] = []
        self._products: list[Array] = []
        self._matrix = np.zeros((depth, depth), np.result_type(first, product))
        self.is_real = self._matrix.dtype.kind != "c"
        self._append(first, product)

    @property
    def size(self) -> int:
        return len(self._vectors)

    @property
    def is_full(self) -> bool:
        return self.size == len(self._matrix)

    def add(self, direction: Array) -> bool:
        """Multiply the part of a direction that is new. False if there is none."""
        if self.is_real and np.iscomplexobj(direction):
            return any(map(self.add, sorted((direction.real, direction.imag), key=lambda x: -(x @ x))))
        before = np.linalg.norm(direction)
        for _ in range(2):  # the second pass removes the rounding of the first
            direction = direction - mixture(overlaps(self._vectors, direction), self._vectors)
        if (length := np.linalg.norm(direction)) <= DEPENDENT * before:
            return False
        direction /= length
        self._append(direction, self._multiply(direction))
        return True

    def ritz_pairs(self) -> list[RitzPair]:
        """Those that hold most of the reference come first."""
        values, columns = np.linalg.eig(self._matrix[: self.size, : self.size])
        with_reference = overlaps(self._vectors, self._reference).conj()
        pairs = []
        for value, column in zip(values, columns.T, strict=True):
            real = self.is_real and not value.imag
            weight = float(abs(with_reference @ column) ** 2)
            pairs.append(
                RitzPair(value.real, column.real, weight) if real else RitzPair(value, column, weight)
            )
        return sorted(pairs, key=lambda pair: -pair.weight)

    def vector_and_residual(self, pair: RitzPair) -> tuple[Array, Array]:
        vector = mixture(pair.coefficients, self._vectors)
        return vector, mixture(pair.coefficients, self._products) - pair.value * vector

    def collapse(self, columns: Sequence[Array]) -> None:
        """Keep only the span of some vectors, given by their coefficients; the first ones, if not all fit."""
        if self.is_real:
            columns = [part for column in columns for part in (column.real, column.imag) if part.any()]
        basis = np.linalg.qr(np.transpose(columns[: self.size - 1]))[0]
        size = basis.shape[1]
        self._matrix[:size, :size] = basis.conj().T @ self._matrix[: self.size, : self.size] @ basis
        for vectors in (self._vectors, self._products):
            vectors[:] = [mixture(column, vectors) for column in basis.T]

    def _append(self, vector: Array, product: Array) -> None:
        last = self.size
        self._vectors.append(vector)
        self._products.append(product)
        self._matrix[: last + 1, last] = overlaps(self._vectors, product)
        self._matrix[last, : last + 1] = overlaps(self._products, vector).conj()
