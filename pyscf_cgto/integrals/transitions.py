"""Amplitudes with the continuum made orthogonal to bound orbitals.

With P = Σ |j⟩ (S⁻¹)_jk ⟨k| over a set that spans φ, the amplitude is ⟨ψ|(1 − P)(exp(iq·r) − 1)|φ⟩. The −1
changes nothing in exact arithmetic, and makes it vanish at q = 0 however nearly dependent the set is.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from ..continuum.channels import Waves
from ..orbitals.components import RadialComponents
from ..orbitals.model import Orbitals
from ..support.arrays import Array
from ..support.reuse import reused
from .bound import bound_elements
from .continua import Continuum
from .convergence import Series, converged_shells
from .engine import ANY_DIRECTION
from .routes import make_engine

ORTHOGONALIZATIONS = ("occupied", "minus-one", "none")


class Electrons(NamedTuple):
    """Electrons of one orbital that share a projector: all of them in a closed shell, else those of one spin."""

    orbital: int
    number: float
    projector: tuple[int, ...]


class Transitions:
    """The bound side of some transitions. Each group of electrons is one column."""

    def __init__(self, orbitals: Orbitals, center: Array, groups: Sequence[Electrons], orthogonalize: str):
        self.orthogonalize, self.columns = orthogonalize, len(groups)
        self.nuclei, self.center = orbitals.nuclei, center
        kets = sorted({group.orbital for group in groups})
        self.ket_of = [kets.index(group.orbital) for group in groups]
        self.components = RadialComponents(orbitals, kets, center)
        self.engine = self.overlap_engine = make_engine(self.components)
        bras = kets
        if orthogonalize == "occupied":
            bras = sorted({*kets, *(j for group in groups for j in group.projector)})
            self.overlap_engine = make_engine(RadialComponents(orbitals, bras, center))
            self._bound = bound_elements(orbitals, bras, kets, center)
            metric = bound_elements(orbitals, bras, bras, center).plane_wave(0.0, ANY_DIRECTION)[0].real
            self._overlaps = self._bound.plane_wave(0.0, ANY_DIRECTION)
            self._inverses = np.array([_inverse_within(metric, bras, group) for group in groups])
        self._own = np.array([[bra == group.orbital for group in groups] for bra in bras], dtype=float)

    def plane_wave_removal(self, q: float, directions: Array) -> Array | None:
        """Return how much of each bound orbital's overlap to take away, (nbras, ndirections, ncolumns)."""
        if self.orthogonalize == "none":
            return None
        removal = np.repeat(self._own[:, None], len(directions), axis=1)
        if self.orthogonalize == "occupied":
            return removal + self._projected(self._bound.plane_wave(q, directions) - self._overlaps)
        return removal

    def dipole_removal(self, gauge: str) -> Array | None:
        """Return the same for r φ or ∇φ, (nbras, 3, ncolumns)."""
        return self._projected(self._bound.dipole(gauge)) if self.orthogonalize == "occupied" else None

    def _projected(self, elements: Array) -> Array:
        return np.einsum("cjk,dkc->jdc", self._inverses, elements[:, :, self.ket_of])


class TransitionsAt:
    """Transitions into the continuum at given momenta. Overlaps are shared by every q, and between threads."""

    def __init__(self, transitions: Transitions, continuum: Continuum, k: Array, lmax: int | None):
        self.transitions, self.k = transitions, k
        self._continuum, self._lmax = continuum, lmax
        self._lock = threading.Lock()
        self._waves: dict[int, Waves] = {}
        self._overlaps: dict[int, tuple[Iterator[Array], list[Array]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return reused(self, type(self), self.transitions, self._continuum, self.k, self._lmax)

    def converged(
        self, shells_for: Callable[[Waves], Iterator[Array]], tolerance: float, floor: float | Array
    ) -> tuple[Waves, Series]:
        """Return the shells that matter, on the smallest basis in which they converge."""
        for basis in self._continuum.candidates(self.k, self._lmax):
            with self._lock:
                waves = self._waves.get(id(basis)) or self._waves.setdefault(id(basis), basis.at(self.k))
            if self._lmax is not None:
                return waves, Series(list(islice(shells_for(waves), self._lmax + 1)), 0.0)
            reach = self.transitions.overlap_engine.last_surprise(self.k.max())
            series = converged_shells(shells_for(waves), waves, reach, tolerance, floor)
            if series.truncation <= 3 * tolerance:
                break
        return waves, series

    def plane_wave(self, waves: Waves, q: float, directions: Array) -> Iterator[Array]:
        """Yield the shells of exp(iq·r) φ, as (nrow, 2l+1, ndirections, ncolumns)."""
        shells = self.transitions.engine.shells(waves.radial_functions, np.array([q]), directions)
        removal = self.transitions.plane_wave_removal(q, directions)
        return self._orthogonal(waves, (shell[:, :, 0] for shell in shells), removal)

    def dipole(self, waves: Waves, gauge: str) -> Iterator[Array]:
        """Yield the shells of r φ or ∇φ, as (nrow, 2l+1, 3, ncolumns)."""
        shells = self.transitions.engine.dipoles(gauge).shells(
            waves.radial_functions, np.zeros(1), ANY_DIRECTION
        )
        by_axis = (shell.reshape(*shell.shape[:2], 3, -1) for shell in shells)
        return self._orthogonal(waves, by_axis, self.transitions.dipole_removal(gauge))

    def _orthogonal(self, waves: Waves, shells: Iterator[Array], removal: Array | None) -> Iterator[Array]:
        ket_of = self.transitions.ket_of
        if removal is not None:
            # The overlaps are real, so one real product serves the real and the imaginary parts.
            weights = np.ascontiguousarray(removal, dtype=complex).view(float).reshape(len(removal), -1)
        for l, shell in zip(count(), shells):
            if ket_of != list(range(shell.shape[-1])):
                shell = shell[..., ket_of]
            if removal is None:
                yield shell
            else:
                removed = (self._overlap(waves, l) @ weights).view(complex).reshape(shell.shape)
                yield np.subtract(shell, removed, out=removed)

    def _overlap(self, waves: Waves, l: int) -> Array:
        """Return the overlaps of one l with the bound orbitals, ((row, m), nbras)."""
        with self._lock:
            if id(waves) not in self._overlaps:
                engine = self.transitions.overlap_engine
                self._overlaps[id(waves)] = (
                    engine.shells(waves.radial_functions, np.zeros(1), ANY_DIRECTION),
                    [],
                )
            source, known = self._overlaps[id(waves)]
            while len(known) <= l:
                shell = next(source).real
                known.append(np.ascontiguousarray(shell).reshape(-1, shell.shape[-1]))
            return known[l]


def _inverse_within(metric: Array, bras: list[int], group: Electrons) -> Array:
    """Return S⁻¹ over a group's projector and its own orbital, with zeros for the other bras."""
    members = np.flatnonzero(np.isin(bras, [group.orbital, *group.projector]))
    block = np.ix_(members, members)
    # Scaled to unit norms, so that a weak Dyson orbital is not mistaken for a dependent one.
    norms = np.sqrt(np.outer(np.diag(metric), np.diag(metric)))[block]
    inverse = np.zeros_like(metric)
    # The cut-off keeps a file's rounding from adding a whole direction to the projector.
    inverse[block] = np.linalg.pinv(metric[block] / norms, rcond=1e-7, hermitian=True) / norms
    return inverse
