"""The scheme `bdm-k0` itself, by Newton's method, with PARDISO's factors of the first Jacobian.

    python same_scheme.py MESH.msh

It checks our errors. As a race it flatters us, since PARDISO is slow on AMD processors.
"""

import sys
import time
from typing import Any

import cube
import ngsolve as ng
import numpy as np
import scipy.sparse as sp
from cube import N, U, bilinear, load, tangential
from ngsolve import Grad, InnerProduct, div, ds, dx, grad
from ngsolve.solvers.mkl_pardiso import MKLPardiso
from numpy.typing import NDArray
from scipy.sparse.linalg import LinearOperator, gmres

ALPHA, TOLERANCE, MOST_STEPS = 20, 1e-7, 20


class Pardiso(MKLPardiso):
    """LU in nested-dissection order, without row matching, which would increase the fill."""

    def _call_pardiso(self, phase: int) -> None:
        self._params[1], self._params[9] = 2, 12
        self._params[10] = self._params[12] = 0
        super()._call_pardiso(phase)


ng.la.RegisterInverseType("pardiso", Pardiso)


class ReusedFactors:
    """GMRES, preconditioned by the factors of the first matrix that it is given."""

    def __init__(self) -> None:
        self._matrix = self._factors = None

    def solve(self, matrix: sp.csr_matrix, b: NDArray) -> NDArray:
        if self._factors is None:
            entries = matrix.tocoo()
            self._matrix = ng.la.SparseMatrixd.CreateFromCOO(
                entries.row, entries.col, entries.data, *matrix.shape
            )
            self._factors = self._matrix.Inverse(inverse="pardiso")
            return self._substitute(b)
        operator = LinearOperator(matrix.shape, lambda r: matrix @ self._substitute(r), dtype=float)
        return self._substitute(gmres(operator, b, rtol=1e-8, atol=1e-9, restart=50, maxiter=2)[0])

    def _substitute(self, b: NDArray) -> NDArray:
        right, solution = self._matrix.CreateColVector(), self._matrix.CreateColVector()
        right.FV().NumPy()[:] = b
        solution.data = self._factors * right
        return solution.FV().NumPy().copy()


def csr(form: ng.BilinearForm) -> sp.csr_matrix:
    matrix = form.Assemble().mat
    return sp.csr_matrix(tuple(np.array(part) for part in matrix.CSR()), shape=matrix.shape)


def add(a: sp.csr_matrix, b: sp.csr_matrix) -> sp.csr_matrix:
    """Of two matrices with one pattern, which keeps its zeros."""
    return sp.csr_matrix((a.data + b.data, a.indices, a.indptr), shape=a.shape)


def jump(a: Any) -> Any:
    return a - a.Other()


def facet_diameters(mesh: ng.Mesh) -> ng.GridFunction:
    h = ng.GridFunction(ng.FacetFESpace(mesh, order=0))
    for face in mesh.faces:
        corners = np.array([mesh[vertex].point for vertex in face.vertices])
        [dof] = h.space.GetDofNrs(face)
        h.vec[dof] = np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1).max()
    return h


def viscous_part(V: Any) -> tuple[sp.csr_matrix, Any]:
    """The interior penalty's matrix, and the momentum's load with Nitsche's terms."""
    (u, v), h = V.TnT(), facet_diameters(V.mesh)

    def nitsche(a: Any) -> Any:
        return (ALPHA / h + ng.IfPos(U * N, 0, -U * N)) * a * v - a * (Grad(v) * N)

    terms = InnerProduct(Grad(u), Grad(v)) * dx
    terms += ALPHA / h * jump(u) * jump(v) * dx(skeleton=True)
    given = cube.FORCE * v * dx(bonus_intorder=2)
    given += cube.TRACTION * v * ds("outlet", skeleton=True, bonus_intorder=2)
    for name, part in (("inlet|wall", lambda a: a), ("membrane", tangential)):
        terms += (nitsche(part(u)) - (Grad(u) * N) * part(v)) * ds(name, skeleton=True)
        given += nitsche(part(U)) * ds(name, skeleton=True, bonus_intorder=2)
    mean_flux = (Grad(u) + Grad(u.Other())) * N / 2
    consistency = csr(bilinear(V, V, -mean_flux * jump(v) * dx(skeleton=True, bonus_intorder=-1)))
    matrix = add(csr(bilinear(V, V, terms)), add(consistency, consistency.T.tocsr()))
    return matrix, load(V, given)


def convective_derivatives(wind: Any, theta: Any) -> list[ng.BilinearForm]:
    """Of momentum by u, of salt by u, and of salt by θ."""
    V, T = wind.space, theta.space
    (u, v), (t, tau) = V.TnT(), T.TnT()
    outlet, downwind = ds("outlet", bonus_intorder=1), ng.IfPos(wind * N, v.Other(), v)
    upwind = ((wind * N) * jump(u) + (u * N) * jump(wind)) * downwind
    return [
        bilinear(
            V,
            V,
            (Grad(u) * wind + Grad(wind) * u) * v * dx
            - upwind * dx(skeleton=True, bonus_intorder=1),
        ),
        bilinear(
            V,
            T,
            -theta * u * grad(tau) * dx(bonus_intorder=1) + theta * (u.Trace() * N) * tau * outlet,
        ),
        bilinear(
            T, T, -t * wind * grad(tau) * dx(bonus_intorder=2) + t * (wind * N) * tau * outlet
        ),
    ]


def main(path: str) -> None:
    start = time.perf_counter()
    mesh = cube.read_mesh(path)
    V, Q = ng.HDiv(mesh, order=1, dirichlet="inlet|wall", dgjumps=True), ng.L2(mesh, order=0)
    M = ng.Compress(ng.SurfaceL2(mesh, order=0, definedon=mesh.Boundaries("membrane")))
    T = ng.H1(mesh, order=1, dirichlet="inlet")
    spaces, (t, tau), w, xi = (V, Q, M, T), T.TnT(), V.TrialFunction(), M.TestFunction()
    u, p, _, theta = fields = [ng.GridFunction(space) for space in spaces]

    A, momentum = viscous_part(V)
    B = csr(bilinear(V, Q, -div(w) * Q.TestFunction() * dx))
    C = csr(bilinear(V, M, w.Trace() * N * xi * ds("membrane")))
    E, K = (
        csr(bilinear(T, M, t * xi * ds("membrane"))),
        csr(bilinear(T, T, grad(t) * grad(tau) * dx)),
    )
    b = np.concatenate([momentum, np.zeros(Q.ndof), cube.membrane_load(M), cube.salt_load(T)])
    inflow, feed = ng.GridFunction(V), ng.GridFunction(T)
    inflow.Set(U, definedon=mesh.Boundaries("inlet|wall"), bonus_intorder=4)
    feed.Set(cube.THETA, definedon=mesh.Boundaries("inlet"), bonus_intorder=2)
    between = np.zeros(Q.ndof + M.ndof)
    given = np.concatenate([inflow.vec, between, feed.vec])

    free = np.concatenate([list(space.FreeDofs()) for space in spaces])
    ends = np.cumsum([space.ndof for space in spaces])[:-1]
    state, linear, derivatives = np.zeros(len(b)), ReusedFactors(), convective_derivatives(u, theta)
    for _ in range(MOST_STEPS):
        uu, tu, tt = map(csr, derivatives)
        blocks = [
            [add(A, uu), B.T, C.T, None],
            [B, None, None, None],
            [C, None, None, E],
            [tu, None, None, add(K, tt)],
        ]
        jacobian, lift = sp.bmat(blocks, format="csr"), np.where(free, 0, given - state)
        # The convective terms are quadratic, so each is half its derivative times the state.
        convected = np.concatenate([uu @ state[: V.ndof] / 2, between, tt @ state[ends[-1] :]])
        residual = (b + convected - jacobian @ (state + lift))[free]
        if np.hypot(np.linalg.norm(residual), np.linalg.norm(lift)) < TOLERANCE:
            return cube.report(u, p, theta, 1, dofs=len(b), total_s=time.perf_counter() - start)
        state += lift
        state[free] += linear.solve(jacobian[free][:, free], residual)
        for field, part in zip(fields, np.split(state, ends), strict=True):
            field.vec.FV().NumPy()[:] = part
    raise RuntimeError("Newton's method did not converge")


if __name__ == "__main__":
    main(sys.argv[1])
