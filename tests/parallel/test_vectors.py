"""Sums over long vectors, against plain matrix products."""

import numpy as np
import pytest

from postwick.parallel import threads, vectors


@pytest.mark.parametrize("length", [1, 7, 8, 30])
def test_mixtures_and_overlaps_in_parts_are_the_matrix_products(monkeypatch, length):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    monkeypatch.setattr(vectors, "PART", 7)
    real, imaginary = np.random.default_rng(length).normal(size=(2, 4, length))
    rows = [real[0], *(real + 1j * imaginary)[1:]]
    weights, ket = np.array([0.5, -2, 3, 1]), rows[1][: (length + 1) // 2]
    assert vectors.mixture(weights, rows) == pytest.approx(weights @ np.array(rows), abs=1e-13)
    assert vectors.overlaps(rows, ket) == pytest.approx(np.array(rows)[:, : len(ket)].conj() @ ket, abs=1e-13)
