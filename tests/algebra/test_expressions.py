"""Users' own tensors, pieces and operators."""

from fractions import Fraction
from itertools import product
from math import factorial

import numpy as np
import pytest
from support import random_array, small_model

import postwick as pw
from postwick import G2, H0, Z1, epsilon, ket, piece, tensor
from postwick.exact import Space


def closed_shell(k):
    """The k-fold amplitude 1/(k!)² Σ t~ a†...a† a...a |0_c>."""
    indices = " ".join(f"{letter}{n}" for letter in "ma" for n in range(1, k + 1))
    return piece(tensor("t", k, k), indices) / factorial(k) ** 2


@pytest.mark.parametrize(("x", "y", "valence"), list(product(range(4), range(3), (False, True))))
@pytest.mark.parametrize("antisymmetric", [False, True])
def test_h0_gives_the_energy_of_the_open_lines(x, y, valence, antisymmetric):
    excited, core = "mnr"[:x], "abc"[:y]
    generic = tensor("L", *filter(None, (x, y))) if antisymmetric else tensor("L", *[1] * (x + y))
    energy = sum(map(epsilon, excited + "v" * valence)) - sum(map(epsilon, core))
    right = (energy * generic(excited + core) * ket(excited + core, valence)).sum(excited + core)
    assert H0(piece(generic, excited + core, valence)) == right
    assert bool(right) == bool(x or y or valence)


@pytest.mark.parametrize(("k", "terms"), [(1, 4), (2, 9), (3, 9), (4, 9), (13, 9)])
def test_g2_on_a_closed_shell_amplitude(k, terms):
    assert len(G2(closed_shell(k))) == terms


def test_pair_symmetry_and_antisymmetry():
    g, g_tilde = tensor("g", 1, 1, 1, 1, paired=True), tensor("g", 2, 2)
    assert g("mnab") + g("nmba") == 2 * g("mnab")
    assert len(g("mnab") + g("mnba")) == 2
    assert g_tilde("mnab") + g_tilde("nmab") == 0
    assert len(tensor("L", 1, 1, 1, 1)("mnab") - tensor("L", 1, 1, 1, 1)("nmba")) == 2


def test_what_vanishes_by_symmetry_is_zero():
    s = tensor("s", 1)
    assert (s("m") * s("n") * ket("mn")).sum("mn") == 0
    assert tensor("t", 2)("mm") == 0
    assert ket("mm") == 0


def test_free_indices_are_never_renamed_or_summed():
    result = G2(tensor("L", 1, 1)("ra") * ket("ra"))
    assert len(result) == 4
    for term in result:
        assert term.free == {"r", "a"}
        assert not term.free.intersection(term.summed)
        assert ("r", "a") in [factor.indices for factor in term.factors]


def test_one_rule_at_a_time_adds_up_to_all_rules():
    state = piece("L", "mnab", valence=True)
    assert sum(G2(state, rule) for rule in G2.rules) == G2(state) == G2 * state
    assert G2(state, "1c,1v") == G2(state, "1v,1c") != 0


def test_like_terms_combine_across_orders_of_application():
    """Two excitations commute, and z z a†a†aa is one term however its factors came."""
    assert [term.coefficient for term in Z1(Z1(ket(), "0"), "0")] in ([1], [-1])
    other = pw.operator(tensor("y", 1, 1))
    assert Z1(other(ket(), "0"), "0") == other(Z1(ket(), "0"), "0")


STRINGS = [(x, y, valence) for y in (0, 1, 2) for x, valence in ((y + 1, False), (y, True))]


@pytest.mark.parametrize(
    ("bra", "state"), [pair for pair in product(STRINGS, STRINGS) if pair[0][1] == pair[1][1]]
)
@pytest.mark.parametrize("w", [3, 5])
def test_scalar_products_equal_those_of_determinants(bra, state, w):
    """All three of the paper's cases, for w = v and w ≠ v."""
    random, space, (_, integrals) = np.random.default_rng(5), Space(3, 4), small_model()
    arrays, pieces, vectors = {}, [], []
    for name, (x, y, valence), orbital in (("K", bra, w), ("L", state, 3)):
        declared = tensor(name, *[1] * (x + y))
        arrays[declared] = random_array(random, *[4] * x, *[3] * y)
        pieces.append(piece(declared, "mnr"[:x] + "ab"[:y], valence))
        vectors.append(space.piece(arrays[declared], x, y, orbital if valence else None))
    found = pieces[0].dot(pieces[1], bra="w").evaluate("", integrals, arrays, valence=3, bra=w)
    assert found == pytest.approx(np.vdot(*vectors), abs=1e-11)


def test_a_scalar_product_has_as_many_diagrams_as_the_paper_says():
    """x! y! with no valence operator; with both, y! x! x beside the x! y! of the core."""
    assert len(piece("K", "mnrab").dot(piece("L", "mnrab"))) == 6 * 2
    both = piece("K", "mnab", valence=True).dot(piece("L", "mnab", valence=True), bra="w")
    assert len(both) == 2 * 2 * 2 + 2 * 2


@pytest.mark.parametrize("paired", [True, False])
def test_an_operator_with_less_symmetry_acts_as_on_determinants(paired):
    random, space, (model, integrals) = np.random.default_rng(2), Space(3, 4), small_model()
    t, left, right = tensor("t", 1, 1, 1, 1, paired=paired), tensor("K", 1, 1, 1), tensor("L", 1, 1)
    array = model.tensors["g"] if paired else random_array(random, 7, 7, 7, 7)
    arrays = {t: array, left: random_array(random, 4, 4, 3), right: random_array(random, 4, 3)}
    found = piece(left, "mna").dot(pw.operator(t)(piece(right, "ma", valence=True)))
    applied = space.apply((array + array.transpose(1, 0, 3, 2)) / 2, space.piece(arrays[right], 1, 1, 4))
    exact = np.vdot(space.piece(arrays[left], 2, 1, None), applied)
    assert found.evaluate("", integrals, arrays, valence=4) == pytest.approx(exact)


def test_an_amplitude_is_the_antisymmetrised_coefficient():
    rho, generic = tensor("rho", 2, 2), tensor("L", 1, 1, 1)
    assert (piece(rho, "mnab") / 4).amplitude("rsab") == rho("rsab")
    assert piece(generic, "mna").amplitude("mna") == generic("mna") - generic("nma")
    assert piece(generic, "mna").amplitude("nma") == generic("nma") - generic("mna")
    assert piece(generic, "mna").amplitude("mnab") == piece(generic, "mna").amplitude("mma") == 0


def test_connected_counts_free_indices_and_ignores_energies():
    state = piece("L", "ma", valence=True)
    assert H0(state).connected() == H0(state)
    fixed = tensor("L", 1, 1)("ma") * ket("ma")
    assert G2(fixed).connected() == G2(fixed) - G2(fixed, "0")


def test_saved_results_that_share_a_key_keep_their_own_coefficients(new_store):
    start = piece("L", "ma")
    [term] = Z1(start, "1e")
    for name, factor in (("P", 1), ("Q", -5)):
        new_store.save(name, Z1(factor * start, "1e"))
    new_store.save("R", Z1(Z1(7 * start, "1e"), "0"))
    for name, factor in (("P", "1"), ("Q", "-5")):
        assert set(dict(new_store.terms(name).ancestry([term.key]).nodes(data="coefficient")).values()) == {
            factor
        }
    assert new_store.term(term).coefficient == -5
    assert new_store.ancestors(term).nodes[term.key]["coefficient"] == "-5"
    with pytest.raises(pw.InputError, match="has no order 7"):
        new_store.terms("P", 7)


def test_saving_keeps_apart_which_tensors_of_one_name_are_hermitian(new_store):
    state = pw.operator(tensor("rho", 1, 1, hermitian=True))(piece(tensor("rho", 2, 2), "mnab"), "1e,1c")
    new_store.save("mixed", state)
    assert new_store.load("mixed").dot(ket("ma")) == state.dot(ket("ma"))


def test_a_saved_result_is_queried_traced_exported_and_loaded(new_store, tmp_path):
    start = closed_shell(13)
    result = G2(start)
    name = "Robert'); DROP TABLE terms; -- <b>ρ</b>"
    new_store.save(name, result)
    new_store.save("start", start)
    new_store.close()

    [(coefficient,)] = new_store.sql("SELECT coefficient FROM diagrams WHERE target = 'start'")
    assert Fraction(coefficient) == Fraction(1, factorial(13) ** 2)
    assert new_store.load(name) == result
    rules = {rule for (rule,) in new_store.sql("SELECT rule FROM diagrams WHERE target = ?", [name])}
    assert rules == {rule for rule in G2.rules if "v" not in rule}
    [ladder] = G2(start, "2e")
    graph = new_store.ancestors(ladder.key)
    assert list(graph.edges(data="rule")) == [(start.terms[0].key, ladder.key, "2e")]
    assert len(new_store.descendants(start.terms[0].key)) == 10
    new_store.export(name, format="json", output=tmp_path / "result.json")
    assert pw.Expression(pw.read_json(tmp_path / "result.json")) == result
    assert new_store.check().ok


def test_a_loaded_result_keeps_its_provenance_and_its_hermitian_tensors(new_store):
    state = G2(ket(valence=True))
    new_store.save("first", state)
    loaded = new_store.load("first")
    assert loaded.dot(state) == state.dot(state)
    new_store.save("second", G2(loaded, "2e,1c").project(1, 0))
    [term] = new_store.terms("second")
    assert sorted(rule for *_, rule in new_store.ancestors(term.key).edges(data="rule")) == ["1v", "2e,1c"]


def test_a_saved_result_is_replaced_only_on_request(new_store):
    new_store.save("mine", ket("m"))
    new_store.derive("energy", 2)
    with pytest.raises(pw.InputError, match="replace=True"):
        new_store.save("mine", ket("n"))
    assert new_store.load("mine") == ket("m")
    new_store.save("mine", Z1(ket("n")), replace=True)
    assert new_store.load("mine") == Z1(ket("n"))
    new_store.save("nothing", 0 * ket())
    assert new_store.load("nothing") == 0
    assert new_store.check().ok


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: tensor("ρ", 2), "Latin letters"),
        (lambda: tensor("g", 2, 2, paired=True), "pair symmetry"),
        (lambda: tensor("t", 2, 2)("mna"), "has 4 indices"),
        (lambda: ket("ij"), "cannot read 'ij'"),
        (lambda: ket("m0"), "cannot read '0'"),
        (lambda: ket("m1234567"), "cannot read '7'"),
        (lambda: ket(["m", "a"]), "as text"),
        (lambda: ket().dot(3), "needs a state"),
        (lambda: pw.operator(3), "from a tensor"),
        (lambda: 0.5 * ket(), "coefficients are exact"),
        (lambda: ket() * ket(), "scalar product"),
        (lambda: ket() + 1, "number to a state"),
        (lambda: ket("m").sum("n"), "not a free index"),
        (lambda: G2(ket(), "3e"), "has no rule"),
        (lambda: G2(epsilon("m")), "needs a state"),
        (lambda: epsilon("m").evaluate("", small_model()[1]), "needs an axis"),
        (lambda: tensor("t", 1)("m").evaluate("m", small_model()[1]), "no array"),
    ],
)
def test_a_mistake_is_named(mistake, cause):
    with pytest.raises(pw.InputError, match=cause):
        mistake()
