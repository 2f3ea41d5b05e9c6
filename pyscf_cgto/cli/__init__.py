"""The command `pyscf-cgto`. It speaks eV, degrees, Mb and cm², and imports each command only to run it."""

from .app import main

__all__ = ["main"]
