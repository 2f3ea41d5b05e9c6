"""The targets of the benchmarks."""

from typing import Any

import numpy as np
from pyscf import gto, scf

_RING = np.arange(6) * np.pi / 3
GEOMETRIES = {
    "water": "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11",
    "argon": "Ar 0 0 0",
    "N2": "N 0 0 1.037; N 0 0 -1.037",
    "benzene": [(s, (r * np.cos(a), r * np.sin(a), 0)) for s, r in (("C", 2.63), ("H", 4.68)) for a in _RING],
}


def hartree_fock(name: str, basis: str, cart: bool = False) -> Any:
    """Return the RHF calculation of a target, with PySCF's default settings."""
    return scf.RHF(gto.M(atom=GEOMETRIES[name], basis=basis, unit="bohr", cart=cart, verbose=0)).run()
