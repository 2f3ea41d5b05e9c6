"""The response G(k, q), tabulated once for all impact energies, and refined until its integrals settle."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from ..integrals.radial import checked_transfers
from ..support.arrays import Array
from ..support.doubts import doubt
from .channels import Level
from .differential import noise_floor
from .model import Model
from .ridge import Response

_TOLERANCE = 2e-4  # on the integrals
_NODE_TOLERANCE = 1e-3  # between two rules in a row, at each node
_ORDER = 5
_MOST_DOUBLINGS = 2
# Halving the step of a quintic spline gains up to 64; count on a quarter of that.
_GAIN = 16


@dataclass(frozen=True, eq=False)
class Surface:
    """Legendre moments of G in k̂·q̂, as (nq, nk, nL, nlevels). G falls by many decades, so log G is splined."""

    k: Array
    q: Array
    moments: Array

    def coarse(self, k_step: int, q_step: int) -> "Surface":
        """Return the surface on fewer nodes."""
        return Surface(self.k[::k_step], self.q[::q_step], self.moments[::q_step, ::k_step])

    def response(self, level: int, between_k: bool) -> Response:
        """Return one level's G, for the tabulated k alone or for those between them too."""
        in_q = make_interp_spline(np.log(self.q), np.log(self.moments[:, :, 0, level] + 1e-60), _ORDER)
        in_k = make_interp_spline(_k_scale(self.k), in_q.c.T, _ORDER) if between_k else None

        def response(k: Array, q: Array) -> Array:
            rows = in_q.c.T[np.searchsorted(self.k, k)] if in_k is None else in_k(_k_scale(k))
            logs = np.log(np.clip(q, self.q[0], self.q[-1]))
            return np.exp(
                [BSpline.construct_fast(in_q.t, row, _ORDER)(x) for row, x in zip(rows, logs, strict=True)]
            )

        return response

    def anisotropy(self, level: int, k: float, q: Array) -> Array:
        """Return the moments over the one with L = 0, as (nq, nL), at a tabulated k."""
        moments = self.moments[:, np.searchsorted(self.k, k), :, level]
        ratios = make_interp_spline(np.log(self.q), moments / (moments[:, :1] + 1e-300), _ORDER)
        return ratios(np.log(np.clip(q, self.q[0], self.q[-1])))


def settled(
    model: Model,
    levels: Sequence[Level],
    k: Array | float,
    transfers: tuple[float, float],
    negligible: Callable[[Array], Array],
    integrate: Callable[[Surface], tuple[Array, Array, Array]],
    angular: bool = False,
) -> tuple[Array, float]:
    """Return what `integrate` makes of the surface, and its estimated relative error.

    `k` is the momenta, or the top of a range of them. `transfers` is the range of q that the kinematics
    allow. `negligible(k)` is a G too small to need relative accuracy. `integrate` returns values, the
    quantities by which to judge them, and the sizes that those are relative to.
    """
    width = float(np.clip(np.sqrt(2 * levels[0].binding), 0.3, 1.3))
    top = float(np.max(k))
    doublings = np.zeros(2, int)  # in k, and in q
    while doublings.max() <= _MOST_DOUBLINGS:
        momenta = (
            k if isinstance(k, np.ndarray) else _nodes(0.01, top, lambda x: _k_step(x, width), doublings[0])
        )
        q = _nodes(*transfers, lambda x: _q_step(x, top, width), doublings[1])
        surface = _tabulate(model, levels, momenta, checked_transfers(q), negligible(momenta), angular)
        values, judged, sizes = integrate(surface)
        rough = (
            judged if momenta is k else integrate(surface.coarse(2, 1))[1],
            integrate(surface.coarse(1, 2))[1],
        )
        errors = np.array(
            [(np.abs(judged - other) / np.maximum(sizes, 1e-300)).max() / _GAIN for other in rough]
        )
        error = float(errors.max())
        if error < _TOLERANCE:
            return values, error
        doublings += ~(errors < _TOLERANCE)
    doubt(f"the integral over the Bethe surface has converged to {error:.0e} only, relative")
    return values, error


def _k_scale(k: Array) -> Array:
    return np.log(k + 0.05)  # spreads out the threshold, where a short-range potential gives a power law


def _k_step(k: Array, width: float) -> Array:
    return np.minimum(np.minimum(0.5 * k + 0.03, 0.08 + 0.1 * k), 0.3 * width)  # resonances sit at low k


def _q_step(q: Array, top: float, width: float) -> Array:
    """The ridge needs a fraction of its width; inside and beyond it G is nearly a power of q."""
    return np.minimum(0.27 * q, 0.3 * width + 0.22 * np.maximum(q - top - width, 0))


def _nodes(low: float, high: float, step: Callable[[Array], Array], doublings: int) -> Array:
    """Return an odd number of nodes, at about the given step."""
    fine = np.geomspace(min(low, high / 1.5), high, 2000)
    steps = np.append(0, np.cumsum(np.diff(fine) / step(fine[1:])))
    intervals = 2 * max(_ORDER + 1, int(np.ceil(steps[-1] / 2))) * 2**doublings
    return np.interp(np.linspace(0, steps[-1], intervals + 1), steps, fine)


def _tabulate(
    model: Model, levels: Sequence[Level], k: Array, q: Array, negligible: Array, angular: bool
) -> Surface:
    at, least = model.at(levels, k), np.sqrt(negligible / (4 * np.pi * k))
    jobs = [
        model.average_job(
            at, levels, x, angular, _NODE_TOLERANCE, np.maximum(least * x, noise_floor(x, False))
        )
        for x in q
    ]
    means = model.run(jobs, "Bethe surface", 10 * _NODE_TOLERANCE)
    moments = np.zeros((len(q), len(k), max(mean.shape[1] for mean in means), len(levels)))
    for table, transfer, mean in zip(moments, q, means, strict=True):
        table[:, : mean.shape[1]] = mean * (4 * np.pi * k[:, None, None] / transfer**2)
    return Surface(k, q, moments)
