"""Chemical elements as files spell them."""

import re

from pyscf.data.elements import ELEMENTS
from pyscf.data.nist import BOHR

ANGSTROM = 1 / BOHR  # in bohr
HEAVIEST = len(ELEMENTS) - 1
CORE_SIZES = (2, 10, 18, 28, 36, 46, 54, 60, 68, 78, 92)  # electrons that core potentials replace
_NUMBERS = {symbol.lower(): number for number, symbol in enumerate(ELEMENTS) if number} | {"d": 1, "t": 1}


def atomic_number(word: str) -> int | None:
    """Return Z for a symbol in any case, a numbered one such as "C12", or Z itself; else None."""
    if re.fullmatch(r"[0-9]{1,3}", word):
        return int(word) if 1 <= int(word) <= HEAVIEST else None
    match = re.fullmatch(r"([a-z]{1,2})(?:[\d_(:@-].*)?", word.lower())
    return _NUMBERS.get(match[1]) if match else None


def symbol(number: int) -> str:
    """Return an element's symbol, or "X" for 0."""
    return ELEMENTS[number]
