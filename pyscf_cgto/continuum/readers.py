"""Two-column text files: complex exponents, and potentials."""

import re
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from ..support.delimited import (
    SEPARATORS,
    CellNumbers,
    content_lines,
    is_atomic_unit,
    is_comment,
    is_number,
    split_cells,
)
from ..support.files import PathLike
from ..support.text import TextFile, read_text_file


@dataclass(frozen=True)
class _Column:
    """`pattern` matches the column's usual headings, and captures what follows the name."""

    name: str
    pattern: str


_ALPHA = r"(?:[\s_(]*(?:part|alpha|α|a|exponent)\)?(?![a-z.]))?"
_EXPONENT = (
    _Column("Re", rf"(?:alpha_|α_)?(?:real|re)(?![a-z]){_ALPHA}(.*)"),
    _Column("Im", rf"(?:alpha_|α_)?(?:imaginary|imag|im)(?![a-z]){_ALPHA}(.*)"),
)
_POTENTIAL = (
    _Column("r", r"(?:radius|distance|r)(?![a-z])(.*)"),
    _Column("U", r"(?:potential(?:[ _]energy)?|pot|u|v)(?![a-z])(?:\(r\))?(.*)"),
)
# Headings that say the numbers are not r in bohr and U in hartree.
_FOREIGN = re.compile(r"(?<![a-z])(ev|ry|rydbergs?|angstroms?|ang|å|nm|pm|r\s?\*\s?[uv]|r[uv])(?![a-z])")
_MOST_TITLE_LINES = 20


def read_exponents(path: PathLike) -> Array:
    """Read complex exponents α in bohr⁻², one to a line as Re α and Im α. Returns (n,)."""
    file = read_text_file(path)
    file = TextFile(file.name, [re.sub(r"^\s*\((.*,.*)\)\s*$", r"\1", line) for line in file.lines])
    indices, real, imaginary = _read_columns(file, _EXPONENT)
    for index, value in zip(indices, real, strict=True):
        if value <= 0:
            raise file.error(
                index, f"an exponent's real part must be positive, not {value:g}; the columns are Re, Im"
            )
    return real + 1j * imaginary


def read_potential(path: PathLike) -> tuple[Array, Array]:
    """Read radii in bohr and the potential energy U in hartree. Returns (r, U), by rising r."""
    file = read_text_file(path)
    indices, r, potential = _read_columns(file, _POTENTIAL)
    if r.min() < 0:
        raise file.error(
            indices[int(np.argmax(r < 0))],
            "r must not be negative; the columns are r, U unless headed otherwise",
        )
    order = np.argsort(r, kind="stable")
    repeated = order[1:][np.diff(r[order]) == 0]
    if len(repeated):
        raise file.error(indices[repeated[0]], f"r = {r[repeated[0]]:g} is listed twice; keep one row")
    if len(r) < 2:
        raise file.error(indices[0], "a potential needs more than one row; is the file cut off?")
    return r[order], potential[order]


def _read_columns(file: TextFile, columns: tuple[_Column, _Column]) -> tuple[list[int], Array, Array]:
    """Return the line of each row, and the two columns in the order asked for."""
    names = f"{columns[0].name} and {columns[1].name}"
    first, separator = _first_row(file, names)
    width = len(split_cells(file.lines[first], separator))
    places = _headed_places(file, first, separator, columns)
    if places is None and width != 2:
        raise file.error(first, f"found {width} columns; keep only {names}, or name them in a header line")
    numbers = CellNumbers(file)
    indices, rows = list(content_lines(file, first)), []
    for index in indices:
        cells = split_cells(file.lines[index], separator)
        if len(cells) != width:
            raise file.error(
                index, f"expected {width} columns as on line {first + 1}, not {len(cells)}; fix or remove it"
            )
        rows.append(
            [numbers.read(index, cells[i], c.name) for i, c in zip(places or (0, 1), columns, strict=True)]
        )
    return indices, np.array(rows)[:, 0], np.array(rows)[:, 1]


def _first_row(file: TextFile, names: str) -> tuple[int, str]:
    """Find the first row of numbers, below any title and header, and its separator."""
    for count, index in enumerate(content_lines(file)):
        # Blanks come before commas, so that "0,5 1,2" is two numbers.
        splits = {mark: split_cells(file.lines[index], mark) for mark in (";", "|", " ", "\t", ",")}
        for separator, cells in splits.items():
            filled = [cell for cell in cells if cell]
            if len(filled) > 1 and all(map(is_number, filled)):
                return index, separator
        # A damaged first row must not pass for a title.
        words = re.split(r"""[\s,;|"]+""", file.lines[index].strip(' \t,;|"'))
        if count >= _MOST_TITLE_LINES or (len(words) <= 2 and any("." in w and is_number(w) for w in words)):
            raise file.error(index, f"expected two numbers, {names}; start a comment with #")
        if re.match(r"[+-]?\d*\.\d", words[0]):
            raise file.error(index, f"expected two finite numbers, {names}; start a comment with #")
    raise file.error(None, f"found no rows of numbers; expected the two columns {names}")


def _headed_places(
    file: TextFile, first: int, separator: str, columns: tuple[_Column, _Column]
) -> list[int] | None:
    """Return where the header, commented or not, puts the columns; None without a header."""
    width = len(split_cells(file.lines[first], separator))
    for index in reversed(range(max(first - _MOST_TITLE_LINES, 0), first)):
        line = file.lines[index].lower()[:1000].lstrip("#!% ")
        for mark in (separator, *SEPARATORS):
            cells = split_cells(re.sub(r" +(?=[(\[/])", "", line), mark)
            found = [
                [(i, match[1]) for i, cell in enumerate(cells) if (match := re.fullmatch(c.pattern, cell))]
                for c in columns
            ]
            named = [len(matches) == 1 for matches in found]
            if len(cells) != width or not (all(named) or (width == 2 and any(named))):
                continue
            units = [unit for matches in found for _, unit in matches]
            if not all(named) and is_comment(file.lines[index]) and not _FOREIGN.search(line):
                continue
            if any(_FOREIGN.search(cell) for cell in cells if width == 2) or not all(
                map(is_atomic_unit, units)
            ):
                raise file.error(
                    index,
                    f"the header must name {columns[0].name} and {columns[1].name} in atomic units "
                    "(bohr, hartree); convert the columns",
                )
            return [found[i][0][0] if named[i] else 1 - found[1 - i][0][0] for i in (0, 1)]
    return None
