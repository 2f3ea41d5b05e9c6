"""Photoelectrons from a water molecule that is fixed in space, beside the average over orientations."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from pyscf_cgto import BOHR2_IN_MB, HARTREE_IN_EV, Ionization, plots

ion = Ionization("moccia/h2o")
photon, theta_e = 30 / HARTREE_IN_EV, np.radians(np.arange(0, 361, 2))
phi_e = np.pi / 2  # detect in the yz plane, which holds the molecule; the light is polarized along z

orientations = {
    "Axis along the polarization": Rotation.identity(),
    "Turned by 60° in its plane": Rotation.from_euler("x", -60, degrees=True),
    "Averaged": None,
}
page = Figure(figsize=(14, 5), layout="constrained")
for panel, (title, orientation) in zip(page.subfigures(1, 3), orientations.items(), strict=True):
    geometry = {"phi_e": phi_e, "orientation": orientation}
    values = ion.photoelectrons(photon, theta_e, orbital="3a1", **geometry)
    print(f"{title}: {values[0] * BOHR2_IN_MB:.3f} Mb/sr up, {values[90] * BOHR2_IN_MB:.3f} Mb/sr down")
    plots.photoelectrons(ion, photon, theta_e, values, title=f"Water 3a₁. {title}", figure=panel, **geometry)

Path("output").mkdir(exist_ok=True)
page.savefig("output/oriented_water.png")
