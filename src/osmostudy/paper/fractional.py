"""The H^(−1/2) norm on the membrane.

With the eigenpairs (K + M)φ = ηMφ of a continuous space, ‖e‖² = Σ η^(−1/2) <e, φ>². Since
η^(−1/2) = (2/π) ∫ dt/(t² + η), that sum is (2/π) ∫ bᵀ(K + (1 + t²)M)⁻¹b dt with b = <e, ·>, which
needs sparse solves only. Substituting Jacobi's elliptic functions for t makes the midpoint rule
converge geometrically (Hale, Higham and Trefethen, SIAM J. Numer. Anal. 46, 2008).
"""

import numpy as np
import ufl
from dolfinx.fem.petsc import assemble_matrix
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.spaces import function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr
from osmostudy.solvers.direct import Factors

_ACCURACY = 1e-8


def inverse_root_rule(largest: float) -> tuple[NDArray, NDArray]:
    """Shifts s and weights w with Σ w/(η + s) ≈ η^(−1/2) for 1 ≤ η ≤ largest."""
    count = int(np.ceil(np.log(4 / _ACCURACY) * np.log(16 * largest) / (2 * np.pi**2)))
    angle, quarter_period = _amplitude((np.arange(count) + 0.5) / count, largest**-0.5)
    sn, cn = np.sin(angle), np.cos(angle)
    dn = np.sqrt(cn**2 + sn**2 / largest)
    return (sn / cn) ** 2, 2 / np.pi * quarter_period / count * dn / cn**2


def _amplitude(fractions: NDArray, complement: float) -> tuple[NDArray, float]:
    """Jacobi's amplitude at fractions of the quarter period K, and K, by Gauss's means.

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
    """‖e‖ in H^(−1/2) of the membrane, resolved by continuous elements of `degree`."""
    space = function_space(domain.membrane, f"P{degree}")
    phi, psi, dx = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.dx(domain.membrane)
    K = assemble_matrix(domain.compile(ufl.dot(ufl.grad(phi), ufl.grad(psi)) * dx))
    M = assemble_matrix(domain.compile(phi * psi * dx))
    K.assemble()
    M.assemble()
    ds = domain.ds(Boundary.MEMBRANE, degree=2 * degree + 2)
    x, b = K.createVecs()
    b.array[:] = owned_vector(domain.compile(e * psi * ds))

    # Ten times the largest Rayleigh quotient of a basis function covers the spectrum.
    largest = 10 * (1 + (K.getDiagonal() / M.getDiagonal()).max()[1])
    shifted = K.duplicate()
    factors, square = Factors(shifted, domain.dimension - 1), 0.0
    for shift, weight in zip(*inverse_root_rule(largest), strict=True):
        K.copy(shifted, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        shifted.axpy(1 + shift, M, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        factors.update()
        factors.apply(b, x)
        square += weight * b.dot(x)
    factors.release()
    return float(np.sqrt(square))
