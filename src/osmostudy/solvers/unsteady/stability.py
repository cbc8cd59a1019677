"""Whether small disturbances of a steady flow grow: the rightmost s of s M v = −J v.

Arnoldi's method finds the modes that survive longest when the linearised flow is stepped in time,
which needs one factorisation in real arithmetic. They are modes of J itself, so a Rayleigh quotient
gives s without the error of the time steps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from petsc4py import PETSc
from slepc4py import SLEPc

from osmostudy.discretisation.fields import U
from osmostudy.discretisation.spaces import owned_size
from osmostudy.runtime.resources import timed
from osmostudy.solvers.blocks import SUBSET_PATTERN, nest, without_zeros
from osmostudy.solvers.system import System

# The L-stable method of third order with one matrix: a step is a cubic in S = (M + γΔt J)⁻¹M.
_GAMMA = 0.43586652150846
_CUBIC = np.linalg.solve([[1, 1, 1], [1, 2, 3], [1, 3, 6]], [1, 1 / _GAMMA, 0.5 / _GAMMA**2])
_TRAVEL = 0.3  # units of length that the fastest fluid moves in a time step
_VISCOUS_STEP = 0.01  # of the time of viscous diffusion over a unit of length
_STEPS, _BASIS, _RESTARTS, _TOLERANCE = 3, 30, 36, 5e-4


class Mode(NamedTuple):
    """A disturbance of a steady flow, in the solver's units."""

    growth_rate: float
    frequency: float
    """The frequency in cycles, not radians."""
    shape: fem.Function
    """The mode's velocity at one instant."""


class _Propagator:
    def __init__(self, system: System, mass: PETSc.Mat, step: float, *, low_rank: bool) -> None:
        self._system, self._mass = system, mass.copy()
        self._mass.scale(1 / (_GAMMA * step))
        shifted = system.blocks[U, U].copy()
        shifted.axpy(1, self._mass, SUBSET_PATTERN)
        matrix = nest(system.blocks | {(U, U): shifted}, system.slices)
        self.factors = system.factors(matrix, low_rank=low_rank, accuracy=1e-6)
        self.factors.update()
        self._b, self._x = system.y.duplicate(), system.y.duplicate()
        self._b.zeroEntries()
        self._b_u, self._x_u = (system.part(v.array, U) for v in (self._b, self._x))

    def mult(self, _: PETSc.Mat, before: PETSc.Vec, after: PETSc.Vec) -> None:
        """Follow a disturbance for a few time steps. SLEPc calls this."""
        before.copy(after)
        for _ in range(_STEPS):
            after.copy(self._x_u)
            after.zeroEntries()
            for weight in _CUBIC:
                self._mass.mult(self._x_u, self._b_u)
                self.factors.apply(self._b, self._x)
                after.axpy(weight, self._x_u)

    def solved(self, velocity: PETSc.Vec) -> PETSc.Vec:
        """Return s times a velocity."""
        self._mass.mult(velocity, self._b_u)
        self.factors.apply(self._b, self._x)
        return self._x_u.copy()


@timed("stability")
def leading_mode(
    system: System, top_speed: float, guess: fem.Function | None = None, *, low_rank: bool = False
) -> Mode | None:
    """Return the fastest-growing mode of a solved flow, or None if none stands out in time.

    The search starts from a `guess` at its velocity, if there is one.
    """
    flow = system.variables.flow
    viscous = _VISCOUS_STEP * float(flow.density) / float(flow.viscosity)
    step = min(_TRAVEL / top_speed, viscous)
    system.update_jacobian()
    mass = without_zeros(system.mass(U))
    propagator = _Propagator(system, mass, step, low_rank=low_rank)
    solver = SLEPc.EPS().create(system.comm)
    solver.setOperators(PETSc.Mat().createPython(mass.getSizes(), propagator, system.comm))
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(2, _BASIS)
    solver.setTolerances(_TOLERANCE, _RESTARTS)
    scale, owned = system.scale[system.slices[U]], slice(owned_size(system.spaces.u))
    shape = fem.Function(system.spaces.u)
    if guess is not None:
        shape.interpolate(guess)
        start = mass.createVecRight()
        np.divide(shape.x.array[owned], scale, start.array, where=scale > 0)
        solver.setInitialSpace(start)
    solver.solve()
    rates, shapes = [], []
    for number in range(solver.getConverged()):
        parts = mass.createVecs()
        solver.getEigenvector(number, *parts)
        rates.append(_rate(parts, [propagator.solved(part) for part in parts], mass, step))
        shapes.append(parts[0])
    solver.destroy()
    propagator.factors.release()
    if not rates:
        return None
    rate = rates[first := int(np.argmax(np.real(rates)))]
    shape.x.array[owned] = scale * shapes[first].array_r
    shape.x.scatter_forward()
    return Mode(rate.real, abs(rate.imag) / (2 * math.pi), shape)


def _rate(
    mode: Sequence[PETSc.Vec], image: Sequence[PETSc.Vec], mass: PETSc.Mat, step: float
) -> complex:
    """Return s from the Rayleigh quotient of S, whose eigenvalue is 1/(1 − γΔt s)."""

    def product(left: Sequence[PETSc.Vec], right: Sequence[PETSc.Vec]) -> complex:
        (a, b), (c, d) = left, (mass @ part for part in right)
        return complex(a.dot(c) + b.dot(d), a.dot(d) - b.dot(c))

    return (1 - product(mode, mode) / product(mode, image)) / (_GAMMA * step)
