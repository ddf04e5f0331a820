"""The determinant series against reference values and against exact diagonalisation."""

import json
from pathlib import Path

import numpy as np
import pytest

from postwick.errors import DegeneracyError, InputError, LimitError
from postwick.exact import Model, Space, exact_series, random_model

DATA = Path(__file__).parents[1] / "data"
MODELS = [case for case in json.loads((DATA / "values.json").read_text()) if case["file"].endswith(".npz")]


@pytest.mark.parametrize("case", MODELS, ids=lambda case: f"{case['file']}-{case['valence']}")
def test_reference_models(case):
    arrays = dict(np.load(DATA / case["file"]))
    model = Model(arrays.pop("eps"), int(arrays.pop("n_core")), arrays)
    series = exact_series(model, sorted(arrays.keys() - {"z"}), ["z"], case["valence"], case["bra"], 5)
    for target in ("core_energy", "valence_energy", "matrix_element"):
        for order, value in case[target].items():
            expected = complex(*value) if target == "matrix_element" else value
            assert abs(getattr(series, target)[int(order)] - expected) < case["tolerance"]


def matrix(space, tensor):
    act = space.operator(tensor)
    return np.array([act(column) for column in np.eye(space.dimension)]).T


@pytest.mark.parametrize("bra", [3, 4])
def test_series_sums_to_the_eigenstates(bra):
    ranks = {"u": 1, "g": 2, "h": 3}
    model = random_model(3, 3, ranks, {"z": 1, "t": 2}, seed=5)
    series = exact_series(model, list(ranks), ["z", "t"], 3, bra, 12)

    coupling, space = 0.1, Space(3, 3)
    h = matrix(space, np.diag(model.eps)) + coupling * sum(matrix(space, model.tensors[k]) for k in ranks)
    z = sum(matrix(Space(0, 6), model.tensors[name]) for name in "zt")
    z -= np.vdot(space.core(), z @ space.core()) * np.eye(space.dimension)
    levels, vectors = np.linalg.eigh(h)

    def eigenstate(valence):
        overlaps = space.piece(1.0, 0, 0, valence).conj() @ vectors
        best = np.abs(overlaps).argmax()
        return levels[best], vectors[:, best] / overlaps[best]

    def total(terms):
        return sum(coupling**n * term for n, term in terms.items())

    core, (energy, ket), (_, left) = eigenstate(None)[0], eigenstate(3), eigenstate(bra)
    element = np.vdot(left, z @ ket) / np.linalg.norm(left) / np.linalg.norm(ket)
    assert total(series.core_energy) == pytest.approx(core, abs=1e-12)
    assert model.eps[3] + total(series.valence_energy) == pytest.approx(energy - core, abs=1e-12)
    assert total(series.matrix_element) / coupling == pytest.approx(element, abs=1e-10)
    assert np.abs(space.piece(1.0, 0, 0, 3) + total(series.wavefunction) - ket).max() < 1e-10


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_random_tensors_have_their_symmetry_and_no_more(rank):
    tensors = random_model(2, 3, {"v": rank}, {"o": rank}, seed=1).tensors
    perturbation, observable = (tensors[name].reshape(5**rank, -1) for name in "vo")
    assert np.allclose(perturbation, perturbation.conj().T)
    assert not np.allclose(perturbation, perturbation.T)
    assert not np.allclose(observable, observable.conj().T)
    for tensor in tensors.values() if rank > 1 else ():
        assert np.allclose(tensor, tensor.swapaxes(0, 1).swapaxes(rank, rank + 1))
        assert not np.allclose(tensor, -tensor.swapaxes(0, 1))


@pytest.mark.parametrize("seed", range(5))
def test_random_models_have_no_small_denominator(seed):
    model, space = random_model(4, 5, {}, {}, seed), Space(4, 5)
    levels = space.occupations[space.occupations.sum(axis=1) == 5] @ model.eps
    for energy in model.eps[4:]:
        assert np.sort(np.abs(levels - model.eps[:4].sum() - energy))[1] >= 0.2


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_fifth_order_is_far_above_rounding(rank):
    series = exact_series(random_model(4, 5, {"v": rank}, {"z": 1}, 0), ["v"], ["z"], 5, 7, 5)
    for terms in (series.core_energy, series.valence_energy, series.matrix_element):
        assert 1e-8 < abs(terms[5]) < 10


def test_a_true_degeneracy_is_an_error_and_an_uncoupled_one_is_not():
    eps, u = np.array([-1.0, 0.5, 0.5]), np.array([[0, 0, 0], [0, 0.25, 0], [0, 0, 0]])
    assert exact_series(Model(eps, 1, {"u": u}), ["u"], [], 1, 1, 2).valence_energy == {1: 0.25, 2: 0}
    u[1, 2] = u[2, 1] = 0.1
    with pytest.raises(DegeneracyError, match=r"\[0, 1\] and \[0, 2\]"):
        exact_series(Model(eps, 1, {"u": u}), ["u"], [], 1, 1, 2)


def test_refusals():
    model = random_model(2, 2, {"g": 2}, {}, 0)
    with pytest.raises(InputError, match="not an excited orbital"):
        exact_series(model, ["g"], [], 1, 2, 2)
    with pytest.raises(InputError, match="no tensor z"):
        exact_series(model, ["g"], ["z"], 2, 2, 2)
    with pytest.raises(LimitError, match="at most 16"):
        random_model(20, 20, {"g": 2}, {}, 0)
