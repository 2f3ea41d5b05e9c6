"""One checked set of options, with what every observable shares: channels, continuum and workers."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any

import numpy as np

from ..continuum.basis import ContinuumBasis
from ..integrals.averages import Average, AverageJob
from ..integrals.continua import Continuum
from ..integrals.convergence import doubt_truncation
from ..integrals.routes import check_reach
from ..integrals.transitions import Electrons, Transitions, TransitionsAt
from ..support.arrays import Array
from ..support.doubts import doubt
from ..support.jobs import run_jobs
from ..support.threads import thread_count
from ..support.units import HARTREE_IN_EV
from .channels import Channels, Level
from .kinematics import Projectile, electronvolt_hint

_MOMENTA_AT_ONCE = 64
_BATCH_BYTES = 2**26  # larger batches leave the cache and gain nothing


@dataclass(eq=False)
class Model:
    """What `Ionization` was asked for, made ready."""

    channels: Channels
    continuum: Continuum
    projectile: Projectile
    orthogonalize: str
    lmax: int | None
    max_memory: float = 4000
    executor: Executor | None = None
    progress: bool = False
    _transitions: dict[tuple[Level, ...], Transitions] = field(default_factory=dict)

    def electrons(self, levels: Sequence[Level]) -> list[Electrons]:
        """Return the columns of these levels' transitions."""
        return [
            group for level in levels for index in level.orbitals for group in self.channels.electrons(index)
        ]

    def weights(self, levels: Sequence[Level]) -> Array:
        """Return each column's electrons in each level, (ncolumns, nlevels)."""
        groups = self.electrons(levels)
        return np.array([[g.number * (g.orbital in level.orbitals) for level in levels] for g in groups])

    def at(self, levels: Sequence[Level], k: Array) -> TransitionsAt:
        """Return the transitions from these levels to the momenta k."""
        key = tuple(levels)
        if key not in self._transitions:
            pool, center = self.channels.pool, self.continuum.center
            self._transitions[key] = Transitions(pool, center, self.electrons(levels), self.orthogonalize)
        return TransitionsAt(self._transitions[key], self.continuum, k, self.lmax)

    def check_momenta(self, levels: Sequence[Level], k: Array, name: str, given: float) -> None:
        """Refuse momenta beyond the continuum, and warn if the orbitals reach past its radial range."""
        kmax, _ = self.continuum.limits
        if k.max() > kmax * (1 + 1e-13):
            raise ValueError(
                f"{name} = {given:g} ejects an electron with k = {k.max():.3g}, outside the continuum's range, which "
                f"ends at k = {kmax:g} ({kmax**2 / 2 * HARTREE_IN_EV:.0f} eV). {electronvolt_hint(given)}. Otherwise "
                "fit a larger basis, by ContinuumBasis.fit(ion.potential(), lmax=..., kmax=...), as the continuum"
            )
        basis = next(self.continuum.candidates(k, self.lmax))
        if isinstance(basis, ContinuumBasis):
            check_reach(self.at(levels, k).transitions.components, basis, k)

    def run(self, jobs: Sequence[Any], title: str) -> list[Any]:
        """Call each job's `run`, on our threads or on the user's executor."""
        return run_jobs(methodcaller("run"), jobs, self.executor, title if self.progress else None)

    def average_job(
        self,
        at: TransitionsAt,
        levels: Sequence[Level],
        q: float,
        angular: bool,
        tolerance: float,
        floor: Any,
    ) -> AverageJob:
        budget = min(_BATCH_BYTES, 1e6 * self.max_memory / (4 * thread_count()))
        return AverageJob(at, q, self.weights(levels), angular, tolerance, floor, budget)

    def averages(self, jobs: Sequence[AverageJob], title: str) -> list[Average]:
        """Run the jobs, and warn about any that fell well short of its tolerance."""
        results = self.run(jobs, title)
        if results:
            tolerance = 10 * jobs[0].tolerance
            self.check_truncation(max(result.partial_wave_error for result in results), tolerance)
            error = max(result.orientation_error for result in results)
            if error > tolerance:
                doubt(
                    f"the average over orientations has converged to {error:.0e} only: q is too large for this molecule"
                )
        return results

    def check_truncation(self, error: float, tolerance: float) -> None:
        doubt_truncation(error, tolerance, self.continuum.limits[1])


def momentum_batches(k: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield distinct momenta in rising batches, with the places in k that have them and their rows."""
    distinct, row = np.unique(k, return_inverse=True)
    for start in range(0, len(distinct), _MOMENTA_AT_ONCE):
        places = np.flatnonzero((row >= start) & (row < start + _MOMENTA_AT_ONCE))
        yield distinct[start : start + _MOMENTA_AT_ONCE], places, row[places] - start
