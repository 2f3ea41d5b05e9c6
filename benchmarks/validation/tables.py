"""Every published value beside the three continua, and the mean deviations."""

import warnings

import numpy as np

from pyscf_cgto import AccuracyWarning
from pyscf_cgto.support.arrays import Array

from ..pages import markdown_table, write_block
from .calculations import CONTINUA, Published, computed, published

PAGE = "validation.md"
HEADINGS = [f"`{continuum}`" for continuum in CONTINUA]
CHANNEL_NAMES = {"sigma_3sg": " 3σg σ (Mb)", "beta_3sg": " 3σg β", "beta_1t2": " 1t₂ β"}
ATOMS, HYDRIDES = ["He", "Ne", "Ar"], ["H2O", "CH4"]


def write_photoionization() -> None:
    """Write the totals with their mean deviations, and the single channels."""
    deviations = _compare("photo", published("photo"))
    _write_means("photo means", deviations, [["H2O"], ["CH4"], ["N2"], HYDRIDES, [*HYDRIDES, "N2"], ATOMS])
    _compare("channels", published(*CHANNEL_NAMES))


def write_impact() -> None:
    """Write the electron-impact totals with their mean deviations."""
    _write_means("impact means", _compare("impact", published("impact")), [ATOMS, HYDRIDES])


def _compare(block: str, all_series: list[Published]) -> dict[str, Array]:
    """Write a table and the warnings met on the way. Returns each target's deviations, (nvalues, 3)."""
    rows, doubts, deviations = [], [], {}
    for target, quantity, energies, values in all_series:
        columns = []
        for continuum in CONTINUA:
            with warnings.catch_warnings(record=True, action="always", category=AccuracyWarning) as caught:
                columns.append(computed(target, quantity, continuum, energies))
            doubts += [f"- {target}, `{continuum}`: {warning.message}." for warning in caught]
        ours = np.transpose(columns)
        deviations[target] = np.abs(ours / values[:, None] - 1)
        for energy, value, row in zip(energies, values, ours, strict=True):
            cells = [_cell(quantity, own, value) for own in row]
            rows.append([target + CHANNEL_NAMES.get(quantity, ""), f"{energy:g}", f"{value:g}", *cells])
    text = markdown_table(["Target", "Energy (eV)", "Published", *HEADINGS], rows)
    if doubts:
        text += "\n\nWarnings given on the way:\n\n" + "\n".join(dict.fromkeys(doubts))
    write_block(PAGE, block, text)
    return deviations


def _write_means(block: str, deviations: dict[str, Array], groups: list[list[str]]) -> None:
    rows = []
    for group in groups:
        joined = np.concatenate([deviations[target] for target in group])
        rows.append([", ".join(group), len(joined), *(f"{mean:.1%}" for mean in joined.mean(axis=0))])
    write_block(PAGE, block, markdown_table(["Targets", "Values", *HEADINGS], rows))


def _cell(quantity: str, value: float, reference: float) -> str:
    """β may pass through zero, so its deviation is a difference."""
    if quantity.startswith("beta"):
        return f"{value:.2f} ({value - reference:+.2f})"
    return f"{value:#.3g} ({value / reference - 1:+.0%})"
