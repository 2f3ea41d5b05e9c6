"""The radial integrals of some orbitals on a grid of k and q, computed as they are asked for."""

import numpy as np

from ..continuum.basis import ContinuumBasis
from ..continuum.envelope import ERROR_EDGES
from ..maths.coupling import coupled_orders
from ..maths.gaussian_bessel import real_form
from ..maths.transform import TRANSFORM_ERROR
from ..orbitals.components import RadialComponents
from ..orbitals.terms import TermBlock, radial_moment
from ..support.arrays import Array
from ..support.threads import thread_map
from .estimates import bessel_ceiling, shares_between
from .radial import term_primitives
from .term_integrals import TermIntegrals


class RadialTable:
    """Keeps the integrals over cGTOs, which all k, all mi and all orbitals share."""

    def __init__(
        self,
        components: RadialComponents,
        basis: ContinuumBasis,
        k: Array,
        q: Array,
        lmax: int,
        budget: float,
    ):
        self._components, self._basis, self._k, self._q = components, basis, k, q
        self._lmax, self._budget = lmax, budget
        self._primitives: dict[tuple[int, int], tuple[TermBlock, Array]] = {}
        self._coefficients: dict[int, Array] = {}

    def keys(self) -> list[tuple[int, int, int, int, int]]:
        """Return every (orbital's place, li, mi, l, λ) that enters an amplitude."""
        blocks = self._components.blocks()
        present = sorted(
            (int(column), block.li, int(m) - block.li)
            for block in blocks
            for m, column in np.argwhere(block.coefficients.any(axis=0))
        )
        return [
            (*key, l, lam)
            for key in present
            for l in range(self._lmax + 1)
            for lam in coupled_orders(l, key[1])
        ]

    def values(self, column: int, li: int, mi: int, l: int, lam: int) -> Array:
        """Return ∫ u_l · r R_(li,mi) · j_λ(qr) dr, as (nk, nq)."""
        if l not in self._coefficients:
            self._coefficients[l] = real_form(self._basis.coefficients(l, self._k))
        block, orders = self._components.block(li), coupled_orders(l, li)
        if not block.coefficients[:, li + mi, column].any():
            return np.zeros((len(self._k), len(self._q)))
        if lam in orders:
            if (l, li) not in self._primitives:
                self._compute(l, block)
            block, by_order = self._primitives[l, li]
            by_term = by_order[orders.index(lam)]
        else:  # no amplitude needs this λ, so it is not kept
            alphas = self._basis.exponents(l)
            terms = zip(block.exponents, block.n, strict=True)
            by_term = np.array(
                [term_primitives(block.form, l, lam, *term, alphas, self._q) for term in terms]
            )
        summed = block.coefficients[:, li + mi, column] @ by_term.reshape(len(block), -1)
        return self._coefficients[l] @ summed.reshape(len(self._q), -1).T

    def errors(self, column: int, li: int, mi: int, l: int, lam: int) -> Array:
        """Return the estimated absolute error of `values`, for the terms as they stand."""
        block = self._components.block(li)
        sizes = block.coefficients[:, li + mi, column] * radial_moment(block.form, block.n, block.exponents)
        masses = np.abs(sizes @ shares_between(block.form, block.n, block.exponents, ERROR_EDGES))
        envelope = self._basis.error_bound(l, self._k)
        return envelope @ (masses * bessel_ceiling(lam, self._q)).T + TRANSFORM_ERROR * masses.sum()

    def _compute(self, l: int, block: TermBlock) -> None:
        """Compute this l and li; when the whole table is small, compute it all at once on every thread."""
        blocks = self._components.blocks() if self._components.exact else [block]
        orders = sorted({l, *range(self._lmax + 1)})
        size = 16 * len(self._basis.exponents(l)) * len(self._q) * sum(len(b) * (b.li + 1) for b in blocks)
        if self._primitives or size * len(orders) > self._budget / 8:
            orders = [l]
        if sum(values.nbytes for _, values in self._primitives.values()) + size > self._budget / 2:
            self._primitives.clear()
        terms = TermIntegrals(blocks)
        results = thread_map(
            lambda order: terms.primitives(order, self._basis.exponents(order), self._q), orders
        )
        for order, parts in zip(orders, results, strict=True):
            for sorted_block, part in zip(terms.blocks, parts, strict=True):
                self._primitives[order, sorted_block.li] = sorted_block, part
