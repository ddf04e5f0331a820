"""Operators made from rule files: the paper's H0, Z1 and G2, and users' own."""

from os import PathLike

from .algebra.operator import Operator
from .algebra.tensors import EPSILON, Tensor, vertex_tensor
from .defaults import DEFAULT_THEORY
from .errors import InputError
from .theory import Theory, load_rules, load_theory

_RULES = {2: "one-body", 4: "two-body", 6: "three-body"}


def operator(
    tensor: Tensor | str,
    rules: str | PathLike[str] | None = None,
    *,
    theory: str | PathLike[str] | Theory = DEFAULT_THEORY,
) -> Operator:
    """The normal-ordered operator of a declared tensor, or a theory's operator by its tensor's name.

    A declared tensor acts by the built-in rules of its rank, or by the file ``rules``.
    """
    if isinstance(tensor, str):
        theory = theory if isinstance(theory, Theory) else load_theory(theory)
        if not (own := theory.rules(tensor)):
            raise InputError(
                f"the theory {theory.name} has no operator {tensor!r}; declare it with tensor(...)"
            )
        hermitian = tensor in theory.ranks(observable=False)
        return Operator(vertex_tensor(tensor, own[0].rank, hermitian), load_rules(rules) if rules else own)
    if not isinstance(tensor, Tensor):
        raise InputError(f"an operator is made from a tensor or its name, not {tensor!r}")
    if not (rules := rules or _RULES.get(tensor.slots)):
        raise InputError(f"no built-in rules act on {tensor.slots} indices; give a file of rules")
    return Operator(tensor, load_rules(rules))


H0 = Operator(EPSILON, load_rules("one-body"))
Z1 = operator("z")
G2 = operator("g")
