"""Warnings about accuracy. They use `warnings`, because PySCF's logger is silent at verbose=0."""

import contextlib
import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class AccuracyWarning(UserWarning):
    """A result may be less accurate than the manual states."""


def doubt(message: str) -> None:
    """Warn, pointing at the first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith((_PACKAGE, contextlib.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
