"""postwick: many-body perturbation theory for atoms with one valence electron.

The names in ``__all__`` are the public interface; the modules behind them may change. Each loads when
it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import DegeneracyError, InputError, LimitError, PostwickError, RuleError, StoreError

if TYPE_CHECKING:
    from .algebra.expression import Expression
    from .algebra.normalization import normalization_series
    from .algebra.notation import delta, epsilon, ket, piece, tensor
    from .algebra.term import Term
    from .api import Store
    from .integrals import load_integrals
    from .operators import G2, H0, Z1, operator
    from .render.data import read_json

__all__ = [
    "G2",
    "H0",
    "Z1",
    "DegeneracyError",
    "Expression",
    "InputError",
    "LimitError",
    "PostwickError",
    "RuleError",
    "Store",
    "StoreError",
    "Term",
    "delta",
    "epsilon",
    "ket",
    "load_integrals",
    "normalization_series",
    "operator",
    "piece",
    "read_json",
    "tensor",
]

_HOMES = {
    "algebra.expression": "Expression",
    "algebra.normalization": "normalization_series",
    "algebra.notation": "delta epsilon ket piece tensor",
    "algebra.term": "Term",
    "api": "Store",
    "integrals": "load_integrals",
    "operators": "G2 H0 Z1 operator",
    "render.data": "read_json",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
