"""Norms in H^(−1/2) of the membrane.

With the eigenpairs (K + M)φ = ηMφ of some space there,
‖e‖² = Σ η^(−1/2) <e, φ>². Since η^(−1/2) = (2/π) ∫ dt/(t² + η), that sum is
(2/π) ∫ bᵀ(K + (1 + t²)M)⁻¹b dt with b = <e, ·>, which needs sparse solves only. Substituting
Jacobi's elliptic functions for t makes the midpoint rule converge geometrically (Hale, Higham and
Trefethen, SIAM J. Numer. Anal. 46, 2008).
"""

import basix
import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl import avg, dot, grad, jump

from osmostudy.discretisation.distribution import with_own_nodes
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.sample import sample_boundary
from osmostudy.discretisation.spaces import from_points, function_space, owned_vector
from osmostudy.meshing.data import Boundary
from osmostudy.physics.water import Expr
from osmostudy.runtime.compilation import compile_form
from osmostudy.runtime.parallel import on_root
from osmostudy.solvers.blocks import SAME_PATTERN, SUBSET_PATTERN
from osmostudy.solvers.direct import Factors

_ACCURACY = 1e-8


def negative_half_norm(domain: Domain, e: Expr, degree: int) -> float:
    """Return ‖e‖, resolved by continuous elements of `degree`."""
    space = function_space(domain.membrane, f"P{degree}")
    phi, psi, dx = ufl.TrialFunction(space), ufl.TestFunction(space), ufl.dx(domain.membrane)
    K, M = domain.matrix(dot(grad(phi), grad(psi)) * dx), domain.matrix(phi * psi * dx)
    ds = domain.ds(Boundary.MEMBRANE, degree=2 * degree + 2)
    b = K.createVecLeft()
    b.array[:] = owned_vector(domain.compile(e * psi * ds))
    return _spectral_sum(K, M, b, domain.dimension - 1)


def broken_negative_half_norm(domain: Domain, e: Expr, degree: int, penalty: float) -> float:
    """Return the norm of e's interpolant at evenly spaced nodes, in a discontinuous space.

    K is then the symmetric interior penalty form, with the penalty γm/h for the degree m.
    """
    d = domain.dimension
    shape = "interval" if d == 2 else "triangle"
    element = basix.ufl.element("DG", shape, degree, basix.LagrangeVariant.equispaced)
    nodes = element.basix_element.points
    numbering = from_points(domain, domain.data.joined(np.arange(len(domain.data.points))))
    columns = dict(zip("enxyz", [e, numbering, *ufl.SpatialCoordinate(domain.mesh)], strict=False))
    sampled = sample_boundary(domain, Boundary.MEMBRANE, columns, nodes).values()
    values, numbers, *places = (column.reshape(-1, len(nodes)) for column in sampled)

    def on_one_rank() -> float:  # as ranks do not hold the facets next to their own
        surface = _surface(numbers[:, :d].round(), np.stack(places, axis=-1)[:, :d], shape)
        space = fem.functionspace(surface, element)
        phi, psi = ufl.TrialFunction(space), ufl.TestFunction(space)
        n, h = ufl.FacetNormal(surface), ufl.CellDiameter(surface)
        gamma = fem.Constant(surface, float(penalty * degree))
        slope_phi, slope_psi = (jump(dot(grad(w), n)) / 2 for w in (phi, psi))
        on_edges = (
            gamma / avg(h) * jump(phi) * jump(psi) - slope_phi * jump(psi) - slope_psi * jump(phi)
        )
        forms = dot(grad(phi), grad(psi)) * ufl.dx + on_edges * ufl.dS, phi * psi * ufl.dx
        K, M = (assemble_matrix(compile_form(form, surface, [])) for form in forms)
        K.assemble()
        M.assemble()
        x, b = M.createVecs()
        x.array[space.dofmap.list] = values[surface.topology.original_cell_index]
        M.mult(x, b)
        return _spectral_sum(K, M, b, d - 1)

    return on_root(domain.comm, on_one_rank)


def _surface(numbers: NDArray, corners: NDArray, shape: str) -> mesh.Mesh:
    """Join facets into a mesh, given the numbers and the places of their corners.

    Corners with one number are joined, even where they lie a period apart.
    """
    d = corners.shape[2]
    _, first, cells = np.unique(numbers, return_index=True, return_inverse=True)
    geometry = ufl.Mesh(basix.ufl.element("P", shape, 1, shape=(d,)))
    points, cells = corners.reshape(-1, d)[first], cells.reshape(-1, d).astype(np.int64)
    return with_own_nodes(mesh.create_mesh(MPI.COMM_SELF, cells, geometry, points), corners)


def _spectral_sum(K: PETSc.Mat, M: PETSc.Mat, b: PETSc.Vec, dimension: int) -> float:
    """Return the root of Σ η^(−1/2) (b·φ)²."""
    # Ten times the largest Rayleigh quotient of a basis function covers the spectrum.
    largest = 10 * (1 + (K.getDiagonal() / M.getDiagonal()).max()[1])
    shifted, x = K.duplicate(), b.duplicate()
    shifted.setOption(PETSc.Mat.Option.SPD, True)
    factors, square = Factors(shifted, dimension, is_symmetric=True), 0.0
    for shift, weight in zip(*inverse_root_rule(largest), strict=True):
        K.copy(shifted, SAME_PATTERN)
        shifted.axpy(1 + shift, M, SUBSET_PATTERN)
        factors.update()
        factors.apply(b, x)
        square += weight * b.dot(x)
    factors.release()
    return float(np.sqrt(square))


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
