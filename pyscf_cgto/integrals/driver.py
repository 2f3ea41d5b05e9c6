"""`ionization_integrals`: from a source to a result whose partial waves have converged."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscf.lib import param

from ..continuum.basis import ContinuumBasis
from ..orbitals.components import RadialComponents
from ..orbitals.load import load_orbitals
from ..orbitals.model import Selection
from ..orbitals.reference import with_reference
from ..support.arrays import Array, integer, non_negative, one_dimensional, positive
from ..support.doubts import doubt
from ..support.threads import serial_blas
from .continua import Continuum
from .convergence import (
    ABSOLUTE_FLOOR,
    AMPLITUDE_TOLERANCE,
    PROBE_DIRECTIONS,
    converged_shells,
    doubt_truncation,
)
from .engine import outgoing
from .radial import checked_transfers
from .request import Request
from .result import IonizationIntegrals
from .routes import check_reach, make_engine, resolved_method

_ONE_CENTER_TOLERANCE = 1e-4


def ionization_integrals(
    source: Any,
    k: ArrayLike,
    q: ArrayLike,
    *,
    orbitals: Selection = None,
    continuum: Any = "coulomb",
    lmax: int | None = None,
    center: ArrayLike | None = None,
    method: str = "auto",
    component_lmax: int | None = None,
    reference: Any = None,
    alpha: float = 1.0,
    max_memory: float | None = None,
) -> IonizationIntegrals:
    """Return the first Born integrals of a source's orbitals, in atomic units.

    Args:
        source: a PySCF SCF or IP-ADC object, an `Orbitals`, a path, or a name such as "moccia/h2o".
        k, q: magnitudes of the ejected momentum and of the transfer; scalars or 1-D.
        orbitals: labels or 0-based indices; by default the occupied ones.
        continuum: "coulomb", "plane", "distorted", "molecular", a basis or the path of one.
        lmax: the highest partial wave, taken as given. By default it is measured, for seven digits.
        center: the expansion centre in bohr; by default the centroid of the heaviest nuclei.
        method: "one-center", "multicenter", or "auto" for the one that is exact.
        component_lmax: the highest li of the radial components, as in `radial_components`.
        reference: the neutral's orbitals, for the potential that goes with Dyson orbitals.
        alpha: the strength of Slater's exchange in "distorted" and "molecular".
        max_memory: the limit on work space in MB; by default the source's, or PySCF's.
    """
    k, q = one_dimensional(non_negative(k, "k"), "k"), one_dimensional(checked_transfers(q), "q")
    lmax = None if lmax is None else integer(lmax, "lmax")
    memory = memory_limit(source, max_memory)
    loaded = with_reference(load_orbitals(source), reference)
    indices = loaded.indices(orbitals)
    field = Continuum(continuum, loaded, center, alpha, memory)
    components = RadialComponents(loaded, indices, field.center, component_lmax)
    method = resolved_method(method, components)
    request = Request(
        loaded, indices, field.center, k, q, None, method, lmax or 0, lmax is not None, component_lmax, memory
    )
    # The sum over l is longest at the highest k, and near q = k.
    probe_k = np.maximum(k.max(keepdims=True), 1e-6)
    probe_q = np.unique(
        [q.min(), q[np.abs(q - k.max()).argmin()], q[np.abs(q - 1.5 * k.max()).argmin()], q.max()]
    )
    with serial_blas():
        if lmax is None:
            request = _converged(request, field, components, probe_k, probe_q)
        else:
            request = replace(request, basis=next(field.candidates(k, lmax)))
        if isinstance(request.basis, ContinuumBasis):
            request.basis.at(k)  # refuses a k below the basis's range now, not later
            check_reach(components, request.basis, probe_k)
        if method == "one-center" and not components.exact:
            _check_one_center(request, components, probe_k, probe_q)
    return IonizationIntegrals(request, components)


def memory_limit(source: Any, max_memory: float | None) -> float:
    """Return the checked `max_memory` in MB, or else the source's, or else PySCF's."""
    chosen = getattr(source, "max_memory", param.MAX_MEMORY) if max_memory is None else max_memory
    return float(positive(chosen, "max_memory"))


def _converged(
    request: Request, field: Continuum, components: RadialComponents, k: Array, q: Array
) -> Request:
    engine = make_engine(components)  # the exact route, whichever gives the results
    for basis in field.candidates(k):
        waves = basis.at(k)
        shells = engine.shells(waves.radial_functions, q, PROBE_DIRECTIONS)
        series = converged_shells(
            shells, waves, engine.last_surprise(k[0]), AMPLITUDE_TOLERANCE, ABSOLUTE_FLOOR
        )
        if series.truncation <= 3 * AMPLITUDE_TOLERANCE:
            break
    # Seven digits are sought for weak amplitudes too, but only a miss of 1e-6, absolute, is worth a warning.
    doubt_truncation(series.truncation, 1e-6 / ABSOLUTE_FLOOR, waves.lmax)
    return replace(request, basis=basis, lmax=len(series.shells) - 1)


def _check_one_center(request: Request, components: RadialComponents, k: Array, q: Array) -> None:
    """Measure the one-centre expansion against the exact route."""
    waves = request.basis.at(k)
    fitted, exact = (
        outgoing(
            waves, list(islice(engine.shells(waves.radial_functions, q, PROBE_DIRECTIONS), request.lmax + 1))
        )
        for engine in (make_engine(components, "one-center"), make_engine(components))
    )
    error = np.linalg.norm(fitted - exact, axis=1).max() / (np.sqrt(2) * np.pi * k[0])
    if error > _ONE_CENTER_TOLERANCE:
        doubt(
            f"the one-centre expansion up to li = {components.lmax} leaves errors of about {error:.0e} in these "
            'amplitudes; use method="multicenter", which is exact'
        )
