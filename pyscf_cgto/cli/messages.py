"""The library's errors and warnings, reworded for someone who typed flags, eV and degrees."""

import re
from collections.abc import Callable

from ..support.printable import printable
from ..support.units import HARTREE_IN_EV

PROGRAM = "pyscf-cgto"

_NUMBER = r"[-+]?\d[\d.]*(?:e[-+]?\d+)?"
_KEYWORDS = "binding|center|charge|continuum|exchange|lmax|method|orbital|orthogonalize|reference"


class UsageError(ValueError):
    """The flags themselves are wrong, whatever the files hold."""


def _in_ev(match: re.Match[str]) -> str:
    return f"{match[1]}{float(match[2]) * HARTREE_IN_EV:.5g} eV"


def _fit_command(match: re.Match[str]) -> str:
    arguments = (match[1] or "").replace("ion.potential()", "source=...")
    flags = "".join(f" --{name} {value}" for name, value in re.findall(r"(\w+)=([^,)]+)", arguments))
    return f"'{PROGRAM} basis fit{flags}'"


_REWORDINGS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (rf"\. Energies are in hartree: .*? / {_NUMBER}(?:\. Otherwise)?(?= fit)", ";"),
    (rf"\. Energies are in hartree: .*? / {_NUMBER}", ""),
    (rf"\b((?:energy|loss|ee|e0) = )({_NUMBER})(?: hartree|(?= ejects))", _in_ev),
    (rf"(has the energy )({_NUMBER})", _in_ev),
    (r"\b(energy|loss|ee|e0) = (?=\S+ k?eV)", r"--\1 "),
    (r"in hartree with binding=\{(.*): \.\.\.\}", r"in eV with --binding \1=EV"),
    (r"binding= to load_orbitals", "--binding"),
    (r"overwrite=True \(--overwrite\)", "--overwrite"),
    (r"dyson=True(?: \(--dyson\))?", "--dyson"),
    (r"use exchange=None", "leave --exchange out"),
    (r"see tail_share", "see the column 'tail share'"),
    (r"on the command line give --basis, and in Python .*", "give --basis"),
    (r"ContinuumBasis\.fit(?:\(((?:[^()]|\(\))*)\))?", _fit_command),
    (r"a ContinuumBasis or the path of one", "or the path of a basis file"),
    (
        r" \('distorted' and 'molecular' need a target's orbitals\)",
        "; with a source, also distorted or molecular",
    ),
    (r"a callable U\(r\), a table \(r, U\) or", "or"),
    (r"or give \(charge, mass\)", "or give CHARGE MASS"),
    (rf"""(?<![\w/.'-])({_KEYWORDS})s?=["']([\w-]+)["']""", r"--\1 \2"),
    (rf"(?<![\w/.'-])({_KEYWORDS})s?=(?=$|[\s,;])", r"--\1"),
    (r"max_memory(?: =)?", "PYSCF_MAX_MEMORY"),
    (r"\bcoupled_lmax", "--lmax"),
    (r"leave (center|lmax) unset", r"leave --\1 out"),
    (r"\b(raise|lower|or) (lmax|kmax|rmax|size)\b(?! =)", r"\1 --\2"),
]


def in_command_line_terms(problem: Exception | str) -> str:
    """Return one printable line that names flags in place of keywords, and eV in place of hartree."""
    if isinstance(problem, OSError) and problem.strerror and problem.filename:
        return printable(f"{problem.filename}: {problem.strerror}")
    text = str(problem)
    for pattern, replacement in _REWORDINGS:
        text = re.sub(pattern, replacement, text)
    return printable(" ".join(text.strip().split("\n")))
