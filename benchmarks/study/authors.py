"""The paper's integrals on its authors' exponents, which are not distributed with this package.

The values are recorded, so that the study can be redone without the files.
"""

import warnings
from pathlib import Path

from pyscf_cgto import AccuracyWarning, ContinuumBasis
from pyscf_cgto.support.files import atomic_write
from tests.radial_oracle import Point

from ..references import read_rows
from .cases import ENTRIES, closed_form

SOURCE = "set 3 of github.com/AbdAmmar/fit_continuum at f8c00ca, named expo_l1.txt and so on"
RECORD = Path(__file__).with_name("authors_values.csv")


def record(folder: Path) -> None:
    """Fit coefficients in the paper's complex form, on its ranges of k and r, and record the integrals."""
    files = {entry.point.l: folder / f"expo_l{entry.point.l}.txt" for entry in ENTRIES}
    basis = ContinuumBasis.from_exponents(files, "coulomb", kmin=0.5, kmax=2.0, rmax=30.0)
    lines = [
        "# Written by `make study EXPONENTS=folder`: this package's integrals on the exponents of",
        f"# {SOURCE}.",
        ",".join([*Point._fields, "value"]),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # γ = 0.01 reaches past r = 30, as in the paper
        for entry in ENTRIES:
            lines.append(",".join(map(str, entry.point)) + f",{closed_form(entry.point, basis):.9g}")
    with atomic_write(RECORD) as scratch:
        scratch.write_text("\n".join(lines) + "\n", "utf-8")


def recorded() -> dict[Point, float]:
    """Return the values of the latest run that had the files."""
    return {Point.from_row(row): float(row["value"]) for row in read_rows(RECORD)}
