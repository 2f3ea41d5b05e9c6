"""From a Molden file's sections to checked orbitals."""

import re
from dataclasses import replace

import numpy as np

from ....support.text import TextFile
from ...labels import orbital_labels
from ...model import Orbitals
from ...shells import real_nuclei, shell_size
from ..dyson_fields import with_dyson_fields
from ..electrons import with_electrons
from ..mean_field import with_file_energies
from .basis import read_shells
from .search import (
    UNITS,
    check_untested,
    in_bohr,
    is_from_pyscf,
    likely_cause,
    possible_bases,
    refuse_short,
    search,
)
from .sections import Sections, only_section, read_atoms
from .vectors import Listing, read_listing


def is_molden(sections: Sections) -> bool:
    """Tell a Molden file by its sections; some programs leave out the first line."""
    return bool({"molden format", "gto", "mo"} & set(sections))


def read_molden(
    file: TextFile, sections: Sections, dyson: bool, charge: float | None, needs_energies: bool
) -> Orbitals:
    """Read every orbital, under the convention that makes them orthonormal."""
    atoms, serials = read_atoms(file, sections)
    shells = read_shells(file, sections, serials)
    listing = read_listing(file, sections, sum(shell_size(shell.l, True) for shell in shells), dyson)
    notes: list[str] = []
    if not dyson:
        listing, notes = _without_padding(listing)
    bases = possible_bases(file, atoms, shells, listing, dyson)
    unit = _declared_unit(file, sections)
    units = [unit] if unit else list(UNITS)
    reading, basis, unit = search(bases, units, listing, dyson)
    if reading.misfit > 1 and not dyson:
        raise file.error(None, likely_cause(reading, bases, units, listing))
    if reading.misfit > 1:
        check_untested(file, basis, listing, len(units) > 1)
    # The first few coefficients of a core orbital can pass the overlap test on their own.
    if not dyson and len(listing.vectors) == 1 and atoms.charges.sum() > 2 * listing.occupations.sum():
        refuse_short(file, basis, listing)
    notes.insert(0, reading.name)
    if basis.size != sum(shell.size for shell in shells):
        notes.append(
            f"the shells are {'Cartesian' if basis.cartesian else 'spherical'}, whatever the flags say"
        )
    if len(units) > 1:
        notes.append(f"[Atoms] names no unit: {unit} is taken")

    orbitals = Orbitals(
        labels=orbital_labels(listing.names, listing.spins),
        energies=listing.energies,
        spin_occupations=np.zeros((len(listing.spins), 2)),
        spins=listing.spins,
        expansion=reading.expansion,
        nuclei=real_nuclei(in_bohr(basis, unit).atoms),
        charge=0.0,
        kind="unknown",
        name=file.name,
        notes=tuple(notes),
    )
    if dyson:
        return with_dyson_fields(orbitals, listing.occupations, reading.squared_norms(), needs_energies)
    return with_file_energies(with_electrons(orbitals, listing.occupations, charge), is_from_pyscf(file))


def _declared_unit(file: TextFile, sections: Sections) -> str | None:
    section = only_section(file, sections, "Atoms")
    word = re.sub(r"[\W_]", "", section.remark)
    if word.startswith(("au", "bohr")):
        return "bohr"
    if word.startswith(("ang", "å")):
        return "angstrom"
    if word:
        raise file.error(section.heading, f"unknown unit {section.remark[:20]!r}; write AU or Angs")
    return None


def _without_padding(listing: Listing) -> tuple[Listing, list[str]]:
    """Some programs fill the place of a dropped, linearly dependent orbital with zeros."""
    kept = [i for i, vector in enumerate(listing.vectors) if any(vector.values) or listing.occupations[i]]
    if len(kept) in (0, len(listing.vectors)):
        return listing, []
    shorter = replace(
        listing,
        vectors=[listing.vectors[i] for i in kept],
        names=[listing.names[i] for i in kept],
        spins=[listing.spins[i] for i in kept],
        energies=listing.energies[kept],
        occupations=listing.occupations[kept],
    )
    return shorter, [
        f"{len(listing.vectors) - len(kept)} empty orbitals whose coefficients are all zero are left out"
    ]
