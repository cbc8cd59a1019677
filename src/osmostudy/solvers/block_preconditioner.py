"""A block-triangular preconditioner for the coupled Jacobian, at moderate Reynolds numbers."""

import numpy as np
import ufl
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from osmostudy.discretisation.spaces import LAM, THETA, P, U
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.multigrid import Cycle, prolongations
from osmostudy.solvers.system import System
import os

# The system's scaling makes diag(C diag(A)⁻¹ Cᵀ) the identity, so this is a pure number.
AUGMENTATION = float(os.environ.get("GAM", 1))
PW = float(os.environ.get("PW", 1))


class BlockPreconditioner:
    """Solves for the salt, then the multiplier and the pressure, then the velocity.

    The salt block is factorised. The velocity block A is augmented by γCᵀC, where C is the
    membrane constraint, which makes the multiplier's Schur complement nearly −1/γ. The pressure's
    is taken as its mass matrix over −μ.
    """

    def __init__(self, system: System) -> None:
        self._system, self._blocks = system, system.blocks
        self._salt = Factors(system.blocks[THETA, THETA])
        self._pressure = _pressure_mass_inverse(system)
        self._prolongations = prolongations(system)
        self._b, self._x = np.zeros((2, system.y.local_size))
        fields = range(len(system.slices))
        self._b_of = [system.part(self._b, field) for field in fields]
        self._x_of = [system.part(self._x, field) for field in fields]

    def update(self) -> None:
        self._salt.update()
        augmented = self._blocks[U, U].copy()
        product = self._blocks[U, LAM].matMult(self._blocks[LAM, U])
        augmented.axpy(AUGMENTATION, product, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        self._velocity = Cycle(augmented, self._prolongations)

    def apply(self, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        """Works with the negated right-hand sides, so that eliminating a field is one multAdd."""
        b, x, blocks = self._b_of, self._x_of, self._blocks
        self._b[:] = residual.array_r
        self._salt.apply(b[THETA], x[THETA])
        blocks[LAM, THETA].mult(x[THETA], x[LAM])
        x[LAM].axpby(-AUGMENTATION, AUGMENTATION, b[LAM])
        self._pressure.apply(b[P], x[P])
        x[P].scale(-PW)

        b[U].scale(-1)
        blocks[U, P].multAdd(x[P], b[U], b[U])
        # Once for the multiplier, and once because the augmentation changes the right-hand side.
        blocks[U, LAM].multAdd(2 * x[LAM], b[U], b[U])
        b[U].scale(-1)
        self._velocity.apply(b[U], x[U])
        correction.array[:] = self._x

    def release(self) -> None:
        self._salt.release()
        del self._velocity


def _pressure_mass_inverse(system: System) -> PETSc.PC:
    """ILU is exact for discontinuous pressures, whose mass matrix is block diagonal."""
    s, space = system.setting, system.spaces.p
    form = ufl.TrialFunction(space) * ufl.TestFunction(space) / s.problem.viscosity * s.domain.dx()
    mass = assemble_matrix(s.domain.compile(form))
    mass.assemble()
    mass.diagonalScale(*(system.part(system.scale, P) for _ in range(2)))
    pc = PETSc.PC().create(system.comm)
    pc.setOperators(mass)
    pc.setType("bjacobi")
    pc.setUp()
    pc.setUpOnBlocks()
    return pc
