"""Rayleigh-Schrödinger perturbation theory in a basis of determinants.

This package is the independent check of the diagrams, so it shares no code with the rest of postwick.
"""

from .model import Model, random_model
from .series import Series, exact_series
from .space import Space

__all__ = ["Model", "Series", "Space", "exact_series", "random_model"]
