"""Three-dimensional quadrature with the closed-form Coulomb wave. It shares no code with the package."""

from functools import cache

import mpmath
import numpy as np
from pyscf import dft, gto
from scipy.special import gamma


def molecular_grid(centers, radial=90, angular=974, reach=30.0):
    """Becke's partition, on radial grids that go out far enough for diffuse functions."""

    def radial_rule(count, *_, **__):
        x, weights = np.polynomial.legendre.leggauss(count)
        x = (x + 1) / 2
        return reach * (0.7 * x**4 + 0.3 * x**3), reach * (2.8 * x**3 + 0.9 * x**2) * weights / 2

    points = np.unique(np.round(centers, 12), axis=0)
    grids = dft.Grids(gto.M(atom=[("He", point) for point in points], unit="bohr", verbose=0))
    grids.set(radi_method=radial_rule, atom_grid=(radial, angular), prune=None).build(sort_grids=False)
    return grids.coords, grids.weights


@cache
def _kummer(k, top):
    def values(s):
        return np.array([complex(mpmath.hyp1f1(-1j / k, 1, -1j * x)) for x in s])

    return np.polynomial.Chebyshev.interpolate(values, int(top / 2 + 45), domain=[0, top])


def coulomb_wave(k_vector, points):
    """ψ⁻_k for z = 1, normalised to δ(k − k′)."""
    k = float(np.linalg.norm(k_vector))
    r = np.linalg.norm(points, axis=1)
    front = (2 * np.pi) ** -1.5 * np.exp(np.pi / (2 * k)) * gamma(1 + 1j / k)
    kummer = _kummer(round(k, 12), np.ceil(2 * k * r.max()))
    return front * np.exp(1j * points @ k_vector) * kummer(k * r + points @ k_vector)


def unit(vector):
    return np.asarray(vector, dtype=float) / np.linalg.norm(vector)
