"""Model potentials, and waves and quadrature that share no code with the package."""

import mpmath
import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import spherical_jn

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(14)
_EDGES = np.concatenate([[0], np.geomspace(1e-5, 0.5, 24), np.arange(1, 45, 0.5), np.arange(45, 100, 2.0)])
_HALF = np.diff(_EDGES)[:, None] / 2
R = (_EDGES[:-1, None] + _HALF * (_NODES + 1)).ravel()
W = (_HALF * _WEIGHTS).ravel()


def screened(number, width, height, tail=1.0):
    """A nucleus screened down to the charge `tail`, in the form of Green, Sellin and Zachor."""
    return lambda r: -(tail + (number - tail) / (height * np.expm1(np.minimum(r / width, 600)) + 1)) / r


ARGON = screened(18, 0.862, 2.67)
XENON = screened(54, 0.94, 4.6)


def polarised(r):
    return screened(18, 0.862, 2.67, 0)(r) - 5.5 / (r * r + 2) ** 2


def kinked(r):
    """A shell of nuclei at 1.8 bohr around a heavy one, cut off by a Coulomb tail."""
    shell = np.maximum(r, 1.8)
    return np.minimum(-8 * np.exp(-1.8 * r) / r - 6 * np.exp(-r * r / 8) / shell, -1 / shell)


def resonant(r):
    """A well behind a barrier, with an s-wave resonance about 1e-3 wide near k = 1."""
    return -2 * np.exp(-r * r) + 3 * np.exp(-4 * (r - 3) ** 2)


def ode_wave(potential, charge, l, k, end=100.0):
    """Return u on R and the whole phase, from SciPy's Runge–Kutta matched to mpmath's Coulomb functions."""

    def slope(r, y):
        return y[1], (2 * potential(np.float64(r)) - k * k) * y[0] - 2 * (l + 1) / r * y[1]

    start = 1e-8
    cusp = start * potential(np.float64(start)) / (l + 1)
    radii = np.append(R[start < R], end)
    w, dw = solve_ivp(slope, (start, end), [1, cusp], "DOP853", radii, rtol=1e-10, atol=1e-40).y
    u, du = w[-1] * end ** (l + 1), (dw[-1] + (l + 1) / end * w[-1]) * end ** (l + 1) / k
    eta, rho = -charge / k, k * end
    f, g = ([float(part(n, eta, rho)) for n in (l, l + 1)] for part in (mpmath.coulombf, mpmath.coulombg))
    df, dg = (((l + 1) / rho + eta / (l + 1)) * a - np.hypot(1, eta / (l + 1)) * b for a, b in (f, g))
    cosine, sine = du * g[0] - u * dg, u * df - du * f[0]
    phase = np.arctan2(sine, cosine) + float(mpmath.loggamma(mpmath.mpc(l + 1, eta)).imag)
    return w[:-1] * R ** (l + 1) / np.hypot(cosine, sine), phase


def bound_factor(kind, exponent, n):
    """Return r^n exp(−ζr) for "I" or r^n exp(−γr²) for "J" on R, times the quadrature weights."""
    return R**n * np.exp(-exponent * (R if kind == "I" else R * R)) * W


def row_integral(basis, row):
    """Return the integral of one reference row, by quadrature of the basis's wave."""
    factor = bound_factor(row["kind"], float(row["exponent"]), int(row["n"]))
    bessel = spherical_jn(int(row["lam"]), float(row["q"]) * R)
    return basis.wave(int(row["l"]), float(row["k"]), R) @ (factor * bessel)


def phase_gap(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))
