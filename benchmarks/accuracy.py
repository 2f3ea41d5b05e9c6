"""`make accuracy`: random radial integrals of each shipped library against independent quadrature."""

import argparse
import itertools
import sys
import warnings

import numpy as np

from pyscf_cgto import AccuracyWarning, radial_i, radial_j
from tests.radial_oracle import LIBRARIES, Point, quadrature, random_points, tolerance

from .pages import markdown_table, write_block

PAGE = "accuracy.md"
CORE_EXPONENTS = {"I": (10.0, 100.0, 1e4), "J": (1e2, 1e4, 1e6, 1e8)}


def evaluate(point: Point, library: str) -> tuple[float, float]:
    """Return the package's value and error estimate."""
    return (radial_i if point.kind == "I" else radial_j)(*point[1:], continuum=library, return_error=True)


def sweep_row(library: str, count: int, seed: int) -> tuple[list[str], bool]:
    """Return a library's row of the table, and whether it keeps what the manual promises."""
    stated = LIBRARIES[library]
    points = random_points(stated, count, seed)
    exact = np.array([quadrature(point, stated.charge) for point in points])
    scales = np.array([point.scale for point in points])
    values, estimates = np.array([evaluate(point, library) for point in points]).T
    errors = np.abs(values - exact)
    worst = (errors / (stated.slack * tolerance(exact, scales))).max()
    coverage, median = np.mean(errors <= estimates), np.median(estimates / scales)
    row = [f"`{library}`", f"{count:,}", f"{worst:.2g}", f"{(errors / scales).max():.1e}"]
    row += [f"{coverage:.2%}", f"{median:.1e}"]
    return row, bool(worst <= 1 and coverage >= 0.99 and median < 1e-6)


def core_row(l: int) -> list[str]:
    """Return the worst relative error over k, for the s, p, d and f functions that meet this l at λ = 0."""
    row = [str(l)]
    for kind, exponents in CORE_EXPONENTS.items():
        for exponent in exponents:
            points = [Point(kind, l, k, 0, exponent, l + 1, 1.0) for k in np.linspace(0.1, 3, 30)]
            row.append(f"{max(abs(evaluate(p, 'coulomb')[0] / quadrature(p) - 1) for p in points):.0e}")
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000, help="for each library")
    parser.add_argument("--seed", type=int, default=2024)
    options = parser.parse_args()
    warnings.simplefilter("error", AccuracyWarning)  # no point of the stated range may warn

    rows, kept = zip(*(sweep_row(name, options.points, options.seed) for name in LIBRARIES), strict=True)
    header = ["Library", "Points", "Worst error / tolerance", "Worst error / scale"]
    write_block(PAGE, "sweep", markdown_table([*header, "Estimate ≥ error", "Median estimate / scale"], rows))
    names = ([f"{'ζ' if kind == 'I' else 'γ'} = {x:g}" for x in xs] for kind, xs in CORE_EXPONENTS.items())
    write_block(PAGE, "core", markdown_table(["l", *itertools.chain(*names)], map(core_row, range(4))))
    if not all(kept):
        sys.exit("a library misses its stated accuracy")


if __name__ == "__main__":
    main()
