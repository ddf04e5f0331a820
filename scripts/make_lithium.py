"""Write the lithium example: Hartree-Fock orbitals of the Li+ core, and the dipole operator z in them.

Usage: python scripts/make_lithium.py [FOLDER]    (needs PySCF; the default folder is docs/examples)
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pyscf import ao2mo, gto, lib, scf, symm
from pyscf.tools import fcidump

#: The core-valence basis has the tight functions that correlate the 1s shell.
BASIS = "cc-pCVDZ"
#: Within a shell, orbitals are in this order of their D2h irreps, which puts p_z first.
IRREPS = ("Ag", "B1u", "B3u", "B2u", "B1g", "B2g", "B3g", "Au")
#: In bohr: beyond the last radial node, and on no nodal plane.
FAR_POINT = (6.0, 4.0, 14.0)
NEGLIGIBLE = 1e-11


def hartree_fock() -> Any:
    ion = gto.M(atom="Li", basis=BASIS, charge=1, symmetry="D2h", verbose=0)
    mean_field = scf.RHF(ion).run(conv_tol=1e-14, conv_tol_grad=1e-11, max_cycle=200)
    if not mean_field.converged:
        raise SystemExit("Hartree-Fock did not converge")
    return mean_field


def fixed_orbitals(mean_field: Any) -> NDArray[np.float64]:
    """The orbitals by energy, with the freedom that the eigensolver leaves taken away.

    Each degenerate shell is turned to lie along the basis functions, and each orbital is positive at a
    point in its outermost lobe.
    """
    energies, orbitals = mean_field.mo_energy, np.array(mean_field.mo_coeff)
    ion = mean_field.mol
    names = symm.label_orb_symm(ion, ion.irrep_name, ion.symm_orb, orbitals)
    irreps = np.array([IRREPS.index(name) for name in names])
    far = ion.eval_gto("GTOval", [FAR_POINT])[0]
    order = np.argsort(energies)
    columns = []
    for shell in np.split(order, np.flatnonzero(np.diff(energies[order]) > 1e-7) + 1):
        for irrep in sorted(set(irreps[shell])):
            block = orbitals[:, shell[irreps[shell] == irrep]]
            position = block.T @ (np.arange(len(block))[:, None] * block)
            for column in (block @ np.linalg.eigh(position)[1]).T:
                columns.append(column * np.sign(far @ column))
    return np.array(columns).T


def write(mean_field: Any, folder: Path) -> None:
    ion, orbitals = mean_field.mol, fixed_orbitals(mean_field)
    size = orbitals.shape[1]
    fcidump.from_integrals(
        str(folder / "lithium.FCIDUMP"),
        orbitals.T @ mean_field.get_hcore() @ orbitals,
        ao2mo.restore(8, ao2mo.full(ion, orbitals), size),
        size,
        ion.nelectron,
        tol=NEGLIGIBLE,
        float_format=" %.12f",
    )
    z = orbitals.T @ ion.intor("int1e_r")[2] @ orbitals
    np.savetxt(
        folder / "lithium.dipole.txt",
        np.where(np.abs(z) > NEGLIGIBLE, z, 0.0),
        fmt="%.12g",
        header=f"z in bohr, in the orbitals of lithium.FCIDUMP (Li+, {BASIS}): 1 is 1s, 2 is 2s, 3 is 2p_z",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "docs/examples")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)

    # Threads add in a varying order, which changes the last digits.
    with lib.with_omp_threads(1):
        write(hartree_fock(), folder)


if __name__ == "__main__":
    main()
