"""The error against the number of exponents, with a fresh fit for each size."""

import warnings

import numpy as np

from pyscf_cgto import AccuracyWarning, ContinuumBasis
from pyscf_cgto.support.arrays import Array

from ..pages import markdown_table, new_figure, save_figure, write_block
from .cases import CENTRAL, ENTRIES, PAGE, closed_form, quadpack

PAPER_SIZES = (20, 25, 30, 35)
# A stored exponent and its conjugate are two of the paper's cGTOs, so half as many are the fair match.
HALF_SIZES = tuple(size // 2 for size in PAPER_SIZES)
DEGREES = range(6)


def write() -> None:
    """Fit every size, then draw and tabulate the errors."""
    errors = {size: _errors(size) for size in (*HALF_SIZES, *PAPER_SIZES)}
    figure = new_figure(9.5, 4.8)
    panels = figure.subplots(1, 2, sharey=True)
    titles = ("As many cGTOs as the paper, or one fewer", "As many stored exponents as the paper")
    for axes, sizes, title in zip(panels, (HALF_SIZES, PAPER_SIZES), titles, strict=True):
        for size, marker in zip(sizes, "os^D", strict=True):
            axes.semilogy(DEGREES, errors[size][0], marker=marker, label=f"{size} stored ({2 * size} cGTOs)")
        axes.set(xlabel="partial wave l", title=title)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False)
    panels[0].set_ylabel("relative error of I")
    save_figure(figure, "study-sizes")

    header = ["Stored exponents", "cGTOs", *(f"l = {l}" for l in DEGREES), "Worst in Tables 1–3"]
    rows = [[size, 2 * size, *(f"{e:.1e}" for e in (*by_l, worst))] for size, (by_l, worst) in errors.items()]
    write_block(PAGE, "sizes", markdown_table(header, rows))


def _errors(size: int) -> tuple[Array, float]:
    """Return the relative error of the paper's test integral for each l, and the worst in its tables."""
    print(f"fitting {size} exponents for each l", flush=True)
    points = [CENTRAL._replace(l=l) for l in DEGREES] + [entry.point for entry in ENTRIES]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # small bases are poor, which is being measured
        basis = ContinuumBasis.fit("coulomb", lmax=DEGREES[-1], kmax=2.0, size=size, progress=False)
        errors = np.array([abs(closed_form(point, basis) / quadpack(point) - 1) for point in points])
    return errors[: len(DEGREES)], errors[len(DEGREES) :].max()
