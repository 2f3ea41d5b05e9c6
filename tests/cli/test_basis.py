"""The `basis` commands."""

import shutil
from pathlib import Path

import h5py
import numpy as np
from common import reference_rows
from numpy.testing import assert_allclose

from pyscf_cgto import ContinuumBasis


def test_list_and_info(table):
    listed = table("basis list")
    ranges = dict(zip(listed["name"], zip(listed["lmax"], listed["kmax (1/bohr)"], strict=True), strict=True))
    assert ranges == {"coulomb": (30, 3), "coulomb-wide": (40, 6), "plane": (30, 3)}
    assert table("basis info plane")["l"].tolist() == list(range(31))


def test_a_fitted_basis_serves_integrals_and_verify_notices_a_spoilt_one(run, table):
    assert run("basis fit --lmax 1 --kmax 1 --size 24 -o fit.h5").status == 0
    row = reference_rows("paper_tables")[3]
    found = table(
        "radial --l {l} --k {k} --lam {lam} --zeta {exponent} --n {n} --q {q}".format(**row),
        "--continuum",
        "fit.h5",
    )
    assert_allclose(found["I (a.u.)"], float(row["value"]), rtol=1e-5)
    assert set(table("basis verify fit.h5")["verdict"]) == {"ok"}
    assert run("basis verify fit.h5 --tolerance 1e-14").status == 1
    assert run("basis plot fit.h5 -o fit.png").status == 0
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")

    shutil.copy("fit.h5", "spoilt.h5")
    with h5py.File("spoilt.h5", "r+") as file:
        file["l1/series"][...] *= 1.01
    spoilt = run("basis verify spoilt.h5")
    assert spoilt.status == 1 and spoilt.err[-1].endswith("fails verification for l = 1")


def test_a_fit_that_misses_says_so_in_flags(run):
    outcome = run("basis fit --lmax 0 --kmax 1 --size 4 -o poor.h5")
    assert outcome.status == 0 and "misses its tolerance" in outcome.err[0] and "--size" in outcome.err[0]


def test_the_potential_may_be_a_charge_or_a_targets(run):
    Path("helium.xyz").write_text("1\n\nHe 0 0 0\n")
    for flags, charge in (("--potential 2", 2), ("--source helium.xyz --basis 6-31g", 1)):
        assert run(f"basis fit {flags} --lmax 0 --kmax 0.5 --size 12 --tolerance 1 -o fit.h5").status == 0
        basis = ContinuumBasis.load("fit.h5")
        assert_allclose(basis.charge, charge)
        assert_allclose(basis.potential(np.array([1e-5])) * 1e-5, -2, rtol=1e-3)


def test_import_numbers_its_files(run):
    for l in (0, 2, 3):
        exponents = ContinuumBasis.load("plane").exponents(l)
        np.savetxt(f"l{l}.txt", np.column_stack([exponents.real, exponents.imag]))
    line = "basis import l0.txt 2=l2.txt l3.txt --potential plane --kmax 1 --form real"
    assert run(f"{line} -o imported.h5").status == 0
    basis, r = ContinuumBasis.load("imported.h5"), np.linspace(0, 10, 11)
    assert basis.degrees == (0, 2, 3)
    assert_allclose(basis.wave(0, 0.7, r), np.sin(0.7 * r), atol=1e-3)
    assert "this command reads it" in run(f"{line} -o l2.txt --overwrite").err[0]
