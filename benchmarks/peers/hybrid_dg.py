"""The fastest peer that we know: hybrid DG with projected jumps, and one Cholesky factorisation.

    python hybrid_dg.py MESH.msh [DEGREE]

The velocity is BDM of that degree, so degree k + 1 matches `bdm-k{k}-projected`. The constraints
are augmented, which makes the operator symmetric and positive. Convection stays on the right-hand
side of a fixed-point iteration, which Anderson's method accelerates.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import cube
import ngsolve as ng
import numpy as np
from cube import N, U, bilinear, load, tangential
from ngsolve import Grad, InnerProduct, div, ds, dx, grad
from numpy.typing import NDArray

GAMMA, ALPHA, TOLERANCE, MOST_SWEEPS = 1e5, 20, 1e-6, 60


def values(vector: Any) -> NDArray:
    return vector.FV().NumPy()


def lumped_mass(space: Any, measure: Any) -> NDArray:
    """The basis is orthogonal, so this is the whole mass matrix."""
    mass = bilinear(space, space, space.TrialFunction() * space.TestFunction() * measure)
    ones = mass.Assemble().mat.CreateRowVector()
    ones[:] = 1
    return values((mass.mat * ones).Evaluate()).copy()


class HybridDG:
    def __init__(self, mesh: ng.Mesh, k: int) -> None:
        V = ng.HDiv(mesh, order=k, dirichlet="inlet|wall")
        traces = ng.TangentialFacetFESpace(
            mesh,
            order=k,
            highest_order_dc=True,
            hide_highest_order_dc=True,
            dirichlet="inlet|wall|membrane",
        )
        X, Q = V * ng.Compress(traces), ng.L2(mesh, order=k - 1)
        T, on_membrane = ng.H1(mesh, order=k, dirichlet="inlet"), k if k > 1 else 0
        M = ng.Compress(
            ng.SurfaceL2(mesh, order=on_membrane, definedon=mesh.Boundaries("membrane"))
        )
        self.fields = self.flow, self.p, self.lam, self.theta = [
            ng.GridFunction(S) for S in (X, Q, M, T)
        ]
        self.u, trace = self.flow.components
        self.u.Set(U, definedon=mesh.Boundaries("inlet|wall"), bonus_intorder=4)
        trace.Set(U, definedon=mesh.Boundaries("inlet|wall|membrane"), bonus_intorder=2)
        self.theta.Set(cube.THETA, definedon=mesh.Boundaries("inlet"), bonus_intorder=2)

        (w, v), (t, tau), q, xi = V.TnT(), T.TnT(), Q.TestFunction(), M.TestFunction()
        membrane, outlet = ds("membrane"), ds("outlet", bonus_intorder=2)
        self._A = self._augmented_viscous(X, k, 2 * on_membrane)
        self._B = bilinear(V, Q, -div(w) * q * dx).Assemble().mat
        self._C = bilinear(V, M, w.Trace() * N * xi * membrane).Assemble().mat
        self._E = bilinear(T, M, t * xi * membrane).Assemble().mat
        self._K = bilinear(T, T, grad(t) * grad(tau) * dx).Assemble().mat
        self._volumes, self._areas = lumped_mass(Q, dx), lumped_mass(M, membrane)
        self._force = load(
            V, cube.FORCE * v * dx(bonus_intorder=2) + cube.TRACTION * N * (v.Trace() * N) * outlet
        )
        self._shear = load(X, tangential(cube.TRACTION) * X.TestFunction()[1].Trace() * outlet)
        self._law, self._source = cube.membrane_load(M), cube.salt_load(T)

        self._inertia = ng.BilinearForm(V, nonassemble=True)
        self._inertia += (Grad(w) * w * v).Compile() * dx
        upwind = ng.IfPos(w * N, 0, w * N) * (w.Other(bnd=w) - w) * v
        self._inertia += upwind.Compile() * dx(element_boundary=True)
        self._advection = ng.BilinearForm(T, nonassemble=True)
        self._advection += (-t * self.u * grad(tau)).Compile() * dx(bonus_intorder=1)
        self._advection += t * (self.u * N) * tau * ds("outlet", bonus_intorder=1)
        self._A_inverse = self._A.Inverse(X.FreeDofs(), inverse="sparsecholesky")
        self._K_inverse = self._K.Inverse(T.FreeDofs(), inverse="sparsecholesky")

    @staticmethod
    def _augmented_viscous(X: Any, k: int, membrane_rule: int) -> Any:
        (u, u_trace), (v, v_trace) = X.TnT()
        jump_u, jump_v = tangential(u - u_trace), tangential(v - v_trace)
        penalty = ALPHA * k**1.5 / ng.specialcf.mesh_size
        on_facets = penalty * jump_u * jump_v - (Grad(u) * N) * jump_v - (Grad(v) * N) * jump_u
        membrane = ds("membrane", intrules={ng.TRIG: ng.IntegrationRule(ng.TRIG, membrane_rule)})
        terms = (
            (InnerProduct(Grad(u), Grad(v)) + GAMMA * div(u) * div(v)) * dx
            + on_facets * dx(element_boundary=True)
            + GAMMA * (u.Trace() * N) * (v.Trace() * N) * membrane
        )
        return bilinear(X, X, terms, eliminate_hidden=True, symmetric=True).Assemble().mat

    def sweep(self) -> None:
        """Uzawa's step for the flow, and then one for the salt."""
        u, p, lam, theta = self.u.vec, self.p.vec, self.lam.vec, self.theta.vec
        values(lam)[:] += GAMMA * values((self._E * theta - self._law).Evaluate()) / self._areas
        residual = (self._shear - self._A * self.flow.vec).Evaluate()
        residual[: len(u)].data += (
            self._force - self._inertia.mat * u - self._B.T * p - self._C.T * lam
        )
        self.flow.vec.data += self._A_inverse * residual
        values(p)[:] += GAMMA * values((self._B * u).Evaluate()) / self._volumes
        values(lam)[:] += GAMMA * values((self._C * u).Evaluate()) / self._areas
        theta.data += self._K_inverse * (
            self._source - self._K * theta - self._advection.mat * theta
        )


def accelerate(sweep: Callable[[], None], fields: list[NDArray]) -> int:
    """Anderson's method, on arrays that `sweep` changes in place. Returns the number of sweeps."""
    ends, images, changes = np.cumsum([len(field) for field in fields])[:-1], [], []
    for count in range(1, MOST_SWEEPS):
        before = np.concatenate(fields)
        sweep()
        images.append(np.concatenate(fields))
        changes.append(images[-1] - before)
        if np.linalg.norm(changes[-1]) < TOLERANCE * np.linalg.norm(images[-1]):
            return count
        if count > 1:
            weights = np.linalg.lstsq(np.diff(changes, axis=0).T, changes[-1])[0]
            mixed = images[-1] - weights @ np.diff(images, axis=0)
            for field, part in zip(fields, np.split(mixed, ends), strict=True):
                field[:] = part
    raise RuntimeError("the iteration did not converge")


def main(path: str, degree: int = 1) -> None:
    start = time.perf_counter()
    peer = HybridDG(cube.read_mesh(path), degree)
    fields = [values(field.vec) for field in peer.fields]
    sweeps = accelerate(peer.sweep, fields)
    seconds, dofs = time.perf_counter() - start, sum(map(len, fields))
    cube.report(peer.u, peer.p, peer.theta, degree, dofs=dofs, sweeps=sweeps, total_s=seconds)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
