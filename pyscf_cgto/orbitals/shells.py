"""PySCF molecules made straight from arrays, so that no shell is reordered or renormalised."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pyscf import gto

from ..support.arrays import Array
from ..support.limits import (
    HIGHEST_SHELL_L,
    MOST_ATOMS,
    MOST_BASIS_FUNCTIONS,
    MOST_PRIMITIVES,
    check_count,
)
from .elements import HEAVIEST, symbol
from .model import Nuclei


@dataclass(frozen=True, eq=False)
class Shell:
    """Radial functions Σ c r^l exp(−γr²) on one atom. `coefficients` is (nprimitives, ncontractions)."""

    atom: int
    l: int
    exponents: Array
    coefficients: Array


def real_nuclei(atoms: Nuclei) -> Nuclei:
    """Drop the ghosts, which have no charge."""
    real = atoms.charges > 0
    return Nuclei(atoms.numbers[real], atoms.charges[real], atoms.positions[real])


def atoms_of(mol: gto.Mole) -> Nuclei:
    """Return every atom of a molecule, ghosts included."""
    numbers = np.array([gto.charge(mol.atom_symbol(atom)) for atom in range(mol.natm)])
    return Nuclei(numbers, mol.atom_charges().astype(float), mol.atom_coords())


def shells_of(bas: Array, env: Array) -> list[Shell]:
    """Return the shells in libcint's two arrays."""
    return [
        Shell(atom, l, env[at : at + size], env[start : start + size * count].reshape(count, size).T)
        for atom, l, size, count, _, at, start, _ in bas.tolist()
    ]


def build_mole(atoms: Nuclei, shells: Sequence[Shell], cartesian: bool, name: str) -> gto.Mole:
    """Return a silent, built molecule that shares no array with its arguments. `atoms` includes ghosts."""
    _check(atoms, shells, cartesian, name)
    count = len(atoms.numbers)
    atm = np.zeros((count, gto.ATM_SLOTS), dtype=np.int32)
    atm[:, gto.CHARGE_OF] = np.round(atoms.charges)
    atm[:, gto.PTR_COORD] = gto.PTR_ENV_START + 4 * np.arange(count)
    atm[:, gto.NUC_MOD_OF] = gto.NUC_POINT
    atm[:, gto.PTR_ZETA] = atm[:, gto.PTR_COORD] + 3
    env = [np.zeros(gto.PTR_ENV_START), np.column_stack([atoms.positions, np.zeros(count)]).ravel()]
    bas, at = [], gto.PTR_ENV_START + 4 * count
    for shell in shells:
        size, contractions = shell.coefficients.shape
        bas.append([shell.atom, shell.l, size, contractions, 0, at, at + size, 0])
        env += [shell.exponents, shell.coefficients.T.ravel()]
        at += size * (1 + contractions)

    mol = gto.Mole()
    mol.verbose, mol.cart, mol.unit = 0, bool(cartesian), "bohr"
    mol._atm, mol._bas, mol._env = atm, np.array(bas, dtype=np.int32), np.concatenate(env)
    if not np.isfinite(mol._env).all():
        raise ValueError(f"{name} has a position, exponent or contraction coefficient that is not finite")
    mol.atom = mol._atom = [
        (symbol(number) if charge > 0 else "X", position)
        for number, charge, position in zip(
            atoms.numbers, atoms.charges, atoms.positions.tolist(), strict=True
        )
    ]
    mol.spin = int(atm[:, gto.CHARGE_OF].sum()) % 2
    mol._built = True
    return mol


def _check(atoms: Nuclei, shells: Sequence[Shell], cartesian: bool, name: str) -> None:
    """Refuse what would crash libcint, which checks nothing."""
    count = len(atoms.numbers)
    check_count(count, MOST_ATOMS, "atoms", name)
    if atoms.positions.shape != (count, 3) or atoms.charges.shape != (count,):
        raise ValueError(f"{name} does not give one charge and one position for each atom")
    if not (
        (atoms.charges >= 0)
        & (atoms.charges <= HEAVIEST)
        & (atoms.numbers >= 0)
        & (atoms.numbers <= HEAVIEST)
    ).all():
        raise ValueError(f"{name} has a nuclear charge outside 0 to {HEAVIEST}")
    if not shells or not (atoms.charges > 0).any():
        raise ValueError(f"{name} has no basis functions, or no nucleus that is not a ghost")
    functions = 0
    for shell in shells:
        if not 0 <= shell.l <= HIGHEST_SHELL_L:
            raise ValueError(f"{name} has a shell with l = {shell.l}; the limit is {HIGHEST_SHELL_L}")
        size, contractions = shell.coefficients.shape
        check_count(max(size, contractions), MOST_PRIMITIVES, "primitives or contractions in a shell", name)
        if not (0 <= shell.atom < count and len(shell.exponents) == size > 0 and contractions > 0):
            raise ValueError(f"{name} has a shell that is empty or on no atom")
        if shell.exponents.min() <= 0:
            raise ValueError(f"{name} has a Gaussian exponent that is not positive")
        functions += contractions * shell_size(shell.l, cartesian)
    check_count(functions, MOST_BASIS_FUNCTIONS, "basis functions", name)


def shell_size(l: int, cartesian: bool) -> int:
    """Return the number of functions in one contraction."""
    return (l + 1) * (l + 2) // 2 if cartesian else 2 * l + 1
