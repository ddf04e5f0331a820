"""What each process of an iteration is sent, and what it sends back."""

import pickle
from functools import cache

import numpy as np
import pytest

from postwick.algebra.coupled_cluster import VALENCE_AMPLITUDE
from postwick.exact.spherical_model import random_spherical_model
from postwick.methods.coupled_cluster.amplitude_equations import Unknown
from postwick.methods.coupled_cluster.sharing import SharedSides
from postwick.methods.evaluator import Evaluator
from postwick.parallel.team import Run
from postwick.verify.models import subshells


@cache
def integrals():
    return subshells(random_spherical_model([-1, 1], [-1, -1, 1, 1, -2]))


class Post:
    """Each batch goes to an evaluator of its own, pickled as it would be for another process."""

    def __init__(self, processes):
        self.evaluators = [Evaluator(integrals(), ["g"], 10**8, cyclic=True) for _ in range(processes)]
        self.sent, self.returned = [], []
        self.run = Run(self.deliver, lambda: processes)

    def deliver(self, batches, families):
        self.sent = [pickle.dumps(batch) for batch in batches]
        self.returned = [
            each.sum(pickle.loads(b)) for each, b in zip(self.evaluators, self.sent, strict=True)
        ]
        return enumerate(self.returned)


def amplitudes_of(unknown, core=None):
    """Two steps of the iteration, which fill every rank."""
    post = Post(1)
    layout, sides = unknown.layout(post.evaluators[0].tensors), SharedSides(post.run, unknown, core)
    vector = layout.padded(layout.orbital)
    for _ in range(2):
        vector = vector + sides(vector) / 10
    return layout, vector, sides(vector)


@pytest.mark.parametrize(("method", "state"), [("ccsdt", None), ("ccsdvt", 2), ("sd", 2)])
def test_processes_are_sent_what_they_read_and_their_parts_add_up(method, state):
    core = None if state is None else amplitudes_of(Unknown("sd" if method == "sd" else "ccsd"))[1]
    unknown = Unknown(method) if state is None else Unknown(method, VALENCE_AMPLITUDE, state)
    layout, vector, right = amplitudes_of(unknown, core)
    assert all(np.abs(vector[part]).max() > 1e-9 for part in layout.parts.values())
    for processes in (2, 6):
        post = Post(processes)
        assert SharedSides(post.run, unknown, core)(vector) == pytest.approx(right, abs=1e-14)
        shares = list(map(pickle.loads, post.sent))
        assert not any(share.opening for share in shares)
        for share, returned in zip(shares[1:], post.returned[1:], strict=True):
            assert set(returned) == set(share.hand.terms)
        if 3 in layout.parts:
            assert len(post.sent[0]) < vector.nbytes / 2 < max(map(len, post.sent))
    assert any(len(share.given) < len(layout.parts) for share in shares)
    assert any(len(returned) < len(layout.parts) for returned in post.returned)


def test_a_process_that_was_replaced_is_given_the_equations_again():
    unknown, post = Unknown("ccsd"), Post(2)
    _, vector, right = amplitudes_of(unknown)
    sides = SharedSides(post.run, unknown, None)
    sides(vector)
    post.evaluators[1] = Post(1).evaluators[0]
    assert sides(vector) == pytest.approx(right, abs=1e-14)
