"""The decorator for compiled kernels: cached on disk, free of the GIL, and announced when it compiles."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# No "nnan", "ninf" or "reassoc": NaN must propagate, and range reductions need their order kept.
_SAFE_FAST_MATH = {"contract", "nsz", "arcp"}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use. Kernels are serial; `threads.thread_map` spreads them."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _SAFE_FAST_MATH, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder anywhere
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile `function` into its callers, so that their loops can use vector instructions."""
    return numba.njit(inline="always")(function)


class _CompileNotice(event.Listener):
    announced = False

    def on_start(self, happening: Any) -> None:
        if not self.announced and happening.data["dispatcher"].py_func.__module__.startswith("pyscf_cgto"):
            self.announced = True
            print("pyscf-cgto: compiling kernels for this machine; later runs use the cache", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        """Only the start of a compilation is announced."""


event.register("numba:compile", _CompileNotice())
