"""The discrete inf-sup constant β of a scheme's velocity and pressure, for u = 0 on the boundary.

β² is the least eigenvalue of B A⁻¹Bᵀq = β²Mq, the constant pressure apart. A is the matrix of the
velocity's norm: ‖∇u‖², and for a scheme with an interior penalty also Σ h⁻¹‖[u]‖² over all facets.
"""

import math

import ufl
from petsc4py import PETSc
from slepc4py import SLEPc
from ufl import avg, div, grad, inner, jump

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import P, U
from osmostudy.discretisation.interpolation import boundary_dofs
from osmostudy.discretisation.spaces import function_space
from osmostudy.errors import SolveError
from osmostudy.inputs.schemes import Scheme
from osmostudy.meshing.data import Boundary
from osmostudy.solvers.blocks import nest
from osmostudy.solvers.direct import Factors

_SHIFT = 1e-4  # which keeps the matrix of an unstable pair regular
_ROUNDING = 1e-11  # of β²


class _ShiftedInverse:
    """The map from q to (B A⁻¹Bᵀ + shift·M)⁻¹Mq, without its mean."""

    def __init__(self, domain: Domain, scheme: Scheme) -> None:
        velocities = function_space(domain.mesh, scheme.velocity, vector=True)
        pressures = function_space(domain.mesh, scheme.pressure)
        u, v = ufl.TrialFunction(velocities), ufl.TestFunction(velocities)
        p, q = ufl.TrialFunction(pressures), ufl.TestFunction(pressures)
        h, ds = ufl.CellDiameter(domain.mesh), domain.side(None)
        norm = inner(grad(u), grad(v)) * domain.dx()
        if scheme.interior_penalty:
            norm += inner(jump(u), jump(v)) / avg(h) * domain.dS() + inner(u, v) / h * ds
        A, B, self.M = map(domain.matrix, (norm, q * div(u) * domain.dx(), p * q * domain.dx()))
        free = A.createVecRight()
        free.set(1)
        free.array[boundary_dofs(domain, velocities, *Boundary).ravel()] = 0
        A.diagonalScale(free, free)
        A.setDiagonal(1 - free, addv=True)
        B.diagonalScale(R=free)

        blocks = {(U, U): A, (U, P): B.transpose(PETSc.Mat()), (P, U): B, (P, P): -_SHIFT * self.M}
        saddle = nest(blocks, (U, P))
        self.factors = Factors(saddle, domain.dimension, find_null_pivots=False)
        self.factors.update()
        self._x, self._b = saddle.createVecs()
        self._b.zeroEntries()
        self._pressures = slice(free.local_size, None)
        one = self.M.createVecRight()
        one.set(1)
        self._weights = self.M @ one
        self._weights.scale(1 / self._weights.sum())

    def mult(self, _: PETSc.Mat, q: PETSc.Vec, image: PETSc.Vec) -> None:
        """Apply the map. SLEPc calls this."""
        self._b.array[self._pressures] = -(self.M @ q).array_r
        self.factors.apply(self._b, self._x)
        image.array_w[:] = self._x.array_r[self._pressures]
        image.shift(-image.dot(self._weights))


def inf_sup_constant(domain: Domain, scheme: Scheme) -> float:
    inverse = _ShiftedInverse(domain, scheme)
    solver = SLEPc.EPS().create(domain.comm)
    solver.setOperators(PETSc.Mat().createPython(inverse.M.getSizes(), inverse, domain.comm))
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(1, min(40, inverse.M.getSize()[0]))
    solver.setTolerances(1e-9, 200)
    solver.solve()
    largest = solver.getEigenvalue(0).real if solver.getConverged() else None
    solver.destroy()
    inverse.factors.release()
    if largest is None:
        raise SolveError("no convergence: the eigenvalue for inf_sup was not found")
    square = 1 / largest - _SHIFT
    return math.sqrt(square) if square > _ROUNDING else 0.0
