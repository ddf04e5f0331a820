"""The Fock-space toolkit against its definitions, spelled out with Jordan-Wigner matrices."""

from functools import reduce
from itertools import combinations, product
from math import factorial

import numpy as np
import pytest

from postwick.exact import Space


def noise(*shape):
    random = np.random.default_rng(shape)
    return random.normal(size=shape) + 1j * random.normal(size=shape)


def annihilators(size):
    lower, string = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    return [reduce(np.kron, [np.eye(2)] * (size - p - 1) + [lower] + [string] * p) for p in range(size)]


def test_anticommutators():
    space, state = Space(2, 2), noise(16)
    create, annihilate = space.create, space.annihilate
    for p, q in product(range(4), repeat=2):
        assert np.allclose(
            create(p, annihilate(q, state)) + annihilate(q, create(p, state)), state * (p == q)
        )
        assert np.allclose(create(p, create(q, state)), -create(q, create(p, state)))
        assert np.allclose(annihilate(p, annihilate(q, state)), -annihilate(q, annihilate(p, state)))


@pytest.mark.parametrize(("n_core", "size", "rank"), [(2, 5, 1), (2, 5, 2), (0, 3, 2), (2, 4, 3), (3, 5, 3)])
def test_apply_is_the_sum_of_normal_ordered_strings(n_core, size, rank):
    a, tensor, state = annihilators(size), noise(*[size] * 2 * rank), noise(2**size)
    expected = np.zeros_like(state)
    for index in np.ndindex(tensor.shape):
        if len(set(index[:rank])) < rank or len(set(index[rank:])) < rank:
            continue
        # Each operator with whether it destroys the core state, and so belongs on the right.
        string = [(a[i].T, i < n_core) for i in index[:rank]]
        string += [(a[j], j >= n_core) for j in reversed(index[rank:])]
        swaps = sum(first[1] and not second[1] for first, second in combinations(string, 2))
        term = state
        for operator, _ in sorted(string, key=lambda item: item[1])[::-1]:
            term = operator @ term
        expected += (-1) ** swaps * tensor[index] * term / factorial(rank)
    assert np.abs(expected).max() > 0.1
    assert np.allclose(Space(n_core, size - n_core).apply(tensor, state), expected)


@pytest.mark.parametrize("valence", [None, 4])
@pytest.mark.parametrize(("x", "y"), [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1), (2, 2), (3, 2), (2, 3), (4, 1)])
def test_piece_is_its_sum_of_strings(x, y, valence):
    a, amplitude = annihilators(6), np.asarray(noise(*[3] * (x + y)))
    start = a[0].T @ a[1].T @ a[2].T @ np.eye(64)[0]
    start = start if valence is None else a[valence].T @ start
    expected = np.zeros(64, dtype=complex)
    for index in np.ndindex(amplitude.shape):
        string = [a[3 + m].T for m in index[:x]] + [a[c] for c in index[x:]]
        expected += amplitude[index] * reduce(lambda state, operator: operator @ state, string[::-1], start)
    assert np.allclose(Space(3, 3).piece(amplitude, x, y, valence), expected)


def test_a_bare_two_body_operator_is_the_sum_of_its_normal_parts():
    """G = G0 + G1 + G2, with G0 = ½ Σ g~_abab and the one-body tensor Σ g~_iaja."""
    g, state, space = noise(6, 6, 6, 6), noise(64), Space(3, 3)
    g = g + g.transpose(1, 0, 3, 2)
    field = np.einsum("iaja->ij", (g - g.swapaxes(2, 3))[:, :3, :, :3])
    parts = np.trace(field[:3, :3]) / 2 * state + space.apply(field, state) + space.apply(g, state)
    assert np.allclose(Space(0, 6).apply(g, state), parts)
