"""Random radial integrals and their values by quadrature, for the tests and benchmarks/accuracy.py.

Nothing here comes from pyscf_cgto: the waves are Taylor series, stepped outwards from the origin.
"""

import math
from typing import NamedTuple

import mpmath
import numpy as np
from numpy.typing import NDArray
from scipy.special import gammainccinv, spherical_jn

Array = NDArray[np.float64]

_TERMS = 32
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


class Point(NamedTuple):
    """One integral: its kind, "I" or "J", and then the arguments of `radial_i` or `radial_j`."""

    kind: str
    l: int
    k: float
    lam: int
    exponent: float
    n: int
    q: float

    @classmethod
    def from_row(cls, row: dict[str, str]) -> "Point":
        """Read a row of a reference table."""
        l, lam, n = (int(row[name]) for name in ("l", "lam", "n"))
        return cls(row["kind"], l, float(row["k"]), lam, float(row["exponent"]), n, float(row["q"]))

    @property
    def root(self) -> int:
        """The power of r in the bound factor's exponential."""
        return 1 if self.kind == "I" else 2

    @property
    def scale(self) -> float:
        """The integral of the bound factor alone."""
        order = (self.n + 1) / self.root
        return math.gamma(order) / self.root / self.exponent**order


class Library(NamedTuple):
    """A shipped library's charge and stated range. `slack` multiplies the tolerance."""

    charge: float
    lmax: int
    kmax: float
    slack: float


LIBRARIES = {
    "coulomb": Library(1.0, 30, 3.0, 1.0),
    "plane": Library(0.0, 30, 3.0, 1.0),
    "coulomb-wide": Library(1.0, 40, 6.0, 10.0),
}


def tolerance(value: Array | float, scale: Array | float) -> Array:
    """Return the error that the manual allows."""
    return 1e-6 * np.abs(value) + 1e-8 * scale


def exponent_range(kind: str, n: int) -> tuple[float, float]:
    """Return the stated range of ζ or γ."""
    return (max(0.5, n / 4), 40.0) if kind == "I" else (0.01 * max(1, n / 3), 1e4)


def random_points(library: Library, count: int, seed: int) -> list[Point]:
    """Draw from the whole stated range, with extra weight on its edges and where integrals are large."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        inside = random.uniform(low, high), math.exp(random.uniform(math.log(low), math.log(high)))
        return float(random.choice([low, high, *inside], p=[0.15, 0.1, 0.25, 0.5]))

    points = []
    for _ in range(count):
        kind, n = str(random.choice(["I", "J"])), int(random.integers(0, 9))
        l = int(random.integers(0, 1 + random.choice([3, 10, library.lmax, library.lmax])))
        lam = int(random.choice([random.integers(0, l + n + 3), abs(l + random.integers(-2, 3))]))
        k, (diffuse, tight) = between(0.02, library.kmax), exponent_range(kind, n)
        exponent = between(diffuse, random.choice([tight, 5 * diffuse]))
        q = float(random.choice([0, k, between(1e-3, 20), between(0.1, 5)], p=[0.05, 0.25, 0.35, 0.35]))
        points.append(Point(kind, l, k, lam if q else lam % 2, exponent, n, q))
    return points


def quadrature(point: Point, charge: float = 1.0) -> float:
    """Return the integral by Gauss-Legendre panels, good to about 1e-13 of the integral of its modulus."""
    _, l, k, lam, exponent, n, q = point

    def reach(power: int) -> float:
        return float(gammainccinv((power + 1) / point.root, 1e-20) / exponent) ** (1 / point.root)

    # A tight factor meets only the steep start of u and j, which moves the integrand's peak outwards.
    end = max(reach(n), min(reach(n + l + 1 + lam), 60.0))
    edges = np.linspace(0, end, 31 + int(end * (k + q + 1) / 12))
    half = np.diff(edges)[:, None] / 2
    r, weights = (edges[:-1, None] + half * (_NODES + 1)).ravel(), (half * _WEIGHTS).ravel()
    bound = np.exp(n * np.log(r) - exponent * r**point.root)
    return float(weights @ (coulomb_wave(charge, l, k, r) * bound * spherical_jn(lam, q * r)))


def coulomb_wave(charge: float, l: int, k: float, r: Array) -> Array:
    """Return F_l(−z/k, kr) = C_l (kr)^(l+1) w, where r w″ + (2l + 2) w′ + (k²r + 2z) w = 0."""
    centers, widths, rows = [0.0], [], []
    value, slope = 1.0, 0.0
    while centers[-1] <= r.max():
        r0 = centers[-1]
        if r0 == 0:
            h = min((l + 1) / (abs(charge) + 0.1), math.sqrt(2 * l + 3) / k)
            a = [0.0, 1.0]  # a[j + 1] is the term of order j, at the end of the step
            for j in range(_TERMS - 1):
                a.append(-h * (2 * charge * a[-1] + k * k * h * a[-2]) / ((j + 1) * (j + 2 * l + 2)))
        else:
            h = min(r0 / (l + 4), 2 / math.sqrt(k * k + 2 * abs(charge) / r0))
            a = [0.0, value, slope * h]
            for j in range(_TERMS - 2):
                force = h * ((k * k * r0 + 2 * charge) * a[-2] + k * k * h * a[-3])
                a.append(-h * ((j + 1) * (j + 2 * l + 2) * a[-1] + force) / (r0 * (j + 1) * (j + 2)))
        value, slope = sum(a), sum(j * term for j, term in enumerate(a[1:])) / h
        centers.append(r0 + h)
        widths.append(h)
        rows.append(a[1:])
    step = np.searchsorted(centers, r, side="right") - 1
    x = (r - np.array(centers)[step]) / np.array(widths)[step]
    w = np.polynomial.polynomial.polyval(x, np.array(rows)[step].T, tensor=False)
    log_front = float(mpmath.log(mpmath.coulombc(l, -charge / k)))
    return w * np.exp(log_front + (l + 1) * np.log(k * r))
