"""The error of a discrete solution, in the paper's norms.

The multiplier's is that of H^(−1/2). With the eigenpairs (K + M)φ = ηMφ of a continuous space,
‖e‖² = Σ η^(−1/2) <e, φ>². Since η^(−1/2) = (2/π) ∫ dt/(t² + η), that sum is
(2/π) ∫ bᵀ(K + (1 + t²)M)⁻¹b dt with b = <e, ·>, which needs sparse solves only. Substituting
Jacobi's elliptic functions for t makes the midpoint rule converge geometrically (Hale, Higham and
Trefethen, SIAM J. Numer. Anal. 46, 2008).
"""

import math

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl import avg, div, grad, inner, jump

from osmostudy.discretisation.domain import WALLS, Domain
from osmostudy.discretisation.membrane_terms import multiplier
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.paper.solving.manufactured import ExactSolution
from osmostudy.physics.problem import normal_stress
from osmostudy.physics.water import Expr
from osmostudy.solvers.blocks import SAME_PATTERN
from osmostudy.solvers.direct import Factors

_ACCURACY = 1e-8


def _squared(e: Expr) -> Expr:
    return inner(e, e)


def jumps_squared(s: Setting, u: Expr) -> float:
    """Return Σ h⁻¹‖[u]‖² over the interior facets, where the velocity's norm has that."""
    if not s.scheme.u.is_hdiv:
        return 0.0
    h, dS = ufl.CellDiameter(s.domain.mesh), s.domain.dS(2 * s.velocity_degree)
    return s.domain.integrate(_squared(jump(u)) / avg(h) * dS)


def error_norms(
    s: Setting, found: Fields, exact: ExactSolution, jumps: float, h: Expr
) -> dict[str, float | None]:
    """Measure u and θ in cell-wise H¹ (with any jumps), p and div u in L², λ in H^(−1/2).

    The setting's mesh may be finer than the solve's, to which `jumps` and the diameter `h` belong.
    """
    domain = s.domain
    dx = domain.dx(s.data_degree + s.bubble_excess)
    e_u, e_theta = exact.u - found.u, exact.theta - found.theta
    velocity = (_squared(e_u) + _squared(grad(e_u))) * dx
    if s.scheme.u.is_hdiv:
        velocity += _squared(e_u) / h * domain.ds(Boundary.INLET, *WALLS, degree=s.data_degree)
    squares = {
        "error_u": velocity,
        "error_p": _squared(exact.p - found.p) * dx,
        "error_theta": (_squared(e_theta) + _squared(grad(e_theta))) * dx,
        "divergence": div(found.u) ** 2 * domain.dx(),
    }
    # A rule with a negative weight can take the square of rounding errors below zero.
    norms = {name: math.sqrt(abs(domain.integrate(form))) for name, form in squares.items()}
    norms["error_u"] = math.hypot(norms["error_u"], math.sqrt(abs(jumps)))
    return {**norms, "error_lambda": _multiplier_error(s, found, exact)}


def _multiplier_error(s: Setting, found: Fields, exact: ExactSolution) -> float | None:
    if s.scheme.lam is None:
        return None
    lam = -normal_stress(s.problem.viscosity, exact.u, exact.p, s.domain.n)
    # Two degrees above λ's are too few: in 2D that space is orthogonal to a P0 error's sawtooth.
    degree = s.scheme.lam.degree + (5 if s.domain.dimension == 2 else 3)
    return negative_half_norm(s.domain, lam - multiplier(s, found), degree)


def inverse_root_rule(largest: float) -> tuple[NDArray, NDArray]:
    """Return shifts s and weights w with Σ w/(η + s) ≈ η^(−1/2) for 1 ≤ η ≤ largest."""
    count = int(np.ceil(np.log(4 / _ACCURACY) * np.log(16 * largest) / (2 * np.pi**2)))
    angle, quarter_period = _amplitude((np.arange(count) + 0.5) / count, largest**-0.5)
    sn, cn = np.sin(angle), np.cos(angle)
    dn = np.sqrt(cn**2 + sn**2 / largest)
    return (sn / cn) ** 2, 2 / np.pi * quarter_period / count * dn / cn**2


def _amplitude(fractions: NDArray, complement: float) -> tuple[NDArray, float]:
    """Return Jacobi's amplitude at fractions of the quarter period K, and K, by Gauss's means.

    SciPy has both, but takes longer to import than a small problem takes to solve.
    """
    a, b, ratios = 1.0, complement, []
    for _ in range(10):
        ratios.append((a - b) / (a + b))
        a, b = (a + b) / 2, np.sqrt(a * b)
    angle = 2 ** len(ratios) * np.pi / 2 * fractions
    for ratio in reversed(ratios):
        angle = (angle + np.arcsin(ratio * np.sin(angle))) / 2
    return angle, np.pi / (2 * a)


def negative_half_norm(domain: Domain, e: Expr, degree: int) -> float:
    """Return ‖e‖ in H^(−1/2) of the membrane, resolved by continuous elements of `degree`."""
    space = function_space(domain.membrane, f"P{degree}")
    phi, psi, dx = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.dx(domain.membrane)
    K = domain.matrix(ufl.dot(ufl.grad(phi), ufl.grad(psi)) * dx)
    M = domain.matrix(phi * psi * dx)
    ds = domain.ds(Boundary.MEMBRANE, degree=2 * degree + 2)
    x, b = K.createVecs()
    b.array[:] = owned_vector(domain.compile(e * psi * ds))

    # Ten times the largest Rayleigh quotient of a basis function covers the spectrum.
    largest = 10 * (1 + (K.getDiagonal() / M.getDiagonal()).max()[1])
    shifted = K.duplicate()
    factors, square = Factors(shifted, domain.dimension - 1), 0.0
    for shift, weight in zip(*inverse_root_rule(largest), strict=True):
        K.copy(shifted, SAME_PATTERN)
        shifted.axpy(1 + shift, M, SAME_PATTERN)
        factors.update()
        factors.apply(b, x)
        square += weight * b.dot(x)
    factors.release()
    return float(np.sqrt(square))
