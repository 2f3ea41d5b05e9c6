"""A `ContinuumBasis` at given momenta, as the `Waves` that the integrals take."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.arrays import Array

if TYPE_CHECKING:
    from .basis import ContinuumBasis


class SphericalWaves:
    """The partial waves of `basis` at the momenta `k`. Each l is evaluated when first needed."""

    lmin = 0

    def __init__(self, basis: "ContinuumBasis", k: Array) -> None:
        self.basis, self.k, self.lmax = basis, k, basis.lmax
        self._functions: dict[int, tuple[Array, Array]] = {}
        self._phases: dict[int, Array] = {}

    def radial_functions(self, l: int) -> tuple[Array, Array]:
        """Return the exponents (ns,) and coefficients (nk, ns) of u_l."""
        if l not in self._functions:
            self._functions[l] = self.basis.exponents(l), self.basis.coefficients(l, self.k)
            # Asked for now, while a projected basis still holds its solution at these k.
            self.phase_factor(l)
        return self._functions[l]

    def phase_factor(self, l: int) -> Array:
        """Return (−i)^l exp(iδ_l), (nk,)."""
        if l not in self._phases:
            self._phases[l] = (1, -1j, -1, 1j)[l % 4] * np.exp(1j * self.basis.phase_shift(l, self.k))
        return self._phases[l]

    def combine(self, shells: Sequence[Array]) -> Array:
        """Return the shells (nk, 2l+1, nbatch) times their phase factors, as (nk, (L+1)², nbatch)."""
        combined = np.empty((len(self.k), len(shells) ** 2, shells[0].shape[2]), dtype=complex)
        for l, shell in enumerate(shells):
            np.multiply(shell, self.phase_factor(l)[:, None, None], out=combined[:, l * l : (l + 1) ** 2])
        return combined

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.basis, self.k)
