"""Scattering states at any energy from the eigenstates of the inner region: the R-matrix method.

The state of channel c is u_c′c = F δ_c′c + (G + iF) T_c′c outside the boundary, and inside it is
Σ_n |n⟩ ⟨n|u′(boundary)⟩ / 2(E_n − E). Its complex conjugate has incoming waves.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ...maths.finite_elements import RadialElements
from ...maths.harmonics import degrees, shell
from ...support.arrays import Array
from ...support.compiled import kernel
from ..coulomb import coulomb_functions, coulomb_phase

_THRESHOLD = 1e-6  # below this k, the states only scale
_ON_A_POLE = 1e-11  # hartree


def spans(lengths: Sequence[int]) -> list[slice]:
    """Return consecutive slices of these lengths."""
    return [slice(start, stop) for start, stop in pairwise(accumulate(lengths, initial=0))]


@dataclass(frozen=True, eq=False)
class Block:
    """The eigenstates of one symmetry species.

    The rows of `states` run over l, then over the columns of `harmonics[l]` (2l+1, n), then over that
    l's radial functions; the last ones weigh the columns of `cusps`.
    """

    harmonics: list[Array]
    cusps: Array
    energies: Array
    states: Array

    @cached_property
    def channels(self) -> Array:
        """Each channel's combination of harmonics, ((lmax+1)², nchannels)."""
        return block_diag(*self.harmonics)

    @cached_property
    def degrees(self) -> Array:
        """Each channel's l."""
        return np.repeat(np.arange(len(self.harmonics)), [part.shape[1] for part in self.harmonics])


class Boundary(NamedTuple):
    """One momentum's Coulomb functions at the boundary, for each l, and its states there.

    `slopes` and `values` hold u′ and u (nchannels, nchannels) of each block, and `poles` 1/2(E_n − E).
    """

    k: float
    regular: Array
    inverse_outgoing: Array
    poles: list[Array]
    slopes: list[Array]
    values: list[Array]


@dataclass(frozen=True, eq=False)
class Solution:
    """The solved inner region. `radial[l]` (nradii, n) and `high_parts` are on `elements`."""

    charge: float
    elements: RadialElements
    radial: list[Array]
    blocks: list[Block]
    high_parts: list[tuple[Array, Array]]

    @property
    def lmax(self) -> int:
        """The highest l with a channel of its own."""
        return len(self.radial) - 1

    @property
    def radius(self) -> float:
        """The boundary, in bohr."""
        return float(self.elements.edges[-1])

    def functions(self, l: int) -> Array:
        """Return the inner radial functions of one l, as element vectors (nradii, n)."""
        return self.radial[l] if l <= self.lmax else self.high_parts[l - self.lmax - 1][0]

    def match(self, k: float) -> Boundary:
        """Join the inner states to Coulomb functions."""
        solved = max(k, _THRESHOLD)
        regular, inverse, log_slope = self._coulomb(solved, self.radius)
        # Wigner's laws carry the states from the lowest momentum solved down to zero.
        order = np.arange(self.lmax + 1) + 1 if self.charge == 0 else 0.5
        scale = (k / solved) ** order * np.ones(self.lmax + 1)
        poles, slopes, values = [], [], []
        for block, surface in zip(self.blocks, self._surfaces, strict=True):
            gaps = block.energies - solved * solved / 2
            poles.append(0.5 / np.where(np.abs(gaps) < _ON_A_POLE, _ON_A_POLE, gaps))
            r_matrix = (surface * poles[-1]) @ surface.T
            # This is u′ = (H′/H) u + k/H, which stays in range where a barrier makes H = G + iF huge.
            system = np.eye(len(surface)) - log_slope[block.degrees, None] * r_matrix
            slopes.append(np.linalg.solve(system, np.diag((solved * inverse * scale)[block.degrees])))
            values.append(r_matrix @ slopes[-1])
        return Boundary(k, regular * scale, inverse * scale, poles, slopes, values)

    def s_matrix(self, k: float) -> Array:
        """Return S over the flat (l, m), with the Coulomb phases."""
        boundary = self.match(k)
        matrix = np.eye((self.lmax + 1) ** 2, dtype=complex)
        for block, values in zip(self.blocks, boundary.values, strict=True):
            scattered = values - np.diag(boundary.regular[block.degrees])
            matrix += (
                2j
                * (block.channels * boundary.inverse_outgoing[block.degrees])
                @ scattered
                @ block.channels.T
            )
        phases = np.exp(1j * coulomb_phase(degrees(self.lmax), k, self.charge))
        return phases[:, None] * matrix * phases

    def outer_functions(self, boundary: Boundary, r: Array) -> tuple[Array, Array]:
        """Return a and b, each (lmax+1, nr), in u_c′c = a δ_c′c + b u_c′c(boundary), beyond the boundary."""
        solved = max(boundary.k, _THRESHOLD)
        at_boundary, inverse, _ = self._coulomb(solved, self.radius)
        f, g = _along_radii(self.charge, self.lmax, solved, r)
        with np.errstate(invalid="ignore"):
            outgoing = np.where(inverse[:, None] != 0, (g + 1j * f) * inverse[:, None], 0)
        scale = np.divide(boundary.regular, at_boundary, out=np.ones(len(f)), where=at_boundary != 0)
        return (f - at_boundary[:, None] * outgoing) * scale[:, None], outgoing

    def incoming_waves(self, k: float, r: Array) -> Array:
        """Return exp(−iσ_l) conj(u_c′c) at the radii r, as (nr, n′, (lmax+1)²)."""
        boundary, top, beyond = self.match(k), self.lmax + len(self.high_parts), r > self.radius
        evaluation = self.elements.evaluation(r)
        radial = [evaluation @ self.functions(l) for l in range(top + 1)]
        waves = np.zeros((len(r), (top + 1) ** 2, (self.lmax + 1) ** 2), dtype=complex)
        regular, outgoing = self.outer_functions(boundary, r[beyond])
        for index, block in enumerate(self.blocks):
            on_states = (self._surfaces[index] * boundary.poles[index]).T @ boundary.slopes[index]
            weights = _real_product(block.states, on_states)
            rows = spans([radial[l].shape[1] for l in block.degrees])
            own = np.stack(
                [radial[l] @ weights[part] for l, part in zip(block.degrees, rows, strict=True)], 1
            )
            own[beyond] = outgoing.T[:, block.degrees, None] * boundary.values[index]
            own[beyond] += regular.T[:, block.degrees, None] * np.eye(len(rows))
            waves[:, : len(block.channels)] += block.channels @ own @ block.channels.T
            cusps = block.cusps @ weights[rows[-1].stop :] @ block.channels.T
            for l, (_, parts) in enumerate(self.high_parts, self.lmax + 1):
                waves[:, shell(l)] += np.tensordot(radial[l], parts @ cusps, 1)
        return waves.conj() * np.exp(-1j * coulomb_phase(degrees(self.lmax), k, self.charge))

    def overlaps(
        self, boundaries: Sequence[Boundary], shells: Sequence[Array], outer: Array | None = None
    ) -> Array:
        """Return Σ_c′ ∫ u_c′c g_c′ dr as (nk, (lmax+1)², nbatch), but for the outer functions a.

        `shells[l]` (n, 2l+1, nbatch) holds the integrals of g with `functions(l)`, and `outer`, shaped
        like the result, those with the outer functions b.
        """
        batch = shells[0].shape[-1]
        on_cusps = np.zeros((len(self.blocks[0].cusps), batch), dtype=complex)
        for (_, weights), integrals in zip(self.high_parts, shells[self.lmax + 1 :], strict=False):
            on_cusps += _real_product(weights.reshape(-1, len(on_cusps)).T, integrals.reshape(-1, batch))
        result = np.zeros((len(boundaries), (self.lmax + 1) ** 2, batch), dtype=complex)
        if outer is not None:
            result = self._turned(outer, to_channels=True)
        for index, own in enumerate(spans([len(surface) for surface in self._surfaces])):
            block, surface = self.blocks[index], self._surfaces[index]
            rows = [
                _real_product(harmonics.T, integrals).transpose(1, 0, 2).reshape(-1, batch)
                for harmonics, integrals in zip(block.harmonics, shells, strict=False)
                if harmonics.size
            ]
            on_states = _real_product(block.states.T, np.concatenate([*rows, block.cusps.T @ on_cusps]))
            for point, boundary in enumerate(boundaries):
                on_surface = _real_product(surface * boundary.poles[index], on_states)
                beyond = boundary.values[index].T @ result[point, own]
                result[point, own] = boundary.slopes[index].T @ on_surface + beyond
        return self._turned(result, to_channels=False)

    def _turned(self, values: Array, to_channels: bool) -> Array:
        """Turn (nk, nchannels, nbatch) between the flat (l, m) and the blocks' channels in a row."""
        own_degrees = np.concatenate([block.degrees for block in self.blocks])
        result = np.empty_like(values)
        for l in range(self.lmax + 1):
            harmonics, own = np.hstack([block.harmonics[l] for block in self.blocks]), own_degrees == l
            if to_channels:
                result[:, own] = _real_product(harmonics.T, values[:, shell(l)])
            else:
                result[:, shell(l)] = _real_product(harmonics, values[:, own])
        return result

    @cached_property
    def _surfaces(self) -> list[Array]:
        """Each block's eigenstates at the boundary, (nchannels, nstates)."""
        ends = [functions[-1] / self.elements.roots[-1] for functions in self.radial]
        surfaces = []
        for block in self.blocks:
            rows = spans([len(ends[l]) for l in block.degrees])
            surfaces.append(
                np.array([ends[l] @ block.states[own] for l, own in zip(block.degrees, rows, strict=True)])
            )
        return surfaces

    def _coulomb(self, k: float, r: float) -> tuple[Array, Array, Array]:
        """Return F, 1/H and H′/H. Where H overflows, the wave is shut out and falls as r^(−l)."""
        f, df, g, dg = coulomb_functions(self.charge, self.lmax, k, r)
        shut = ~(np.abs(g) + np.abs(dg) < 1e150)
        f, df = np.where(shut, 0, f), np.where(shut, 0, df)
        g, dg = np.where(shut, 1, g), np.where(shut, -np.arange(len(f)) / r, dg)
        return f, ~shut / (g + 1j * f), (dg + 1j * df) / (g + 1j * f)


def _real_product(matrix: Array, values: Array) -> Array:
    """Return a real matrix times complex values, at half the cost of a complex product."""
    return (matrix @ np.ascontiguousarray(values, dtype=complex).view(float)).view(complex)


@kernel
def _along_radii(charge: float, lmax: int, k: float, r: Array) -> Array:
    """Return F and G as (2, lmax+1, nr)."""
    values = np.empty((2, lmax + 1, len(r)))
    for index in range(len(r)):
        f, _, g, _ = coulomb_functions(charge, lmax, k, r[index])
        for l in range(lmax + 1):
            values[0, l, index], values[1, l, index] = f[l], g[l]
    return values
