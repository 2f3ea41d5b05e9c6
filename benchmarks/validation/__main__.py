"""`make validation`: rewrite the tables and figures of docs/validation.md."""

import argparse

from . import figures, tables

PROCESSES = ("photo", "impact")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--only", choices=PROCESSES, help="leave the other process's results as they are")
    only = parser.parse_args().only
    if only != "impact":
        tables.write_photoionization()
        figures.write()
    if only != "photo":
        tables.write_impact()


if __name__ == "__main__":
    main()
