"""The reference tables that the tests also use."""

import csv
from pathlib import Path

REFERENCE = Path(__file__).resolve().parent.parent / "tests" / "data" / "reference"


def read_rows(path: Path) -> list[dict[str, str]]:
    """Return the rows of a CSV file with `#` comments."""
    lines = path.read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
