"""The error of ending the integral at a cut-off radius."""

from typing import Final

import numpy as np
from matplotlib.lines import Line2D

from pyscf_cgto.support.arrays import Array
from tests.radial_oracle import Point

from ..pages import markdown_table, new_figure, save_figure, write_block
from .cases import ENTRIES, PAGE, SCANS, SYMBOLS, quadpack, scanned

RADII = np.arange(2, 50.1, 0.5)
TABULATED_RADII = np.array([20.0, 30.0, 40.0, 60.0])
STYLES: Final = ("-", "--", ":")  # for each λ


def write() -> None:
    """Draw the four scans, and tabulate the worst case in each of the paper's tables."""
    figure = new_figure(9, 6.5)
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (name, values) in zip(grid.flat, SCANS.items(), strict=True):
        for index, value in enumerate(values):
            for point in scanned(name, value):
                label = None if point.lam else f"{SYMBOLS[name]} = {value:g}"
                errors = _errors(point, RADII)
                axes.semilogy(RADII, errors, STYLES[point.lam], color=f"C{index}", linewidth=1, label=label)
        axes.set(xlabel="cut-off radius (bohr)", ylabel="relative error", ylim=(1e-12, 10), xlim=(0, 50))
        axes.label_outer()
        axes.grid(alpha=0.3)
        axes.legend(loc="upper right")
    lines = [Line2D([], [], color="k", linestyle=style) for style in STYLES]
    figure.legend(lines, ["λ = 0", "λ = 1", "λ = 2"], loc="outside upper center", ncols=3, frameon=False)
    save_figure(figure, "study-cutoff")

    rows = []
    for table in (1, 2, 3):
        worst = np.max([_errors(e.point, TABULATED_RADII) for e in ENTRIES if e.table == table], axis=0)
        rows.append([f"Table {table}", *(f"{error:.1e}" if error > 1e-12 else "< 1e-12" for error in worst)])
    write_block(
        PAGE, "cut-off", markdown_table(["Worst in", *(f"{r:g} bohr" for r in TABULATED_RADII)], rows)
    )


def _errors(point: Point, radii: Array) -> Array:
    return np.abs(np.array([quadpack(point, radius) for radius in radii]) / quadpack(point) - 1)
