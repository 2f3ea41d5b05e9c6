"""Tables 1 to 3: quadrature, the paper's cGTO value and ours, side by side."""

import numpy as np

from ..pages import markdown_table, write_block
from . import authors
from .cases import ENTRIES, PAGE, closed_form, quadpack

# The parameters that vary in each table, by heading.
COLUMNS = {
    1: {"l": "l", "k": "k", "ζ": "exponent", "q": "q", "λ": "lam"},
    2: {"γ": "exponent", "n": "n"},
    3: {"n": "n", "ζ": "exponent", "λ": "lam"},
}
SOURCES = ("Paper, as printed", "Authors' exponents, coefficients fitted here", "This package")


def write() -> None:
    """Write the three tables, and a summary of their errors."""
    on_their_exponents = authors.recorded()
    exact = np.array([quadpack(entry.point) for entry in ENTRIES])
    values = np.array(
        [(float(e.printed), on_their_exponents[e.point], closed_form(e.point)) for e in ENTRIES]
    )
    errors = np.abs(values / exact[:, None] - 1)
    tables = np.array([entry.table for entry in ENTRIES])

    for table, columns in COLUMNS.items():
        rows = []
        for index in np.flatnonzero(tables == table):
            parameters = [f"{getattr(ENTRIES[index].point, name):g}" for name in columns.values()]
            shown = [f"{exact[index]:#.10g}", ENTRIES[index].printed, f"{values[index, 2]:#.10g}"]
            rows.append([*parameters, *shown, *(f"{error:.1e}" for error in errors[index])])
        header = ["Quadrature", "Paper", "Ours", "Error: paper", "Error: their exponents", "Error: ours"]
        write_block(PAGE, f"table {table}", markdown_table([*columns, *header], rows))

    summary = [
        [source, *(f"{own[tables == table].max():.1e}" for table in COLUMNS), f"{np.median(own):.1e}"]
        for source, own in zip(SOURCES, errors.T, strict=True)
    ]
    header = [
        "cGTO values",
        *(f"Worst in Table {table}" for table in COLUMNS),
        f"Median of all {len(errors)}",
    ]
    write_block(PAGE, "summary", markdown_table(header, summary))
