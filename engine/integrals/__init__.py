"""Integrals from an .npz, an FCIDUMP or PySCF, as antisymmetrised blocks in spin orbitals."""

from .integrals import Integrals
from .load import load_integrals

__all__ = ["Integrals", "load_integrals"]
