"""The divergence-free field nearest to a velocity, which can carry salt without losing any."""

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl import div, dot

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import P, U
from osmostudy.discretisation.interpolation import boundary_dofs, first_unknown
from osmostudy.discretisation.spaces import function_space, owned_size, owned_vector
from osmostudy.errors import NoConvergenceError
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.blocks import empty_diagonal, fgmres, nest, schur_diagonal
from osmostudy.solvers.direct import Factors

_SLIP = 3.0  # the weight of the walls, a length
_ROUNDING, _MOST_REFINEMENTS = 1e-12, 20


class SolenoidalProjection:
    """The map from u to the BDM field w with div w = 0 and the least ‖w − u‖² + s‖w‖² on walls.

    Every boundary counts as a wall.
    """

    def __init__(self, domain: Domain, degree: int) -> None:
        self.u = u = fem.Function(function_space(domain.mesh, f"P{degree}", vector=True))
        """The last velocity that was given."""
        self.space = fluxes = function_space(domain.mesh, f"BDM{degree}")
        pressures = function_space(domain.mesh, f"DG{degree - 1}")
        w, v, q = ufl.TrialFunction(fluxes), ufl.TestFunction(fluxes), ufl.TestFunction(pressures)
        dx, ds = domain.dx(2 * degree + 1), domain.ds(*Boundary, degree=2 * degree + 1)
        forms = dot(w, v) * dx + _SLIP * dot(w, v) * ds, q * div(w) * domain.dx(2 * degree - 2)
        mass, divergence = (domain.matrix(form, is_hot=True) for form in forms)
        self._load = domain.compile(dot(u, v) * dx, is_hot=True)

        scale, free = mass.getDiagonal(), divergence.createVecLeft()
        scale.array[:] = scale.array_r**-0.5
        scale.array[boundary_dofs(domain, fluxes, *Boundary)] = 0
        free.array[:] = 1
        free.array[first_unknown(pressures)] = 0
        mass.diagonalScale(scale, scale)
        divergence.diagonalScale(R=scale)
        free.array[:] /= np.sqrt(schur_diagonal(divergence, scale * 0 + 1) + 1e-300)
        divergence.diagonalScale(L=free)
        pin = empty_diagonal(free)
        for block, kept in ((mass, scale), (pin, free)):
            fixed = kept.duplicate()
            fixed.array[:] = kept.array_r == 0
            block.setDiagonal(fixed, addv=True)
        gradient = divergence.transpose(PETSc.Mat())
        blocks = {(U, U): mass, (U, P): gradient, (P, U): divergence, (P, P): pin}
        self._matrix = nest(blocks, (U, P))
        self._matrix.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        self._scale, spaces = scale.array_r.copy(), (fluxes, pressures)
        self._factors = Factors(
            self._matrix, domain.dimension, spaces, low_rank=True, accuracy=1e-7, is_symmetric=True
        )
        self._ksp = fgmres(self._matrix, self._factors.apply)
        self._ksp.setTolerances(_ROUNDING, max_it=_MOST_REFINEMENTS)
        self._factors.update()

    def __call__(self, velocity: fem.Function) -> fem.Function:
        self.u.interpolate(velocity)
        x, b = self._matrix.createVecs()
        owned = slice(owned_size(self.space))
        b.array[owned] = self._scale * owned_vector(self._load)
        self._ksp.solve(b, x)
        if self._ksp.getConvergedReason() < 0:
            raise NoConvergenceError("no divergence-free field was found near the flow")
        w = fem.Function(self.space)
        w.x.array[owned] = self._scale * x.array_r[owned]
        w.x.scatter_forward()
        return w

    def close(self) -> None:
        self._factors.release()
        self._ksp.destroy()
        self._matrix.destroy()
