"""postwick: many-body perturbation theory for atoms with one valence electron.

The names listed here are the public interface; the modules behind them may change. Each loads when
it is first used, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .algebra.normalization import normalization_series as normalization_series
    from .algebra.term import Term as Term
    from .api import Store as Store

_PUBLIC = {
    "api": ["Store"],
    "algebra.normalization": ["normalization_series"],
    "algebra.term": ["Term"],
    "errors": ["PostwickError", "DegeneracyError", "InputError", "LimitError", "RuleError", "StoreError"],
}
_MODULES = {name: module for module, names in _PUBLIC.items() for name in names}

__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
