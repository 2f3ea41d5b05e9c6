"""Geometries, orbital files and continua, as the flags describe them."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pyscf import dft, gto, scf
from pyscf.tools import molden
from scipy import constants

EV = constants.value("Hartree energy in eV")


def molecule(path, **settings):
    return gto.M(atom=path, verbose=0, **settings)


def recorded_energy(found):
    return float(re.search(r"energy (\S+) hartree", found["#"])[1])


@pytest.mark.parametrize(
    ("line", "method", "settings"),
    [
        ("water.xyz --basis sto-3g", scf.RHF, {"basis": "sto-3g"}),
        ("water.xyz --basis sto-3g --charge 1", scf.UHF, {"basis": "sto-3g", "charge": 1, "spin": 1}),
        ("h2.xyz --basis 6-31g --spin 2", scf.UHF, {"basis": "6-31g", "spin": 2}),
        ("h2.xyz --basis 6-31g --functional pbe", lambda mol: dft.RKS(mol, xc="pbe"), {"basis": "6-31g"}),
        ("hi.xyz --basis def2-svp", scf.RHF, {"basis": "def2-svp", "ecp": {"I": "def2-svp"}}),
        (
            "hi.xyz --basis i=lanl2dz --basis sto-3g",
            scf.RHF,
            {"basis": {"H": "sto-3g", "I": "lanl2dz"}, "ecp": {"I": "lanl2dz"}},
        ),
    ],
)
def test_the_scf_is_the_one_asked_for(table, line, method, settings):
    found, direct = table(f"orbitals {line}"), method(molecule(line.split()[0], **settings)).run()
    assert_allclose(recorded_energy(found), direct.e_tot, atol=1e-7)
    assert_allclose(found["binding (eV)"], -np.array(direct.mo_energy)[direct.mo_occ > 0] * EV, atol=2e-3)


def test_orbitals_shows_norms_and_weights(table):
    header = "orbital,occupation,energy,n,l,m,zeta,coefficient\n"
    Path("hybrid.csv").write_text(header + "sp,1,-0.125,2,0,0,0.5,0.6\nsp,1,-0.125,2,1,0,0.5,0.8\n")
    found = table("orbitals hybrid.csv")
    headings = ("binding (eV)", "norm^2", "s (%)", "p (%)", "higher l (%)")
    assert_allclose([found[heading][0] for heading in headings], [EV / 8, 1, 36, 64, 0], atol=1e-8)


def test_orbitals_shows_the_convention_and_the_empty_orbitals(table):
    molden.from_scf(scf.RHF(molecule("water.xyz", basis="sto-3g")).run(), "water.molden")
    assert len(table("orbitals water.molden")["index"]) == 5
    found = table("orbitals water.molden --all")
    assert found["occupation"].tolist() == [2] * 5 + [0] * 2
    assert "# note: convention" in found["#"]


def test_dyson_orbitals_scale_by_their_pole_strength(table, run):
    mean_field = scf.RHF(molecule("water.xyz", basis="sto-3g")).run(conv_tol=1e-11)
    molden.from_mo(mean_field.mol, "dyson.molden", 0.9 * mean_field.mo_coeff[:, 4:5])
    plain = table("photo water.xyz --basis sto-3g --energy 30 --orbital 4 --binding 4=12.6")
    dyson = "photo dyson.molden --dyson --energy 30 --binding 0=12.6"
    found = table(f"{dyson} --reference water.xyz --basis sto-3g")
    assert_allclose(found["sigma (Mb)"], 0.81 * plain["sigma (Mb)"], rtol=1e-4)
    assert "give them with --reference" in run(dyson).err[-1]


def test_a_molecular_continuum_is_solved_once(table, run):
    line = "photo h2.xyz --basis 6-31g --energy 25 40"
    solved = table(f"{line} --continuum molecular --save-continuum h2.h5")
    loaded = table(f"{line} --continuum h2.h5")
    assert_allclose(loaded["sigma (Mb)"], solved["sigma (Mb)"], rtol=1e-6)
    assert "# convergence: " in solved["#"] and "# convergence: " in loaded["#"]
    assert loaded["beta"].max() < 1.99  # a spherical potential would leave the p wave nearly alone
    other = run("photo water.xyz --basis sto-3g --energy 25 --continuum h2.h5")
    assert other.status == 1 and "another molecule" in other.err[-1]
