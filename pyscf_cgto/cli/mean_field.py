"""The SCF calculation for an XYZ file."""

import re
import sys
import warnings
from argparse import Namespace
from typing import Any

from numpy.linalg import LinAlgError
from pyscf import gto, scf
from pyscf.lib.exceptions import PointGroupSymmetryError
from tqdm import tqdm

from ..orbitals.elements import atomic_number, symbol
from ..orbitals.formats.xyz import read_xyz
from ..support.limits import MOST_BASIS_FUNCTIONS, check_count
from .messages import UsageError

# PySCF reports a name that it does not know in all these ways.
_UNKNOWN_NAME = (RuntimeError, KeyError, ValueError, OSError, TypeError, IndexError, AssertionError)


def run_scf(path: str, options: Namespace) -> tuple[scf.hf.SCF, str]:
    """Return the finished SCF, restricted for a closed shell and else unrestricted, and its description."""
    mol = _molecule(path, options)
    if options.functional is None:
        mean_field = scf.RHF(mol) if mol.spin == 0 else scf.UHF(mol)
    else:
        from pyscf import dft

        try:
            dft.libxc.xc_type(options.functional)
            mean_field = (dft.RKS if mol.spin == 0 else dft.UKS)(mol, xc=options.functional)
            known = options.functional.strip(" ,") and not mean_field.do_disp()
        except _UNKNOWN_NAME:
            known = False
        if not known:
            raise ValueError(
                f"unknown functional {options.functional!r}; give a name such as pbe0, with no dispersion term"
            )
    with tqdm(
        desc="SCF", unit=" cycles", disable=options.quiet, delay=2, leave=False, file=sys.stderr
    ) as bar:
        mean_field.set(conv_tol=1e-11, max_cycle=100, chkfile=None, callback=lambda _: bar.update())
        try:
            mean_field.run()
        except (LinAlgError, RuntimeError) as error:
            raise ValueError(
                f"the SCF for {path} failed ({error}); check the geometry and the flags"
            ) from None
    method = ("R" if mol.spin == 0 else "U") + (f"KS {options.functional}" if options.functional else "HF")
    cores = f", core potentials on {' '.join(mol.ecp)}" if mol.ecp else ""
    state = f"charge {mol.charge}, spin {mol.spin}, energy {mean_field.e_tot:.9f} hartree"
    return mean_field, f"{method}/{' '.join(options.basis)}{cores}, {state}"


def _molecule(path: str, options: Namespace) -> gto.Mole:
    atoms = read_xyz(path)
    names = _basis_names(options.basis, sorted({element for element, _ in atoms}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PySCF advertises another package for each name that it lacks
        basis = {element: _shells(name, element) for element, name in names.items()}
        cores = {element: _core_potential(name, element, basis[element]) for element, name in names.items()}
    charge = options.charge or 0
    electrons = sum(gto.charge(e) - (cores[e][0] if cores[e] else 0) for e, _ in atoms) - charge
    spin = electrons % 2 if options.spin is None else options.spin
    if electrons < 1:
        raise ValueError(f"--charge {charge} leaves {path} no electron to ionize")
    if spin > electrons or (electrons - spin) % 2:
        raise ValueError(
            f"--spin {spin} is impossible for {electrons} electrons; it counts unpaired electrons, 2S"
        )
    ecp = {element: core for element, core in cores.items() if core}
    settings = {"atom": atoms, "unit": "bohr", "basis": basis, "ecp": ecp, "charge": charge, "spin": spin}
    try:
        # Symmetry gives labels such as 1b1, but would force an open shell to keep it.
        mol = gto.M(**settings, symmetry=spin == 0, verbose=0, parse_arg=False)
    except PointGroupSymmetryError:
        mol = gto.M(**settings, verbose=0, parse_arg=False)
    check_count(mol.nao, MOST_BASIS_FUNCTIONS, "basis functions", path)
    if max(mol.nelec) > mol.nao:
        raise ValueError(f"{mol.nao} basis functions cannot hold these electrons; check --charge and --spin")
    return mol


def _basis_names(entries: list[str], elements: list[str]) -> dict[str, str]:
    given = {}
    for entry in entries:
        element, _, name = entry.rpartition("=")
        number = atomic_number(element) if element else 0
        if number is None:
            raise UsageError(f"--basis {entry}: {element!r} is not an element")
        given[symbol(number) if number else ""] = name
    for element in elements:
        if element not in given and "" not in given:
            raise UsageError(f"no basis for {element}; add --basis NAME, which serves all other elements")
    return {element: given[element if element in given else ""] for element in elements}


def _shells(name: str, element: str) -> list[Any]:
    try:
        return gto.format_basis({element: name})[element]
    except _UNKNOWN_NAME:
        raise ValueError(
            f"PySCF has no basis {name!r} for {element}; check the name, or add --basis {element}=NAME"
        ) from None


def _core_potential(name: str, element: str, shells: list[Any]) -> list[Any]:
    """Return the core potential that goes with a basis, or nothing for an all-electron one."""
    plain = re.sub(r"^(unc-?)?(aug-?|ma-?)?|@.*", "", name.lower())
    family = re.match(r"ccecp(?:[-_]?(?:he|reg|28|36))?|bfd", plain)
    relative = family[0] if family else "def2-svp" if "def2" in plain else plain.replace("pwcv", "pv")
    for candidate in (name, relative):
        try:
            if found := gto.basis.load_ecp(candidate, element):
                return found
        except _UNKNOWN_NAME:
            continue
    # A 1s shell needs exponents of about Z², and an SCF without them would give nonsense in silence.
    tightest = max(row[0] for shell in shells for row in shell[1:] if not isinstance(row, int))
    is_valence = re.search("gth|vszp|pp-?nr", plain) or (plain == "minao" and gto.charge(element) > 36)
    if is_valence or tightest < (gto.charge(element) - 2) ** 2 / 2:
        raise ValueError(
            f"the basis {name!r} leaves out the core of {element}, and PySCF has no core potential of "
            "that name; choose another, such as def2-tzvp"
        )
    return []
