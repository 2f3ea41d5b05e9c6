"""Numbers and ranges of numbers, as they are typed."""

import argparse
import cmath
import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

RANGES = (
    "Flags shown with X... take numbers and ranges: '20 30 40', '20:60:5' (20 to 60 in steps of 5), "
    "or '100:1e4:log21' (21 values in equal ratios)."
)
_LONGEST_RANGE = 10**6
_LARGEST = 1e15


def number(text: str) -> float:
    """Read one finite number."""
    try:
        value = float(text)
    except ValueError:
        hint = "use a decimal point, and spaces between values" if "," in text else "give it without a unit"
        if not re.match(r"[-+.\d]", text):
            hint = "a source goes before the flags"
        raise argparse.ArgumentTypeError(f"{text!r} is not a number ({hint})") from None
    if not abs(value) <= _LARGEST:
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number below {_LARGEST:g}")
    return value


def complex_number(text: str) -> complex:
    """Read one component of a polarization: 1, 1j, or 0.5-0.5i."""
    try:
        value = complex(text.replace("i", "j"))
    except ValueError:
        value = cmath.nan
    if not cmath.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 1, -0.5 or 1j")
    return value


def expand(text: str) -> list[float]:
    """Read a number, START:STOP:STEP or START:STOP:logCOUNT. Both ends are included; STEP defaults to 1."""
    parts = text.split(":")
    if len(parts) == 1:
        return [number(text)]
    if len(parts) > 3 or not all(parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not START:STOP:STEP or START:STOP:logCOUNT")
    start, stop, spacing = number(parts[0]), number(parts[1]), [*parts, "1"][2]
    if spacing.startswith("log"):
        count = int(spacing[3:]) if re.fullmatch(r"log[0-9]{1,9}", spacing) else 0
        if min(start, stop) <= 0 or not 2 <= count <= _LONGEST_RANGE:
            raise argparse.ArgumentTypeError(
                f"{text!r} needs positive ends and a count from 2 to {_LONGEST_RANGE:,}, as in 1:100:log5"
            )
        return [float(f"{value:.12g}") for value in np.geomspace(start, stop, count)]
    step = number(spacing)
    if step == 0 or (stop - start) / step < 0:
        raise argparse.ArgumentTypeError(f"the step of {text!r} never leads from its start to its stop")
    if (stop - start) / step >= _LONGEST_RANGE:
        raise argparse.ArgumentTypeError(f"{text!r} holds more than {_LONGEST_RANGE:,} values")
    # Rounding makes 0.1:0.5:0.1 hold 0.3, not 0.30000000000000004.
    places = 14 - math.floor(math.log10(max(abs(start), abs(stop), abs(step))))
    return [round(start + i * step, places) + 0.0 for i in range(int((stop - start) / step + 1e-9) + 1)]


def within(
    lowest: float, highest: float = _LARGEST, *, whole: bool = False, above: bool = False
) -> Callable[[str], list[Any]]:
    """Return a reader of numbers and ranges between two limits. `above` excludes the lower one."""

    def read(text: str) -> list[Any]:
        values = expand(text)
        if min(values) < lowest or (above and min(values) == lowest):
            rule = "be positive" if above else "not be negative" if lowest == 0 else f"be at least {lowest:g}"
            raise argparse.ArgumentTypeError(f"must {rule}; got {min(values):g}")
        if max(values) > highest:
            raise argparse.ArgumentTypeError(f"must be at most {highest:g}; got {max(values):g}")
        if whole and not all(value.is_integer() for value in values):
            raise argparse.ArgumentTypeError(f"takes whole numbers; got {text!r}")
        return [int(value) for value in values] if whole else values

    return read


NON_NEGATIVE, POSITIVE, WHOLE = within(0), within(0, above=True), within(0, whole=True)
ANGLES = within(-360, 360)


def single(reader: Callable[[str], list[Any]]) -> Callable[[str], Any]:
    """Return `reader` for a flag that takes one number."""

    def read(text: str) -> Any:
        number(text)
        return reader(text)[0]

    return read


class Joined(argparse.Action):
    """Stores all the numbers of a flag as one array, even if the flag is given twice."""

    def __call__(self, parser: Any, options: Any, values: Any, flag: str | None = None) -> None:
        earlier = getattr(options, self.dest)
        parts: Sequence[Any] = values if earlier is self.default else [earlier, *values]
        setattr(options, self.dest, np.concatenate(parts))


def binding_energy(text: str) -> tuple[str, float]:
    """Read ORBITAL=EV. A label may itself hold an equals sign."""
    orbital, _, energy = text.rpartition("=")
    if not orbital:
        raise argparse.ArgumentTypeError(f"{text!r} is not ORBITAL=EV, as in 1b1=12.62")
    return orbital, single(POSITIVE)(energy)
