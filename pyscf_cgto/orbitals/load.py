"""The one door through which every source of orbitals comes."""

import os
from dataclasses import replace
from typing import Any

from pyscf import scf

from ..support.files import data_folder
from ..support.text import read_text_file
from .formats.csv_table import find_header, read_csv_table
from .from_scf import refuse_unsupported, scf_orbitals
from .model import Orbitals


def load_orbitals(source: Any, *, dyson: bool = False) -> Orbitals:
    """Return the orbitals of a source."""
    if isinstance(source, Orbitals):
        return source
    if isinstance(source, str | os.PathLike):
        shipped = source in ("moccia/h2o", "moccia/nh3", "moccia/ch4")
        file = read_text_file(
            data_folder() / "orbitals" / f"moccia_{str(source)[7:]}.csv" if shipped else source
        )
        header = find_header(file)
        if header is None:
            raise file.error(None, "not a known format of orbitals")
        return replace(read_csv_table(file, header, dyson), name=str(source))
    refuse_unsupported(source)
    if isinstance(source, scf.hf.SCF):
        return scf_orbitals(source)
    raise ValueError(f"cannot take orbitals from a {type(source).__name__}")
