"""Functions on the nuclei off the centre, which stand in for all partial waves above the coupled ones.

A cusp away from the centre converges only as l⁻³. Its high partial waves are confined to the nucleus and
have nearly fixed shapes, so the parts above lmax of a few s and p functions there replace them.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ...maths.harmonics import real_harmonics, shell
from ...maths.sphere import around_axis, frame_along, polar_rule
from ...maths.symmetry import image_indices
from ...support.arrays import Array
from .couplings import Couplings
from .field import MolecularField

_S_DECAYS = np.array([0.0, 0.5, 1.0, 2.0])  # in units of the nuclear charge
_P_DECAYS = np.array([0.0, 0.5, 1.2])
_PER_NUCLEUS = len(_S_DECAYS) + 3 * len(_P_DECAYS)
_ENVELOPE_POWER = 5
_NEAREST = 0.02  # bohr; a nucleus closer to the centre needs no help


@dataclass(frozen=True, eq=False)
class Cusps:
    """Whole s and p functions χ, before their low partial waves are removed.

    Attributes:
        components: χ as element vectors, (nradii, (lmax+1)², n).
        potential_components: Vχ likewise.
        overlap, hamiltonian: their matrices, (n, n).
        high_parts: for each l above lmax, radial vectors (nradii, nrow) and the weights (nrow, 2l+1, n)
            that make χ of them.
    """

    components: Array
    potential_components: Array
    overlap: Array
    hamiltonian: Array
    high_parts: list[tuple[Array, Array]]


def cusp_atoms(field: MolecularField) -> Array:
    """Return the indices of the nuclei that get functions."""
    return np.flatnonzero(np.linalg.norm(field.offsets, axis=1) > _NEAREST)


def cusp_representation(field: MolecularField) -> Array:
    """Return how the symmetry operations act on the functions, as (noperations, n, n)."""
    offsets = field.offsets[cusp_atoms(field)]
    if not len(offsets):
        return np.zeros((len(field.operations), 0, 0))
    return np.array(
        [
            np.kron(
                np.eye(len(offsets))[:, image_indices(offsets, operation)],
                block_diag(np.eye(len(_S_DECAYS)), *[operation] * len(_P_DECAYS)),
            )
            for operation in field.operations
        ]
    )


def build_cusps(couplings: Couplings, lmax: int, highest_l: int) -> Cusps:
    """Return the functions of every nucleus, with their partial waves up to `highest_l`."""
    count, low = len(couplings.elements.radii), (lmax + 1) ** 2
    atoms = cusp_atoms(couplings.field)
    size = len(atoms) * _PER_NUCLEUS
    components, potential_components = np.zeros((2, count, low, size))
    overlap, hamiltonian = np.zeros((2, size, size))
    high: list[list[tuple[Array, Array]]] = [[] for _ in range(lmax, highest_l)]
    for index, atom in enumerate(atoms):
        own = slice(index * _PER_NUCLEUS, (index + 1) * _PER_NUCLEUS)
        waves, potential_components[..., own], overlap[own, own], hamiltonian[own, own] = _on_one_nucleus(
            couplings, atom, lmax, highest_l
        )
        components[..., own] = waves[:, :low]
        for l, parts in enumerate(high, lmax + 1):
            vectors, weights = _factorised(waves[:, shell(l)].reshape(count, -1))
            placed = np.zeros((len(weights), 2 * l + 1, size))
            placed[..., own] = weights.reshape(len(weights), 2 * l + 1, _PER_NUCLEUS)
            parts.append((vectors, placed))
    return Cusps(components, potential_components, overlap, hamiltonian, [_merged(parts) for parts in high])


def _on_one_nucleus(couplings: Couplings, atom: int, lmax: int, highest_l: int) -> tuple[Array, ...]:
    """Integrate over the cap of directions in which the nucleus's functions do not vanish."""
    field, elements = couplings.field, couplings.elements
    offset = field.offsets[atom]
    distance = float(np.linalg.norm(offset))
    others = field.offsets[np.setdiff1d(cusp_atoms(field), atom)]
    # The spheres of two nuclei never overlap, so no matrix element joins their functions.
    reach = np.min(np.linalg.norm(others - offset, axis=1) / 2, initial=min(0.95 * distance, 2.0))
    first, last = np.searchsorted(elements.radii, [distance - reach, distance + reach])
    nodes = slice(first, last)
    degree = max(highest_l, lmax + couplings.smooth_lmax) + 4
    directions, weights = around_axis(
        *polar_rule(np.arcsin(reach / distance), degree), degree, frame_along(offset)
    )
    harmonics = real_harmonics(highest_l, directions)
    potential = couplings.values(directions, nodes)

    values = np.empty((last - first, _PER_NUCLEUS, len(weights)))
    hamiltonian = np.zeros((_PER_NUCLEUS, _PER_NUCLEUS))
    for node, (r, root) in enumerate(zip(elements.radii[nodes], elements.roots[nodes], strict=True)):
        functions, gradients = _functions(r * directions - offset, directions, field.numbers[atom], reach)
        values[node] = functions * r * root
        flat = (gradients * (r * root * np.sqrt(weights / 2))).reshape(_PER_NUCLEUS, -1)
        hamiltonian += flat @ flat.T + (values[node] * weights * potential[node]) @ values[node].T
    weighted = values * weights
    # The radial kinetic energy is the mesh's own, so that removing the low waves removes theirs exactly.
    bent = np.tensordot(elements.stiffness[nodes, nodes] / 2, values, 1)
    hamiltonian += np.sum(weighted @ bent.transpose(0, 2, 1), axis=0)
    overlap = np.sum(weighted @ values.transpose(0, 2, 1), axis=0)

    def project(samples: Array, top: int) -> Array:
        waves = np.zeros((len(elements.radii), (top + 1) ** 2, _PER_NUCLEUS))
        flat = samples.reshape(-1, len(weights)) @ harmonics[:, : (top + 1) ** 2]
        waves[nodes] = flat.reshape(last - first, _PER_NUCLEUS, -1).transpose(0, 2, 1)
        return waves

    norms = np.sqrt(np.diag(overlap))
    scale = np.outer(norms, norms)
    waves, potential_waves = project(weighted, highest_l), project(weighted * potential[:, None], lmax)
    return waves / norms, potential_waves / norms, overlap / scale, hamiltonian / scale


def _functions(separations: Array, directions: Array, number: float, reach: float) -> tuple[Array, Array]:
    """Return the functions (n, npoints), and their gradients (n, 3, npoints) along the sphere."""
    s = np.linalg.norm(separations, axis=1)
    decays = np.concatenate([_S_DECAYS, _P_DECAYS])[:, None] * max(number, 3 / reach)
    inside = np.maximum(1 - (s / reach) ** 2, 0)
    common = np.exp(-decays * s) * inside ** (_ENVELOPE_POWER - 1)
    radial = common * inside
    slopes = -decays * radial - common * (2 * _ENVELOPE_POWER * s / reach**2)
    tangents = np.eye(3)[:, :, None] - directions.T[:, None] * directions.T
    radial_gradients = slopes[:, None] * np.sum(tangents * (separations.T / s), axis=1)
    split = len(_S_DECAYS)
    p_values = radial[split:, None] * separations.T
    p_gradients = (
        radial_gradients[split:, None] * separations.T[:, None] + radial[split:, None, None] * tangents
    )
    return (
        np.concatenate([radial[:split], p_values.reshape(-1, len(s))]),
        np.concatenate([radial_gradients[:split], p_gradients.reshape(-1, 3, len(s))]),
    )


def _factorised(matrix: Array) -> tuple[Array, Array]:
    """Return orthonormal columns and the rows that rebuild `matrix`, whose functions have unit norm."""
    vectors, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    kept = vectors[:, sizes > 1e-7]
    return kept, kept.T @ matrix


def _merged(parts: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Share radial functions between nuclei, since equivalent ones have the same."""
    weights = np.concatenate([own for _, own in parts])
    vectors = np.hstack([own for own, _ in parts])
    sizes = np.linalg.norm(weights.reshape(len(weights), -1), axis=1)
    shared, _ = _factorised(vectors * sizes)
    return shared, np.tensordot(shared.T @ vectors, weights, 1)
