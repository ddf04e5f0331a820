"""The compiled loop and the ways of feeding it, against Clebsch-Gordan sums and determinants."""

import json
import subprocess
import sys
import threading
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest
from support import DATA

from postwick import Store, load_integrals
from postwick.angular import wigner
from postwick.exact.spherical_model import random_spherical_model
from postwick.integrals.integrals import Integrals
from postwick.methods.coupled_cluster import contraction_plan
from postwick.methods.inputs import tensors_for
from postwick.methods.perturbation import filling
from postwick.parallel import threads
from postwick.tensors import arithmetic
from postwick.tensors.cache import Cache
from postwick.tensors.spherical import (
    contracted,
    interaction,
    known,
    products,
    recoupling,
    sources,
    thin_products,
    transfer,
)
from postwick.tensors.spherical.shapes import legs_of, shape_of
from postwick.terms.indices import sorting_sign
from postwick.verify.models import GridOrbitals, subshells

CLUSTERS = {case["file"]: case for case in json.loads((DATA / "clusters.json").read_text())}


@pytest.mark.parametrize(("largest", "bound"), [(13, 1e-15), (41, 1e-11)])
def test_the_loops_6j_symbols_are_the_exact_ones(largest, bound):
    """41 is the 2j of l = 20, the highest that an atom may have."""
    random, binomials = np.random.default_rng(0), recoupling.new_symbols(4 * largest).binomials
    six_j, errors = getattr(recoupling.six_j, "py_func", recoupling.six_j), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(recoupling, "_triangle", getattr(recoupling._triangle, "py_func", recoupling._triangle))
        for a, b, d, e in (2 * random.integers(0, largest // 2 + 1, (400, 4)) + 1).tolist():
            c, f = (
                int(random.choice(sorted(set(wigner.coupled(*one)) & set(wigner.coupled(*other))) or [-1]))
                for one, other in (((a, b), (d, e)), ((a, e), (b, d)))
            )
            if min(c, f) >= 0:
                errors.append(abs(six_j(a, b, c, d, e, f, binomials) - wigner.six_j(a, b, c, d, e, f)))
    assert (len(errors) > 200, max(errors) < bound) == (True, True)


@cache
def clebsch_gordan(one, other, total):
    table = np.zeros((one + 1, other + 1, total + 1))
    for (i, m), (k, n) in product(*(enumerate(range(-j, j + 1, 2)) for j in (one, other))):
        if abs(m + n) <= total:
            size = wigner.three_j(one, other, total, m, n, -m - n) * (total + 1) ** 0.5
            table[i, k, (m + n + total) // 2] = wigner.phase(one - other + m + n) * size
    return table


def states(momenta):
    """For each total, the coupled states in magnetic numbers: the latest total leads in their order."""
    found = {0: [np.ones(1)]}
    for momentum in momenta:
        grown = {}
        for before, paths in sorted(found.items()):
            for total in wigner.coupled(before, momentum):
                table = clebsch_gordan(before, momentum, total)
                grown.setdefault(total, []).extend(np.tensordot(path, table, 1) for path in paths)
        found = grown
    return found


def in_magnetic_numbers(held):
    """A tensor whose legs have one shell each, with an axis for each leg's radial function and m."""
    sides = [legs_of(side) for side in held.layout]
    momenta, sizes = ([[held.spaces[leg][0][n] for leg in side] for side in sides] for n in (0, 2))
    total = 0
    for (J, _), matrix in held.matrices.items():
        left, right = (np.array(states(side)[J]) for side in momenta)
        right = right[..., ::-1] * [wigner.phase(J - M) for M in range(-J, J + 1, 2)]
        c = matrix.reshape(len(left), np.prod(sizes[0]), len(right), -1)
        flat = (each.reshape(len(each), -1, J + 1) for each in (left, right))
        total = total + np.einsum("aibk,amM,bnM->ikmn", c, *flat, optimize=True)
    order = sides[0] + sides[1]
    shape = [*sizes[0], *sizes[1], *(j + 1 for side in momenta for j in side)]
    places = [order.index(leg) + half for leg in range(len(order)) for half in (0, len(order))]
    lengths = [space[0][2] * (space[0][0] + 1) for space in held.spaces]
    return total.reshape(shape).transpose(places).reshape(lengths)


@pytest.mark.parametrize(("momentum", "size"), [(5, 1), (3, 1), (3, 2)], ids=["by swaps", "thin", "densely"])
@pytest.mark.parametrize(
    "new",
    [
        (((5,), (1,), (3,), (0,)), ((2,), (4,))),
        (((4,),), ((0,), (5,), (2,), (1,), (3,))),
        (((0, 1, 2),), ((3,), (4, 5))),
    ],
)
def test_six_legs_are_recoupled_and_antisymmetrized_as_their_magnetic_components_are(new, momentum, size):
    spaces = (((momentum, 0, size),),) * 3 + (((5, 0, 1),),) + (((momentum, 0, size),),) * 2
    old = shape_of(spaces, (((0,), (3,), (4,)), ((1,), (2,), (5,))))
    assert (old.size // size**5 > known.FEW_PATHS) == (momentum == 5)
    random = np.random.default_rng(1)
    held = sources.Held(old, random.normal(size=old.size) + 1j * random.normal(size=old.size))
    right = in_magnetic_numbers(held)
    for group in new[0] + new[1]:
        orders = [[dict(zip(group, p, strict=True)).get(n, n) for n in range(6)] for p in permutations(group)]
        right = sum(sorting_sign(order) * right.transpose(order) for order in orders) / len(orders)
    found = in_magnetic_numbers(held.held(shape_of(spaces, new), Cache(10**9)))
    assert np.abs(right).max() > 0.01
    assert np.abs(found - right).max() < 1e-13


@pytest.mark.parametrize(("name", "value"), [("SLOTS", 7), ("NUMBERS", 3000)])
def test_a_thread_that_must_forget_its_matrices_gives_the_same_bits(monkeypatch, name, value):
    spaces = (((1, 0, 2), (1, 1, 1), (3, 1, 1), (3, 0, 1)),) * 6
    old = shape_of(spaces, (((0, 1), (2,)), ((3, 4), (5,))))
    new = shape_of(spaces, (((0, 1, 2),), ((3, 4, 5),)))
    held = sources.Held(old, np.random.default_rng(2).normal(size=old.size))
    right = held.held(new, Cache(10**9)).elements
    monkeypatch.setattr(known, name, value)
    monkeypatch.setattr(transfer, "_thread", threading.local())
    assert right.any()
    assert np.array_equal(held.held(new, Cache(10**9)).elements, right)


@pytest.fixture
def as_if_large(monkeypatch):
    """Small tensors are streamed, made in pieces, dressed and shared among threads, as an atom's are."""
    for module, name, value in [
        (sources, "WHOLE", 30),
        (sources, "SHARE", 30),
        (contracted, "PIECE", 400),
        (contracted, "SLAB", 30),
        (products, "WORTH_DRESSING", 0),
        (interaction, "WORTH_HALVING", 0),
        (thin_products, "BATCH", 1),
        (thin_products, "SHORT", 3),
        (arithmetic, "WORTH_A_THREAD", 0),
        (arithmetic, "THIN", 2),
        (arithmetic, "UNPACKED", 100),
        (filling, "WORTH_OVERLAPPING", 0),
        (contraction_plan, "WORTH_OVERLAPPING", 0),
    ]:
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(threads, "thread_count", lambda: 3)


@pytest.mark.usefixtures("as_if_large")
def test_packed_triples_in_pieces_give_the_energies_of_determinants(new_store):
    case = CLUSTERS["atoms/model_dipole.npz"]
    found = new_store.evaluate(
        DATA / "spherical" / "model_dipole.npz", method="ccsdt", valence=case["valence"]
    )
    for name in ("core_energy", "valence_energy"):
        assert getattr(found.all_order, name) == pytest.approx(case["ccsdt"][name], abs=1e-8)


def on_a_grid():
    model, orbitals = random_spherical_model([-1, 1], [-1, -1, 1, 1, -2]), GridOrbitals.random(7, 0)
    model = replace(model, slater=orbitals.slater(len(model.slater)))
    return model, orbitals.factorized(subshells(model))


@pytest.mark.usefixtures("as_if_large")
def test_dressed_and_halved_vertices_give_the_energies_of_spin_orbitals(new_store, monkeypatch):
    calls = []
    for kind, name in ((interaction.Interaction, "dressed"), (contracted.Contracted, "_add_from_lower_half")):
        real = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *a, real=real, name=name: calls.append(name) or real(*a))
    model, integrals = on_a_grid()
    dense = model.expanded()
    right = new_store.evaluate(
        Integrals.from_arrays(dense.eps, dense.n_core, **dense.tensors), 3, method="ccsd"
    )
    found = new_store.evaluate(integrals, 3, method="ccsd")
    assert set(calls) == {"dressed", "_add_from_lower_half"}
    assert found.valence_energy == pytest.approx(right.valence_energy, abs=1e-14)
    for name in ("core_energy", "valence_energy"):
        assert getattr(found.all_order, name) == pytest.approx(getattr(right.all_order, name), abs=2e-9)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(
    "asked", [{"order": 4}, {"order": 3, "memory": "1MB"}, {"order": 3, "method": "ccsd"}], ids=str
)
def test_no_bit_depends_on_the_number_of_threads(tmp_path, monkeypatch, asked):
    found = []
    for count in (1, 2, 4):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        with Store(tmp_path / f"{count}.db") as store:
            found.append(store.evaluate(on_a_grid()[1], **asked).to_json())
    assert found[0] == found[1] == found[2]


def test_without_numba_the_numbers_are_the_same_and_the_slowness_is_said(tmp_path):
    [case] = (
        c for c in json.loads((DATA / "spherical" / "values.json").read_text()) if "dipole" in c["file"]
    )
    start = "import sys; sys.modules['numba'] = None; from postwick.cli import main; main()"
    options = ["--order=2", f"--valence={case['valence']}", "--json"]
    command = [sys.executable, "-c", start, "evaluate", DATA / "spherical" / case["file"], *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", check=True)
    assert "Numba is not installed" in done.stderr
    assert json.loads(done.stdout)["valence_energy"]["2"] == pytest.approx(
        case["valence_energy"]["2"], abs=1e-14
    )


def test_a_files_table_is_read_where_it_lies():
    integrals = load_integrals(DATA / "na_6-31g.FCIDUMP")
    table = tensors_for(integrals, ["g"], 10**9).integrals.two_body.table
    assert np.shares_memory(interaction._in_memory(table)[0], integrals.tensors["g"].parts[0])
