"""Integrals of cGTOs with blocks of Slater or Gaussian terms, for every λ that couples them."""

from dataclasses import replace

import numpy as np

from ..maths.coupling import coupled_orders
from ..maths.gaussian_bessel import gaussian_bessel
from ..maths.transform import gaussian_sums
from ..orbitals.terms import TermBlock
from ..support.arrays import Array


def closed_form_power(form: str, n: Array, lowest: Array | int) -> Array:
    """Return the power of r, `lowest` or an even step above it, on which to write r^n as Gaussians.

    With it Kummer's function is a Laguerre polynomial. The Gaussian transform makes up the difference.
    """
    steps = (n - lowest) // 2 if form == "slater" else (n - lowest + 1) // 2
    return lowest + 2 * np.maximum(steps, 0)


class TermIntegrals:
    """Blocks of terms written as Gaussians, once for all l, k and q."""

    def __init__(self, blocks: list[TermBlock]):
        # Sorting by n brings terms with one power together, so that they share their recurrences.
        self.blocks = [_sorted_by_n(block) for block in blocks]
        form = blocks[0].form
        powers = [closed_form_power(form, block.n, block.li + 1) for block in self.blocks]
        n = np.concatenate([block.n for block in self.blocks])
        exponents = np.concatenate([block.exponents for block in self.blocks])
        self.sums = gaussian_sums(form, exponents, n - np.concatenate(powers), n)
        # For each block, its runs of (power, first function, last function + 1).
        self.runs: list[list[tuple[int, int, int]]] = []
        first = 0
        for block_powers in powers:
            self.runs.append([])
            for power, length in enumerate(np.bincount(block_powers)):
                if length:
                    self.runs[-1].append((power, first, first + length))
                    first += length

    def primitives(self, l: int, alphas: Array, q: Array, extra_power: int = 0) -> list[Array]:
        """Return ∫ r^(l+1+extra) exp(−αr²) · r · term · j_λ(qr) dr for each block.

        Each array is (coupled λ, nterms, nq, real and imaginary parts over α).
        """
        tasks = [
            (lam, (l + extra_power + power - 1 - lam) // 2, first, last)
            for block, runs in zip(self.blocks, self.runs, strict=True)
            for lam in coupled_orders(l, block.li)
            for power, first, last in runs
        ]
        integrals = gaussian_bessel(alphas, self.sums, np.array(tasks), q)
        parts, start = [], 0
        for block in self.blocks:
            stop = start + len(block) * (min(l, block.li) + 1)
            parts.append(integrals[start:stop].reshape(-1, len(block), *integrals.shape[1:]))
            start = stop
        return parts


def _sorted_by_n(block: TermBlock) -> TermBlock:
    order = np.argsort(block.n, kind="stable")
    return replace(
        block, n=block.n[order], exponents=block.exponents[order], coefficients=block.coefficients[order]
    )
