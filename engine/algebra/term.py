"""One term of many-body theory: a coefficient, tensors, denominators and an open operator string."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from .indices import VALENCE, reading_order
from .resolvent import Denominator, intermediate_states
from .targets import MATRIX_ELEMENT, NORMALIZATION, WAVEFUNCTION
from .tensors import Factor

if TYPE_CHECKING:
    from sympy import Expr


class OpenString(NamedTuple):
    """The operators E† C V† of the paper's generic piece of wavefunction."""

    excited: tuple[str, ...] = ()
    core: tuple[str, ...] = ()
    valence: bool = False

    def renamed(self, names: Mapping[str, str]) -> OpenString:
        excited = tuple(names.get(index, index) for index in self.excited)
        return OpenString(excited, tuple(names.get(index, index) for index in self.core), self.valence)


@dataclass(frozen=True, repr=False)
class Term:
    """coefficient × Σ tensors / denominators × open string.

    A term of perturbation theory has a ``target``. Its ``chain`` lists the vertices from the earliest
    to the latest, and holds a whole energy term wherever one is folded in. The first ``cut`` entries
    are the ket; then comes the operator in the middle, if the target has one, and then the bra.
    Denominators and restrictions follow from that order.

    A term without a target is a plain product of tensors, whose order does not matter.

    All indices are summed but v, w and those in ``free``. ``string`` is None for a number.
    """

    coefficient: Fraction
    chain: tuple[Factor | Term, ...]
    string: OpenString | None = None
    target: str | None = None
    cut: int = 0
    free: frozenset[str] = frozenset()

    @property
    def vertices(self) -> tuple[Factor, ...]:
        """The factors of the main diagram, without those of folded energy terms."""
        return tuple(entry for entry in self.chain if isinstance(entry, Factor))

    @property
    def insertions(self) -> tuple[Term, ...]:
        """The energy terms folded into it. Their coefficients are part of this term's."""
        return tuple(entry for entry in self.chain if isinstance(entry, Term))

    @property
    def folded(self) -> bool:
        return bool(self.insertions)

    @property
    def bra_start(self) -> int:
        """Where in ``chain`` the bra begins."""
        return self.cut if self.target in (WAVEFUNCTION, NORMALIZATION) else self.cut + 1

    @property
    def factors(self) -> tuple[Factor, ...]:
        """Every tensor of the product."""
        return tuple(factor for part in self.parts() for factor in part.vertices)

    @cached_property
    def denominators(self) -> tuple[Denominator, ...]:
        """Every energy denominator; one that is repeated stands as often as it divides."""
        return tuple(state.denominator for part in self.parts() for state in intermediate_states(part))

    @cached_property
    def restrictions(self) -> tuple[tuple[str, str], ...]:
        """Pairs such as ("m", "v"): the sum over m leaves out m = v."""
        states = (state for part in self.parts() for state in intermediate_states(part))
        return tuple(sorted({state.restriction for state in states if state.restriction}))

    @cached_property
    def summed(self) -> tuple[str, ...]:
        """The dummy indices."""
        names = {index for factor in self.factors for index in factor.indices}
        if self.string:
            names.update(self.string.excited, self.string.core)
        return tuple(sorted(names - self.free - set(VALENCE), key=reading_order))

    @cached_property
    def key(self) -> str:
        """The canonical form, spelled out. It names the term up to its coefficient."""
        from .canonical import key_and_sign

        return key_and_sign(self)[0]

    def parts(self) -> Iterator[Term]:
        """This term and, depth first, every energy term folded into it."""
        yield self
        for insertion in self.insertions:
            yield from insertion.parts()

    def renamed(self, names: Mapping[str, str]) -> Term:
        """The same product with other index names."""
        chain = tuple(entry.renamed(names) for entry in self.chain)
        return replace(self, chain=chain, string=self.string and self.string.renamed(names))

    def scaled(self, factor: Fraction | int) -> Term:
        return replace(self, coefficient=self.coefficient * factor)

    def mirrored(self) -> Term:
        """A closed diagram upside down, with w and v exchanged."""
        swap = {"v": "w", "w": "v"} if self.target == MATRIX_ELEMENT else {}
        chain = tuple(
            entry.mirrored() if isinstance(entry, Term) else Factor(entry.tensor, entry.lower + entry.upper)
            for entry in reversed(self.renamed(swap).chain)
        )
        return replace(self, chain=chain, cut=len(chain) - self.bra_start)

    def canonical(self) -> Term:
        """The equal term with standard index names and order. Its coefficient is 0 if it vanishes."""
        from .canonical import canonical

        return self if "standard" in vars(self) else canonical(self)

    def _known_as(self, key: str) -> Term:
        """Note that this term is the standard form of a key, which then need not be worked out."""
        vars(self).update(key=key, standard=True)
        return self

    @staticmethod
    def from_key(key: str, coefficient: Fraction | int | str = 1) -> Term:
        """Rebuild the expression that a key names."""
        from .canonical import term_from_key

        return term_from_key(key, Fraction(coefficient))

    def goldstone(self) -> list[Term]:
        """The Brueckner-Goldstone diagrams that add up to this term, written with plain g."""
        from .goldstone import expand

        return expand(self)

    # Writing a term out is the work of the render package, which loads only when it is asked for.

    def __repr__(self) -> str:
        from ..render.text import formula

        return formula(self)

    def to_latex(self) -> str:
        """The formula in LaTeX, without math delimiters."""
        from ..render.latex import formula

        return formula(self)

    def to_svg(self) -> str:
        """The diagram as an SVG document."""
        from ..render.svg import picture

        return picture(self)

    def to_sympy(self) -> Expr:
        """The term as SymPy sums over indexed tensors."""
        from ..render.symbolic import to_sympy

        return to_sympy(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        from ..render.notebook import bundle

        return bundle([self])
