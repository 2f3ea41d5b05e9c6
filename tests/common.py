"""Reference tables, outside files and SCF calculations that several test modules share."""

import csv
from functools import cache
from pathlib import Path

import pytest
from pyscf import gto, scf

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "tests" / "data"
OUTSIDE_FILES = ROOT.parent / "shared" / "files"
WATER = "O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11"
NITROGEN = "N 0 0 1.037; N 0 0 -1.037"

needs_outside_files = pytest.mark.skipif(
    not OUTSIDE_FILES.is_dir(), reason="other programs' files are absent"
)


def reference_rows(name):
    lines = (DATA / "reference" / f"{name}.csv").read_text().splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def hartree_fock(atoms, basis, method=scf.RHF, **options):
    """A converged SCF, with atoms in bohr. It is shared, so leave it unchanged."""
    mol = gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0, **options)
    return method(mol).run(conv_tol=1e-12)
