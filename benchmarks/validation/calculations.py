"""The published values, and this package's results for the same quantities. Every setting is a default."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyscf import gto, scf

from pyscf_cgto import Ionization
from pyscf_cgto.support.arrays import Array
from pyscf_cgto.support.units import BOHR2_IN_CM2, BOHR2_IN_MB, HARTREE_IN_EV

from ..references import REFERENCE, read_rows

CONTINUA = ("coulomb", "distorted", "molecular")
GEOMETRIES = {  # in bohr
    "H2O": "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11",
    "CH4": "C 0 0 0; H 1.186 1.186 1.186; H -1.186 -1.186 1.186; H -1.186 1.186 -1.186; H 1.186 -1.186 -1.186",
    "N2": "N 0 0 1.037; N 0 0 -1.037",
    "He": "He 0 0 0",
    "Ne": "Ne 0 0 0",
    "Ar": "Ar 0 0 0",
}
# Indices of the orbitals that a quantity's name ends with. Hartree-Fock puts N2's 3σg below its 1πu.
CHANNELS = {"1t2": [2, 3, 4], "3sg": [4]}


class Published(NamedTuple):
    """One quantity of one target, at energies in eV."""

    target: str
    quantity: str
    energies: Array
    values: Array


def published(*quantities: str) -> list[Published]:
    """Return the published series of these quantities, or of all."""
    series: dict[tuple[str, str], list[tuple[str, str]]] = {}
    for row in read_rows(REFERENCE / "published.csv"):
        if not quantities or row["quantity"] in quantities:
            series.setdefault((row["target"], row["quantity"]), []).append((row["energy_ev"], row["value"]))
    return [Published(*key, *np.array(pairs, dtype=float).T) for key, pairs in series.items()]


def computed(target: str, quantity: str, continuum: str, energies_ev: ArrayLike) -> Array:
    """Return a quantity in the units of published.csv: Mb for photons, and 1e-20 m² for electrons."""
    ion, energies = _ionization(target, continuum), np.asarray(energies_ev) / HARTREE_IN_EV
    if quantity == "impact":
        return ion.total(energies) * BOHR2_IN_CM2 * 1e16
    name, _, channel = quantity.partition("_")
    spectrum = ion.photoionization(energies, CHANNELS[channel] if channel else None)
    return spectrum.beta if name == "beta" else spectrum.sigma * BOHR2_IN_MB


@cache
def _ionization(target: str, continuum: str) -> Ionization:
    print(f"{target} with the {continuum} continuum", flush=True)
    return Ionization(_hartree_fock(target), continuum)


@cache
def _hartree_fock(target: str) -> scf.hf.RHF:
    molecule = gto.M(atom=GEOMETRIES[target], basis="aug-cc-pvdz", unit="bohr", verbose=0)
    return scf.RHF(molecule).run(conv_tol=1e-11)
