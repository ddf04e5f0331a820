"""Each diagram's value: right, stored, resumed, and within its memory."""

import shutil
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
from support import DATA, EXAMPLES, direct_value, plain_sql, small_model

import postwick as pw
from postwick.exact import exact_series
from postwick.exact.spherical_model import random_spherical_model
from postwick.integrals.integrals import Integrals
from postwick.methods import inputs
from postwick.methods.perturbation import contraction, filling
from postwick.progress import Progress
from postwick.tensors.cauchy import Summands, separation
from postwick.verify.models import subshells


def stored_values(store):
    rows = store.sql("SELECT key, valence, re, im FROM diagram_values")
    return {(key, valence): complex(re, im) for key, valence, re, im in rows}


@pytest.mark.parametrize("way", ["whole", "sliced", "separated", "sliced and separated"])
def test_each_stored_value_is_that_of_the_printed_formula(new_store, monkeypatch, way):
    model, integrals = small_model(3, 4)
    if "separated" in way:
        monkeypatch.setattr(contraction, "WORTH_SEPARATING", 1)
    memory = integrals.nbytes + 300_000 if "sliced" in way else "2GB"
    new_store.evaluate(integrals, 4, valence=4, bra=6, memory=memory)
    values = stored_values(new_store)
    assert list(new_store.sql("SELECT count(*) FROM diagrams NATURAL JOIN diagram_values")) == [
        (len(values),)
    ]
    assert len(values) == (1 + 3 + 39) + (2 + 18 + 326) + (1 + 2 + 30 + 556) + 2 * (2 + 36)
    for (key, valence), value in list(values.items())[::3]:
        states = {} if valence is None else {"v": valence, "w": 6}
        assert value == pytest.approx(direct_value(new_store.term(key), model, **states), abs=1e-15)


def test_the_separated_denominator_is_exact_to_rounding():
    random = np.random.default_rng(0)
    x, y = -np.exp(random.uniform(-3, 8, 500)), -np.exp(random.uniform(-3, 8, 400))
    pivots, shift = separation((x.min(), x.max()), (y.min(), y.max()))
    pairs = list(
        zip(-Summands(pivots, 0).factors(x - shift), Summands(pivots, 0).factors(y + shift), strict=True)
    )
    assert len(pairs) < 70
    assert np.abs(sum(np.outer(f, g) for f, g in pairs) * np.add.outer(x, y) - 1).max() < 1e-14


@pytest.mark.parametrize(("blocks", "budget", "unsliced"), [(False, 4e6, 10e6), (True, 20e6, 23e6)])
def test_memory_is_kept_by_slicing(tmp_path, monkeypatch, blocks, budget, unsliced):
    """In spin orbitals, the excited block of this file alone takes 10.7 MB. Blocks need a larger input."""
    monkeypatch.setattr(inputs, "can_sum_spins", lambda *_: False)
    integrals, peaks, sums = pw.load_integrals(EXAMPLES / "lithium.FCIDUMP"), [], []
    if blocks:
        integrals = subshells(random_spherical_model([-1] * 8, [-1] * 22))
    for memory in (int(budget), 2_000_000_000):
        with pw.Store(tmp_path / f"{memory}.db") as store:
            store.evaluate(integrals, 2)
            store.derive("energy", 3)
            tracemalloc.start()
            sums.append(store.evaluate(integrals, 3, memory=memory).valence_energy[3])
            peaks.append(tracemalloc.get_traced_memory()[1] + integrals.nbytes)
            tracemalloc.stop()
    assert peaks[0] < budget < unsliced < peaks[1]
    assert sums[0] == pytest.approx(sums[1], abs=1e-14 if blocks else 1e-16)


def test_values_are_keyed_by_content_and_states(new_store, tmp_path):
    first = new_store.evaluate(DATA / "model_hf.npz", 3, valence=4)
    assert first.computed == 4 + 20
    copy = shutil.copy(DATA / "model_hf.npz", tmp_path / "renamed.dat")
    again = new_store.evaluate(copy, 3, valence=4)
    assert (again.computed, again.valence_energy) == (0, first.valence_energy)
    assert new_store.evaluate(copy, 3, valence=5).computed == 20
    arrays = dict(np.load(copy))
    with open(copy, "wb") as file:
        np.savez(file, **{**arrays, "g": 2 * arrays["g"]})
    assert new_store.evaluate(copy, 3, valence=4).valence_energy[3] == pytest.approx(
        8 * first.valence_energy[3]
    )
    one, other = (
        new_store.evaluate(copy, 2, bra=5, operator=k * arrays["z"]).matrix_element[2] for k in (1, 3)
    )
    assert other == pytest.approx(3 * one)


def test_an_interrupted_evaluation_shows_no_part_order_and_resumes(tmp_path, monkeypatch):
    class Impatient(Progress):
        @contextmanager
        def task(self, description, total):
            done = []

            def advance(amount):
                done.append(amount)
                if description == "evaluating" and sum(done) > total / 2:
                    raise KeyboardInterrupt

            yield advance

    monkeypatch.setattr(filling, "LONG", 2e7)
    monkeypatch.setattr(filling, "BATCH_COST", 2e7)
    path, (model, integrals) = tmp_path / "resumed.db", small_model()
    with pytest.raises(KeyboardInterrupt), pw.Store(path, progress=Impatient()) as store:
        store.evaluate(integrals, 4)
    assert plain_sql(path, "SELECT count(*) FROM diagram_values WHERE key LIKE 'e4%'") == [(0,)]
    with pw.Store(path) as store:
        found = store.evaluate(integrals, 4)
    assert 0 < found.computed < 389 * 0.6
    assert found.valence_energy[4] == pytest.approx(
        exact_series(model, ["g"], ["z"], 3, 3, 4).valence_energy[4]
    )


@pytest.mark.parametrize("memory", [10**9, 200_000])
@pytest.mark.parametrize("scale", [1, 1e-4])
def test_a_true_degeneracy_names_the_orbitals(new_store, scale, memory):
    model, _ = small_model()
    model.eps[5] = model.eps[3]
    integrals = Integrals.from_arrays(
        model.eps, 3, g=scale * model.tensors["g"], z=scale * model.tensors["z"]
    )
    assert new_store.evaluate(integrals, 3, valence=3).valence_energy[3] != 0
    for options in ({"order": 4}, {"order": 3, "bra": 4}):
        with pytest.raises(pw.DegeneracyError, match="orbital 3 has the energy of orbital 5"):
            new_store.evaluate(integrals, valence=3, memory=memory, **options)


def test_a_degeneracy_with_a_core_excitation_is_an_error_too(new_store):
    model, _ = small_model()
    model.eps[6] = model.eps[3] + model.eps[4] - model.eps[0]
    with pytest.raises(
        pw.DegeneracyError, match=r"orbital 0 \+ orbital 6 has the energy of orbital 3 \+ orbital 4"
    ):
        new_store.evaluate(Integrals.from_arrays(model.eps, 3, **model.tensors), 2, valence=6)


def test_degenerate_partners_give_what_rotational_symmetry_demands(new_store):
    """The three 2p orbitals share one energy, and z connects 2s to only one of them."""
    options = {"operator": EXAMPLES / "lithium.dipole.txt", "bra": 2}
    found = [new_store.evaluate(EXAMPLES / "lithium.FCIDUMP", 4, valence=p, **options) for p in (3, 4)]
    assert found[0].valence_energy == pytest.approx(found[1].valence_energy, abs=1e-12)
    assert found[0].matrix_element[4] == pytest.approx(-0.000379098849794755, abs=1e-9)
    assert found[1].matrix_element[4] == pytest.approx(0, abs=1e-12)


def test_a_two_body_operator_from_a_file(tmp_path):
    model, _ = small_model(observable={"t": 2})
    np.savez(tmp_path / "model.npz", eps=model.eps, n_core=3, g=model.tensors["g"])
    np.save(tmp_path / "t.npy", model.tensors["t"])
    arguments = {"source": tmp_path / "model.npz", "order": 3, "bra": 3, "operator": tmp_path / "t.npy"}
    with pw.Store(tmp_path / "s.db", "two-body-operator") as store:
        found = store.evaluate(**arguments).matrix_element
    assert found == pytest.approx(exact_series(model, ["g"], ["t"], 3, 3, 3).matrix_element)
    with pytest.raises(pw.InputError, match="--theory two-body-operator"):
        pw.Store(tmp_path / "s.db").evaluate(**arguments)


def test_a_bare_electron_has_no_correlation(new_store):
    model, integrals = small_model(0, 3)
    found = new_store.evaluate(integrals, 3, valence=0, bra=2)
    assert found.valence_energy == {2: 0, 3: 0}
    assert found.matrix_element == {1: model.tensors["z"][2, 0], 2: 0, 3: 0}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["model_general.npz"], "use --theory general"),
        (["bh_sto-3g.FCIDUMP", "--valence", 1], "is in the core"),
        (["bh_sto-3g.FCIDUMP", "--bra", 4], "--operator"),
        (["bh_sto-3g.FCIDUMP", "--operator", DATA / "na_6-31g.dipole.txt"], "13"),
        (["bh_sto-3g.FCIDUMP", "--core", "1,x"], "--core"),
        (["bh_sto-3g.FCIDUMP", "--core", "1,3"], "canonical"),
        (["bh_sto-3g.FCIDUMP", "--memory", "lots"], "like 500MB"),
        (["bh_sto-3g.FCIDUMP", "--memory", "10kB"], "raise --memory"),
        (["bh_sto-3g.FCIDUMP", "--workers", 0], "--workers"),
        (["bh_sto-3g.FCIDUMP", "--target", "wavefunction"], "not a number"),
        (["missing"], "No such file"),
    ],
)
def test_a_bad_request_is_one_line_and_makes_no_store(cli, tmp_path, arguments, cause):
    status, out, err = cli("evaluate", DATA / arguments[0], "--order", 2, *arguments[1:])
    assert (status, out, len(err.splitlines())) == (1, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_target_limits_the_work(new_store):
    found = new_store.evaluate(DATA / "model_hf.npz", 3, target="core-energy").to_json()
    assert [name for name in ("core_energy", "valence_energy", "matrix_element") if name in found] == [
        "core_energy"
    ]
    assert not new_store.counts("energy")


def test_a_two_body_part_is_never_dropped_in_silence(new_store, tmp_path):
    model, _ = small_model(4, 5, observable={"z": 1, "t": 2})
    np.savez(tmp_path / "both.npz", z=model.tensors["z"], t=model.tensors["t"])
    with pytest.raises(pw.InputError, match="would leave out"):
        new_store.evaluate(DATA / "model_hf.npz", 2, bra=5, operator=tmp_path / "both.npz")


def test_an_operator_stands_for_the_theorys_observable_by_any_name(new_store, tmp_path):
    roles = (
        '[[perturbation]]\ntensor = "g"\nrules = "two-body"\n[[observable]]\ntensor = "d"\nrules = "one-body"'
    )
    (tmp_path / "dipole.toml").write_text(roles)
    with pw.Store(new_store.path, tmp_path / "dipole.toml") as store:
        found = store.evaluate(
            EXAMPLES / "lithium.FCIDUMP", 2, bra=3, operator=EXAMPLES / "lithium.dipole.txt"
        )
    assert found.matrix_element[2] == pytest.approx(-0.004074804415878474, abs=1e-9)


def test_files_of_one_name_stay_apart_in_sql(new_store, tmp_path):
    for folder, name in (("bh", "bh_sto-3g.FCIDUMP"), ("na", "na_6-31g.FCIDUMP")):
        (tmp_path / folder).mkdir()
        found = new_store.evaluate(
            shutil.copy(DATA / name, tmp_path / folder / "FCIDUMP"), 2, target="core-energy"
        )
        for column, value in (("input", found.input), ("digest", found.digests["core-energy"])):
            rows = new_store.sql(f"SELECT sum(re) FROM diagram_values WHERE {column} = ?", [value])
            assert list(rows) == [(found.core_energy[2],)]
