"""The slow twins against each other, against the fast kernels, and at the printed formulas' traps."""

import mpmath
import numpy as np
import pytest
from common import reference_rows
from radial_oracle import LIBRARIES, Point, quadrature, random_points
from scipy.special import spherical_jn

from pyscf_cgto import ContinuumBasis, radial_i, radial_j
from pyscf_cgto.integrals import reference
from pyscf_cgto.integrals.reference import coulomb_i, paper_i, paper_j, quadpack_i, quadpack_j

# Ordinary; q = 0 twice; a sum that cancels; λ = l + n, the last without a pole; λ > l + n; large q.
CASES = [
    (1, 1.0, 1, 1.0, 1, 1.0),
    (1, 1.0, 0, 1.0, 1, 0.0),
    (1, 1.0, 2, 1.0, 1, 0.0),
    (2, 2.0, 5, 1.5, 4, 0.01),
    (1, 0.7, 2, 1.2, 1, 0.9),
    (0, 0.5, 3, 1.5, 1, 0.7),
    (2, 2.0, 2, 0.8, 2, 20.0),
]


@pytest.fixture(scope="module")
def small_basis():
    """Few cGTOs keep mpmath quick. The twins sum the same ones as the kernels, however poor the fit."""
    exponents = np.array([0.03 + 0.05j, 0.05 - 0.12j, 0.3 + 0.2j, 2.0])
    return ContinuumBasis.from_exponents(dict.fromkeys(range(3), exponents), form="real", tolerance=10)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("kind", "slow", "fast"), [("I", paper_i, radial_i), ("J", paper_j, radial_j)])
def test_the_papers_formulas_match_the_kernels(case, kind, slow, fast, small_basis):
    expected = slow(*case, continuum=small_basis)
    assert fast(*case, continuum=small_basis) == pytest.approx(expected, abs=1e-9 * Point(kind, *case).scale)


@pytest.mark.parametrize(("kind", "twin"), [("I", paper_i), ("J", paper_j)])
def test_the_papers_formulas_on_the_library_match_quadrature(kind, twin):
    assert twin(*CASES[0]) == pytest.approx(quadrature(Point(kind, *CASES[0])), rel=1e-7)


@pytest.mark.parametrize("case", [*CASES, (12, 0.02, 10, 2.0, 8, 0.3), (0, 1.0, 30, 0.9, 0, 8.0)])
@pytest.mark.parametrize("charge", [1.0, 2.5, -1.0])
def test_the_coulomb_closed_form_matches_quadrature(case, charge):
    expected = quadrature(Point("I", *case), charge)
    assert coulomb_i(*case, charge=charge) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_coulomb_closed_form_without_a_charge_is_the_plane_waves():
    case = (0, 1.0, 30, 0.9, 0, 8.0)
    assert coulomb_i(*case, charge=0) == pytest.approx(quadrature(Point("I", *case), 0), rel=1e-9)


def test_the_coulomb_closed_form_gives_the_papers_tables():
    for row in reference_rows("paper_tables"):
        if row["kind"] == "I":
            assert coulomb_i(*Point.from_row(row)[1:]) == pytest.approx(float(row["value"]), rel=1e-10)


def test_the_hankel_sum_ends_at_a_true_zero():
    """Hydrogen's 1s is orthogonal to its continuum, and no wave is left at k = 0."""
    assert abs(coulomb_i(0, 1.0, 0, 1.0, 1, 0.0)) < 1e-30
    assert coulomb_i(0, 0.0, 1, 1.0, 1, 1.0) == paper_i(0, 0.0, 0, 1.0, 1, 1.0) == 0


@pytest.mark.parametrize("library", ["coulomb", "plane"])
def test_quadpack_matches_the_oracle(library):
    for point in random_points(LIBRARIES[library], 40, seed=2):
        value = (quadpack_i if point.kind == "I" else quadpack_j)(*point[1:], potential=library)
        expected = quadrature(point, LIBRARIES[library].charge)
        assert value == pytest.approx(expected, rel=1e-9, abs=1e-11 * point.scale), point


def test_quadpack_takes_a_cut_off_and_any_potential():
    expected = mpmath.quad(lambda r: mpmath.sin(r) * r * mpmath.exp(-r / 2), [0, 3])
    assert quadpack_i(0, 1.0, 0, 0.5, 1, 0.0, potential="plane", rmax=3.0) == pytest.approx(float(expected))
    assert quadpack_i(*CASES[0], potential=lambda r: -2 / r) == pytest.approx(coulomb_i(*CASES[0], charge=2))


def test_g_where_both_printed_forms_fail():
    a, b, mu = mpmath.mpc(0.01, -0.08), mpmath.mpc(0.5, 2), 3
    exact = complex(mpmath.quad(lambda r: r**mu * mpmath.exp(-a * r * r - b * r), np.linspace(0, 50, 51)))
    assert complex(reference.gaussian_moment(a, b, mu)) == pytest.approx(exact, rel=1e-10)
    printed_cylinder = (
        6 / (2 * a) ** 2 * mpmath.exp(b * b / (8 * a)) * mpmath.pcfd(mu + 0.5, b / (2 * a) ** 0.5)
    )
    printed_tricomi = 6 / (4 * a) ** 2 * mpmath.hyperu(2, 0.5, b * b / (4 * a))
    assert abs(printed_cylinder / exact - 1) > 0.5
    assert abs(printed_tricomi / exact - 1) > 0.5


def test_the_hankel_sum_needs_more_than_doubles():
    alpha, zeta, lam, q = 0.05 + 0.1j, 1.5, 8, 0.1
    basis = ContinuumBasis.from_exponents({7: [alpha]}, form="real", tolerance=10)
    c = complex(basis.coefficients(7, 1.0)[0])

    def moment(b, mu):
        return c * reference.gaussian_moment(mpmath.mpc(alpha), b, mu)

    in_doubles = sum(complex(term) for term in reference.hankel_terms(moment, lam, zeta, 9, q)).real
    r = np.linspace(0, 40, 4001)
    exact = np.trapezoid(basis.wave(7, 1.0, r) * r**2 * np.exp(-zeta * r) * spherical_jn(lam, q * r), r)
    assert abs(in_doubles / exact - 1) > 1
    assert paper_i(7, 1.0, lam, zeta, 2, q, continuum=basis) == pytest.approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize("twin", [paper_i, paper_j, coulomb_i, quadpack_i, quadpack_j])
def test_twins_refuse_arrays_and_bad_numbers(twin):
    with pytest.raises(ValueError, match="k must be one number"):
        twin(1, [1.0, 2.0], 1, 1.0, 1, 1.0)
    with pytest.raises(ValueError, match="q must not be negative"):
        twin(1, 1.0, 1, 1.0, 1, -1.0)
