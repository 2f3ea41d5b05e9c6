"""A scan over geometries: how water's valence photoionization follows the bond angle."""

from pathlib import Path

import numpy as np
from pyscf import gto, scf

from pyscf_cgto import BOHR2_IN_MB, HARTREE_IN_EV, Ionization

LABELS = ["1b2", "3a1", "1b1"]  # symmetry labels follow an orbital from one geometry to the next


def partial_cross_sections(angle):
    """Return each orbital's σ in Mb at 30 eV, for a bond angle in degrees."""
    y, z = 0.958 * np.sin(np.radians(angle / 2)), 0.958 * np.cos(np.radians(angle / 2))
    atoms = [("O", (0, 0, 0)), ("H", (0, y, z)), ("H", (0, -y, z))]
    mf = scf.RHF(gto.M(atom=atoms, basis="cc-pvdz", symmetry=True, verbose=0)).run()
    spectrum = Ionization(mf).photoionization(30 / HARTREE_IN_EV, orbital=LABELS)
    return [spectrum.by_orbital[label].sigma * BOHR2_IN_MB for label in LABELS]


angles = [95, 105, 115]
# The geometries are independent, so an executor's map can take the place of this one.
rows = np.column_stack([angles, list(map(partial_cross_sections, angles))])

Path("output").mkdir(exist_ok=True)
header = ",".join(["angle (deg)", *(f"sigma {label} (Mb)" for label in LABELS)])
np.savetxt("output/bond_angle_scan.csv", rows, fmt="%.6g", delimiter=",", header=header)
print(Path("output/bond_angle_scan.csv").read_text())
