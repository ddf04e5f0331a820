"""Declaring tensors and states."""

import re
from fractions import Fraction

from ..errors import InputError
from .expression import Expression, determinant
from .indices import VALENCE, parse_indices
from .tensors import DELTA, EPSILON, NAME_PATTERN, Factor, Tensor
from .term import Term

MAX_SLOTS = 100

epsilon, delta = EPSILON, DELTA


def tensor(name: str, *groups: int, paired: bool = False, hermitian: bool = False) -> Tensor:
    """Declare a tensor by the sizes of the groups of indices that it is antisymmetric in.

    >>> tensor("rho", 2, 2)("nmab")
    -1 rho~_mnab
    >>> tensor("g", 1, 1, 1, 1, paired=True)("nmba")
    +1 g_mnab
    """
    if not isinstance(name, str) or not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            f"a tensor's name is up to 20 Latin letters and digits, such as rho or t2, not {name!r}"
        )
    if name in (EPSILON.name, DELTA.name):
        raise InputError(f"the name {name} is taken: use postwick.{name}")
    if not all(type(size) is int and size > 0 for size in groups) or sum(groups) > MAX_SLOTS:
        raise InputError(
            f"{name}: the groups must be positive whole numbers, with at most {MAX_SLOTS} indices in all"
        )
    if paired and (set(groups) != {1} or len(groups) % 2):
        raise InputError(
            f"{name}: pair symmetry needs an even number of groups of one index, as in 1, 1, 1, 1"
        )
    half = len(groups) // 2
    if hermitian and groups[:half] != groups[half:]:
        raise InputError(f"{name}: a Hermitian tensor needs the same groups in both halves")
    return Tensor(name, groups, paired and len(groups) > 2, hermitian=hermitian)


def element(declared: Tensor, indices: str) -> Expression:
    names = parse_indices(indices)
    if len(names) != declared.slots:
        raise InputError(f"{declared.name} has {declared.slots} indices, but {indices!r} names {len(names)}")
    return Expression([Term(Fraction(1), (Factor(declared, names),), free=frozenset(names) - set(VALENCE))])


def ket(indices: str = "", valence: bool = False) -> Expression:
    """One determinant, with free indices.

    >>> ket("mna")
    +1 a†_m a†_n a_a |0_c>
    """
    return Expression([determinant(indices, valence)])


def piece(amplitude: Tensor | str, indices: str, valence: bool = False) -> Expression:
    """The paper's generic piece, Σ L E† C V† |0_c>. A name alone declares an L without symmetry.

    A v among the indices is the amplitude's own, and is neither summed nor part of the string.

    >>> piece("L", "ma", valence=True)
    +1 Σ_ma L_ma a†_m a_a a†_v |0_c>
    """
    names = parse_indices(indices)
    if isinstance(amplitude, str):
        amplitude = tensor(amplitude, *[1] * len(names))
    summed = [index for index in names if index not in VALENCE]
    if len(set(summed)) < len(summed):
        raise InputError(f"the indices of a piece must differ, but they are {indices!r}")
    return (element(amplitude, indices) * ket(" ".join(summed), valence)).sum(" ".join(summed))
