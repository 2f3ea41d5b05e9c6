"""Curves of the three continua, with the published values as points."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from pyscf_cgto.support.arrays import Array

from ..pages import new_figure, save_figure
from .calculations import CONTINUA, Published, computed, published

STYLES = {"coulomb": "C7:", "distorted": "C0-", "molecular": "C3--"}
PHOTON_ENERGIES = np.arange(14, 70.1, 0.5)
PHOTON_LABEL = "photon energy (eV)"
CHANNEL_LABELS = {
    "sigma_3sg": ("N2 3σg, beside ePolyScat", "cross section (Mb)"),
    "beta_3sg": ("N2 3σg, beside ePolyScat", "asymmetry parameter β"),
    "beta_1t2": ("CH4 1t₂, beside UKRmol+", "asymmetry parameter β"),
}


def write() -> None:
    """Draw the photoionization totals, and the single channels."""
    figure = new_figure(10, 6.2)
    for axes, series in zip(figure.subplots(2, 3, sharex=True).flat, published("photo"), strict=True):
        _draw(axes, series, PHOTON_ENERGIES)
        axes.set(title=series.target, yscale="log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
    figure.supxlabel(PHOTON_LABEL, fontsize="medium")
    figure.supylabel("total cross section (Mb)", fontsize="medium")
    _finish(figure, "validation-photo")

    figure = new_figure(10, 3.8)
    for axes, (quantity, (title, label)) in zip(figure.subplots(1, 3), CHANNEL_LABELS.items(), strict=True):
        _draw(axes, published(quantity)[0], PHOTON_ENERGIES)
        axes.set(title=title, xlabel=PHOTON_LABEL, ylabel=label)
    _finish(figure, "validation-channels")


def _draw(axes: Axes, series: Published, energies: Array) -> None:
    for continuum in CONTINUA:
        values = computed(series.target, series.quantity, continuum, energies)
        axes.plot(energies, np.where(values == 0, np.nan, values), STYLES[continuum], label=continuum)
    axes.plot(series.energies, series.values, "ko", label="published")
    axes.grid(alpha=0.3)


def _finish(figure: Figure, name: str) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), frameon=False)
    save_figure(figure, name)
