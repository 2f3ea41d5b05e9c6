"""Many small arrays cut from a few large ones.

NumPy asks for huge pages only from 4 MB on. Filling fresh small pages costs several times as much, which is more
than computing a table of radial integrals does.
"""

import threading

import numpy as np

from .arrays import Array

_SLAB = 2**21  # numbers
_FEW = 2**15  # until this many are taken, a caller who keeps one array should not keep a slab alive


class Slabs:
    """Hands out uninitialised flat arrays of floats. Each is given once, so it belongs to its taker."""

    def __init__(self) -> None:
        self._free, self._taken, self._lock = np.empty(0), 0, threading.Lock()

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return type(self), ()

    def take(self, size: int) -> Array:
        with self._lock:
            self._taken += size
            if self._taken <= _FEW or size > _SLAB // 8:
                return np.empty(size)
            if size > len(self._free):
                self._free = np.empty(_SLAB)
            taken, self._free = self._free[:size], self._free[size:]
            return taken
