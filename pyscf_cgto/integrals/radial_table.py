"""The radial integrals of some orbitals on a grid of k and q, computed as they are asked for."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..continuum.basis import ContinuumBasis
from ..continuum.envelope import ERROR_EDGES
from ..maths.coupling import coupled_orders
from ..maths.gaussian_bessel import real_form
from ..maths.transform import TRANSFORM_ERROR
from ..orbitals.components import RadialComponents
from ..orbitals.terms import radial_moment
from ..support.arrays import Array
from ..support.slabs import Slabs
from ..support.threads import thread_map
from .estimates import bessel_ceiling, shares_between
from .radial import term_primitives
from .term_integrals import TermIntegrals


class _Table(NamedTuple):
    """The integrals of one l with the functions of one li, (λ, function, nq × width).

    Without `coefficients` the width runs over k. With them it runs over cGTOs, to save memory.
    """

    mixing: Array
    integrals: Array
    coefficients: Array | None


class RadialTable:
    """Keeps the integrals of the few functions that span each li, which all mi and all orbitals share."""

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
        self._tables: dict[tuple[int, int], _Table] = {}
        self._stored = 0
        self._table_space, self._answer_space = Slabs(), Slabs()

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
        order, odd = divmod(lam - abs(l - li), 2)
        if odd or not 0 <= order <= min(l, li):
            return self._uncoupled(column, li, mi, l, lam)
        mixing, integrals, coefficients = self._tables.get((l, li)) or self._compute(l, li)
        if coefficients is None:
            answer = self._answer_space.take(integrals.shape[2])
            return np.dot(mixing[column, li + mi], integrals[order], answer).reshape(len(self._k), -1)
        return coefficients @ (mixing[column, li + mi] @ integrals[order]).reshape(len(self._q), -1).T

    def errors(self, column: int, li: int, mi: int, l: int, lam: int) -> Array:
        """Return the estimated absolute error of `values`, for the terms as they stand."""
        block = self._components.block(li)
        sizes = block.coefficients[:, li + mi, column] * radial_moment(block.form, block.n, block.exponents)
        masses = np.abs(sizes @ shares_between(block.form, block.n, block.exponents, ERROR_EDGES))
        envelope = self._basis.error_bound(l, self._k)
        return envelope @ (masses * bessel_ceiling(lam, self._q)).T + TRANSFORM_ERROR * masses.sum()

    def _uncoupled(self, column: int, li: int, mi: int, l: int, lam: int) -> Array:
        """No amplitude needs this λ, so it is done term by term and not kept."""
        block, alphas = self._components.block(li), self._basis.exponents(l)
        summed = np.zeros((len(self._q), 2 * len(alphas)))
        for weight, exponent, n in zip(
            block.coefficients[:, li + mi, column], block.exponents, block.n, strict=True
        ):
            if weight:
                summed += weight * term_primitives(block.form, l, lam, exponent, n, alphas, self._q)
        return real_form(self._basis.coefficients(l, self._k)) @ summed.T

    def _compute(self, l: int, li: int) -> _Table:
        """Compute this l and li; when the whole table is small, compute it all at once on every thread."""
        blocks = self._components.blocks() if self._components.exact else []
        if li not in [block.li for block in blocks]:
            blocks = [self._components.block(li)]
        if not len(blocks[0]):
            return self._empty(l, li)
        terms = TermIntegrals(blocks)
        rows = 8 * len(self._q) * sum(len(run.mixing) * (run.li + 1) for run in terms.runs)
        orders = sorted({l, *range(self._lmax + 1)})
        whole = self._components.exact and not self._tables
        whole = whole and rows * len(self._k) * len(orders) < self._budget / 8
        size = rows * (len(self._k) * len(orders) if whole else 2 * len(self._basis.exponents(l)))
        if self._stored + size > self._budget / 2:
            self._tables, self._stored = {}, 0
        self._stored += size
        for tables in thread_map(
            lambda order: self._tables_of(terms, order, whole), orders if whole else [l]
        ):
            self._tables.update(tables)
        return self._tables.setdefault((l, li), self._empty(l, li))

    def _tables_of(self, terms: TermIntegrals, l: int, contract: bool) -> dict[tuple[int, int], _Table]:
        coefficients = self._basis.coefficients(l, self._k)
        primitives = terms.primitives(l, self._basis.exponents(l), coefficients, self._q)
        rows, tables = real_form(coefficients), {}
        for li, pairs in groupby(zip(terms.runs, primitives, strict=True), lambda pair: pair[0].li):
            runs, parts = zip(*pairs, strict=True)
            integrals = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)
            if contract:
                shape = *integrals.shape[:2], len(self._k), len(self._q)
                integrals = np.matmul(
                    rows, integrals.mT, self._table_space.take(math.prod(shape)).reshape(shape)
                )
            mixing = np.ascontiguousarray(np.concatenate([run.mixing for run in runs]).T)
            tables[l, li] = _Table(
                mixing, integrals.reshape(*integrals.shape[:2], -1), None if contract else rows
            )
        return tables

    def _empty(self, l: int, li: int) -> _Table:
        mixing = np.zeros((len(self._components.labels), 2 * li + 1, 0))
        return _Table(mixing, np.zeros((min(l, li) + 1, 0, len(self._k) * len(self._q))), None)
