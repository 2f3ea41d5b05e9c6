"""The paper's integrals, with the values that it prints."""

from typing import Any, NamedTuple

from pyscf_cgto import radial_i, radial_j
from pyscf_cgto.integrals.reference import quadpack_i, quadpack_j
from tests.radial_oracle import Point

from ..references import REFERENCE, read_rows

PAGE = "paper-study.md"

# Table 1 and the figures vary one parameter at a time around this integral.
CENTRAL = Point("I", l=1, k=1.0, lam=1, exponent=1.0, n=1, q=1.0)
SCANS: dict[str, tuple[Any, ...]] = {
    "exponent": (0.5, 1, 2),
    "k": (0.5, 1, 2),
    "q": (0, 1, 2),
    "l": (1, 2, 3),
}
SYMBOLS = {"exponent": "ζ", "k": "k", "q": "q", "l": "l"}


class Entry(NamedTuple):
    """An integral in one of the paper's tables, and its cGTO value as printed."""

    table: int
    point: Point
    printed: str


ENTRIES = [
    Entry(int(row["table"]), Point.from_row(row), row["paper_cgto"])
    for row in read_rows(REFERENCE / "paper_tables.csv")
]


def scanned(name: str, value: Any) -> list[Point]:
    """Return one step of a scan, for each λ from 0 to 2 that does not vanish."""
    point = CENTRAL._replace(**{name: value})
    return [point._replace(lam=lam) for lam in range(3 if point.q else 1)]


def closed_form(point: Point, continuum: Any = "coulomb") -> float:
    """Return the package's value."""
    return (radial_i if point.kind == "I" else radial_j)(*point[1:], continuum=continuum)


def quadpack(point: Point, rmax: float | None = None) -> float:
    """Return the value by quadrature, to the paper's tolerance."""
    return (quadpack_i if point.kind == "I" else quadpack_j)(*point[1:], rmax=rmax, tolerance=1e-12)
