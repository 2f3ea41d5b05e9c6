"""The one-centre route: radial components, the integrals I and J, and a sum over λ."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..maths.coupling import axial_coupling, central
from ..maths.gaussian_bessel import real_form
from ..maths.multicenter import RadialFunctions
from ..maths.rotations import axis_frames
from ..orbitals.terms import TermBlock, dipole_blocks, radial_moment
from ..support.arrays import Array
from .estimates import shares_between
from .term_integrals import TermIntegrals


class OneCenterEngine:
    """An `Engine` for Slater or Gaussian terms on the centre."""

    def __init__(self, blocks: list[TermBlock]):
        self.terms = TermIntegrals(blocks)

    def shells(self, functions: RadialFunctions, q: Array, directions: Array) -> Iterator[Array]:
        aligned = self.aligned(directions)
        for l in count():
            yield self.shell(l, *functions(l), q, directions, aligned)

    def aligned(self, directions: Array) -> list[Array]:
        """Return each block's coefficients with z along each direction: (m, term, direction, column)."""
        return [
            np.tensordot(axis_frames(block.li, directions), block.coefficients, (2, 1)).transpose(1, 2, 0, 3)
            for block in self.terms.blocks
        ]

    def shell(
        self,
        l: int,
        alphas: Array,
        coefficients: Array,
        q: Array,
        directions: Array,
        aligned: list[Array],
        extra_power: int = 0,
    ) -> Array:
        """Return one shell, for radial functions with an even `extra_power` of r beyond r^(l+1)."""
        blocks, rows = self.terms.blocks, len(coefficients)
        most, columns = min(l, blocks[-1].li), blocks[0].coefficients.shape[2]
        # With z along q, exp(iq·r) keeps m, so the coupling is diagonal.
        along = np.zeros((2 * most + 1, len(q) * rows, len(directions) * columns), complex)
        primitives = self.terms.primitives(l, alphas, q, extra_power)
        for block, integrals, weights in zip(blocks, primitives, aligned, strict=True):
            shared = min(l, block.li)
            radial = integrals.reshape(-1, integrals.shape[-1]) @ real_form(coefficients).T
            coupled = axial_coupling(l, block.li) @ radial.reshape(len(integrals), -1)
            weights = central(weights, shared, axis=0).reshape(2 * shared + 1, len(block), -1)
            central(along, shared, axis=0)[...] += (
                coupled.reshape(2 * shared + 1, len(block), -1).mT @ weights
            )
        by_direction = along.reshape(2 * most + 1, -1, len(directions), columns).transpose(2, 0, 1, 3)
        frames = central(axis_frames(l, directions), most, axis=1)
        turned = frames.mT @ np.ascontiguousarray(by_direction).view(float).reshape(*frames.shape[:2], -1)
        return (
            turned.view(complex).reshape(len(directions), -1, len(q), rows, columns).transpose(3, 1, 2, 0, 4)
        )

    def dipoles(self, gauge: str) -> "OneCenterEngine":
        return OneCenterEngine(dipole_blocks(self.terms.blocks, gradient=gauge == "velocity"))

    def last_surprise(self, k: float) -> int:
        return self.terms.blocks[-1].li

    def work_bytes(self, lmax: int) -> int:
        return 2000 * sum(len(block) * (min(lmax, block.li) + 1) for block in self.terms.blocks)

    def radial_masses(self, edges: Array) -> Array:
        masses = np.zeros((len(edges) - 1, self.terms.blocks[0].coefficients.shape[2]))
        for block in self.terms.blocks:
            sizes = radial_moment(block.form, block.n, block.exponents)[:, None]
            shares = shares_between(block.form, block.n, block.exponents, edges)
            masses += np.linalg.norm(np.tensordot(sizes * shares, block.coefficients, (0, 0)), axis=1)
        return np.sqrt(4 * np.pi) * masses.max(axis=1)
