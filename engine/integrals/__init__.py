"""Integrals from an .npz, an FCIDUMP or PySCF, as antisymmetrised blocks in spin orbitals."""

from .integrals import Integrals

__all__ = ["Integrals"]
