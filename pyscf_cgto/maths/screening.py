"""Which Gaussians sit so deep inside a wave's centrifugal barrier that they contribute nothing."""

import numpy as np

from ..support.arrays import Array

NEGLIGIBLE = 1e-12
_RADII = np.geomspace(1e-3, 8, 20)


def wave_ceiling(l: int, alphas: Array, coefficients: Array, radii: Array) -> Array:
    """Bound |r^l Re Σ c exp(−αr²)| inside each radius, as a share of its height out to 8 bohr.

    The largest share among the rows counts, so that a weak row near threshold keeps its digits.
    """
    sizes = np.abs((coefficients @ np.exp(-alphas[:, None] * _RADII**2)).real) * _RADII**l
    ceiling = np.maximum.accumulate(sizes, axis=1)
    shares = (ceiling / np.maximum(ceiling[:, -1:], 1e-300)).max(axis=0)
    return shares[np.minimum(np.searchsorted(_RADII, radii), len(_RADII) - 1)]


def peak_radius(power: Array, exponents: Array) -> Array:
    """Return a radius just outside the peak of r^(power+2) exp(−γr²)."""
    return np.sqrt((power + 4) / (2 * exponents))
