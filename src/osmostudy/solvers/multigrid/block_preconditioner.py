"""A block-triangular preconditioner for the coupled Jacobian, at moderate Reynolds numbers."""

import numpy as np
import ufl
from petsc4py import PETSc

from osmostudy.discretisation.fields import LAM, LEVEL, P, U
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.multigrid.cell_blocks import total
from osmostudy.solvers.multigrid.cycle import MultigridCycle
from osmostudy.solvers.system import System

# Pure numbers, since the system's scaling gives each C diag(A)⁻¹ Cᵀ a unit diagonal.
_GAMMA = {P: 0.7, LAM: 2.2}
_LIGHT_GAMMA = 0.3  # for the pressure at high degrees, where the smoother gains by it
_STABILISED_GAMMA = 0.6  # the stabilisation adds to the multiplier's Schur complement
# A continuous pressure gets no augmentation. One cycle then falls short of A⁻¹, and the pressure's
# step does best when it falls short likewise.
_DAMPING = 0.8


class BlockPreconditioner:
    """A solve for each scalar, then for the multiplier and the pressure, then for the velocity.

    A scalar's block is factorised. The velocity block A is augmented by γCᵀC for each of the two
    constraints C, and gets one multigrid cycle. That makes the inverse Schur complement nearly −γ
    for the multiplier, and −(μM⁻¹ + γ) for the pressure, whose mass matrix is M.
    """

    def __init__(self, system: System) -> None:
        self._system, self._blocks = system, system.blocks
        # Augmenting by a continuous pressure would widen the velocity block's pattern.
        is_augmented = system.spaces.p.ufl_element().discontinuous
        scheme = system.discretisation.scheme
        is_light = scheme.u.degree > (1 if scheme.projected_jumps else 2)
        of_pressure = _LIGHT_GAMMA if is_light else _GAMMA[P]
        self._gamma = {P: of_pressure} if is_augmented else {}
        if LAM in system.slices:
            self._gamma[LAM] = _STABILISED_GAMMA if (LAM, LAM) in system.blocks else _GAMMA[LAM]
        self._damping = 1.0 if is_augmented else _DAMPING
        d, spaces = system.dimension, system.spaces
        self._scalars = {
            name: Factors(system.blocks[name, name], d, [spaces[name]], low_rank=True)
            for name in system.model.scalars
        }
        self._mass_inverse = _pressure_mass_inverse(system)
        self._b, self._x = np.zeros((2, system.y.local_size))
        self._b_of = {field: system.part(self._b, field) for field in spaces}
        self._x_of = {field: system.part(self._x, field) for field in spaces}
        self._level = _MeanPressure(system) if LEVEL in spaces else None

    def update(self) -> None:
        for factors in self._scalars.values():
            factors.update()
        system, matrix = self._system, self._blocks[U, U].getPythonContext()
        domain, parts = system.discretisation.domain, list(matrix.parts.values())
        for field, gamma in self._gamma.items():
            cells = domain.membrane_cells if field == LAM else np.arange(domain.owned_cells)
            rows = system.spaces[field].dofmap.list[: len(cells)]
            parts.append(matrix.square(system.linear[field, U], rows, cells, gamma))
        # Single precision halves the bytes that the smoother reads, and costs no iterations.
        augmented = total(np.float32, *parts)
        self._velocity = MultigridCycle(matrix, augmented, system.variables)

    def apply(self, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        b, x, blocks = self._b_of, self._x_of, self._blocks
        self._b[:] = residual.array_r
        for name, factors in self._scalars.items():
            factors.apply(b[name], x[name])
            for field in (field for field in b if field != name and (field, name) in blocks):
                blocks[field, name].multAdd(-x[name], b[field], b[field])
        if LAM in x:
            x[LAM].axpby(-self._gamma[LAM], 0, b[LAM])
        if self._level:
            self._level.take_constant_part(b[P], x[LEVEL])
        self._mass_inverse.apply(b[P], x[P])
        x[P].axpby(-self._damping * self._gamma.get(P, 0), -self._damping, b[P])
        if self._level:
            self._level.set_mean(x[P], b[LEVEL])
        for field in (field for field in (P, LAM) if field in x):
            blocks[U, field].multAdd(-x[field], b[U], b[U])
        for field, gamma in self._gamma.items():
            self._system.linear[field, U].multTransposeAdd(gamma * b[field], b[U], b[U])
        self._velocity.apply(b[U], x[U])
        correction.array[:] = self._x

    def release(self) -> None:
        for factors in self._scalars.values():
            factors.release()


class _MeanPressure:
    """The part of a solve for the constant pressure, which no velocity feels in a closed box."""

    def __init__(self, system: System) -> None:
        self._constant = system.part(1 / np.where(system.scale > 0, system.scale, 1), P)
        one, self._weights = system.linear[P, LEVEL].createVecs()
        one.set(1)
        system.linear[P, LEVEL].mult(one, self._weights)
        self._volume = self._weights.dot(self._constant)

    def take_constant_part(self, divergence: PETSc.Vec, level: PETSc.Vec) -> None:
        level.set(share := divergence.dot(self._constant) / self._volume)
        divergence.axpy(-share, self._weights)

    def set_mean(self, pressure: PETSc.Vec, mean: PETSc.Vec) -> None:
        pressure.axpy((mean.sum() - pressure.dot(self._weights)) / self._volume, self._constant)


def _pressure_mass_inverse(system: System) -> PETSc.PC:
    """Return ILU of the pressure's mass matrix, which is exact for a discontinuous one."""
    f, space = system.variables, system.spaces.p
    p, q = ufl.TrialFunction(space), ufl.TestFunction(space)
    mass = f.domain.matrix(p * q / f.flow.viscosity * f.dx)
    mass.diagonalScale(*(system.part(system.scale, P) for _ in range(2)))
    pc = PETSc.PC().create(system.comm)
    pc.setOperators(mass)
    pc.setType("bjacobi")
    pc.setUp()
    pc.setUpOnBlocks()
    return pc
