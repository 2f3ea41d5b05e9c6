"""How time and memory grow with ten times the k, the q or the basis functions."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pyscf_cgto import ionization_integrals

from .kernels import Q_DIRECTION
from .molecules import hartree_fock
from .timing import best_time

HEADER = ("Job", "What grows", "By", "Time grows by", "Memory grows by")


def scaling_rows() -> list[tuple[str, ...]]:
    """Return a row for each way to grow each job."""
    small, large = hartree_fock("water", "6-31g"), hartree_fock("water", "cc-pvqz", cart=True)
    medium = hartree_fock("water", "cc-pvtz")
    cases = [
        ("A", "k", 10, partial(_radial, 100, 40), partial(_radial, 1000, 40)),
        ("A", "q", 10, partial(_radial, 100, 40), partial(_radial, 100, 400)),
        ("C", "k", 10, partial(_partial, medium, 40, 10), partial(_partial, medium, 400, 10)),
        ("C", "q", 10, partial(_partial, medium, 40, 10), partial(_partial, medium, 40, 100)),
        (
            "C",
            "basis",
            large.mol.nao / small.mol.nao,
            partial(_partial, small, 40, 10),
            partial(_partial, large, 40, 10),
        ),
    ]
    return [
        (job, what, f"{by:.1f}", f"{best_time(b) / best_time(a):.1f}", f"{_peak(b) / _peak(a):.1f}")
        for job, what, by, a, b in cases
    ]


def _radial(momenta: int, transfers: int) -> None:
    result = ionization_integrals(
        "moccia/h2o", np.linspace(0.1, 3, momenta), np.linspace(0.05, 5, transfers), lmax=10
    )
    for block in result.components.blocks():
        for m, orbital in np.argwhere(block.coefficients.any(axis=0)).tolist():
            for l in range(11):
                for lam in range(abs(l - block.li), l + block.li + 1, 2):
                    result.radial(orbital, block.li, m - block.li, l, lam)


def _partial(mf: Any, momenta: int, transfers: int) -> None:
    result = ionization_integrals(mf, np.linspace(0.1, 3, momenta), np.linspace(0.05, 5, transfers), lmax=12)
    for orbital in range(5):
        result.partial_amplitudes(orbital, Q_DIRECTION)


def _peak(work: Callable[[], None]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
