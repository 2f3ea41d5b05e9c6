"""`make study`: redo the paper's tables and figures, and write them into docs/paper-study.md."""

import argparse
from pathlib import Path

from . import authors, cutoff, integrands, sizes, tables


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("--exponents", type=Path, help=f"a folder with the authors' files: {authors.SOURCE}")
    folder = parser.parse_args().exponents
    if folder is None:
        print(f"No --exponents folder: the authors'-exponents column is kept from {authors.RECORD.name}.")
    else:
        try:
            authors.record(folder)
        except (OSError, ValueError) as error:
            parser.error(str(error))
    tables.write()
    integrands.write()
    cutoff.write()
    sizes.write()


if __name__ == "__main__":
    main()
