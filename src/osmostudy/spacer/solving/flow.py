"""The flow through one cell. The gap H and the superficial velocity U are the units."""

import logging
import math
from functools import partial

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.flow import NAVIER_STOKES, Flow
from osmostudy.discretisation.flow_conditions import Velocity
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.spaces import cell_values, owned_values
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.continuation import continuation
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.stability import Mode, leading_mode
from osmostudy.spacer.solving.terms import DRIVE, drive, grad_div, mean_velocity

log = logging.getLogger(__name__)

# A strong grad-div term steadies Newton's method. But it locks the few cells in the wedge between
# a strand and its membrane, and so stirs the salt there. So it is weakened once the flow is found.
_STRONG_GRAD_DIV, _WEAK_GRAD_DIV = 0.1, 0.01
_SETTINGS = SolverSettings(tolerance=1e-5, max_newton_steps=12)
_LEAP = 90  # in ρUH/μ, that Newton's method usually manages


def drive_of(state: Fields) -> NDArray:
    """Return the mean gradient of the pressure, as a vector."""
    return concatenated(state[DRIVE].function_space.mesh.comm, owned_values(state[DRIVE]))


def gradient_of(state: Fields) -> float:
    """Return G H²/(μU)."""
    return -float(drive_of(state)[0])


class CellFlow:
    """A solver for the flow, and for the pressure gradient that drives it along x at speed 1."""

    def __init__(
        self, domain: Domain, periods: ArrayLike, scheme: Scheme, *, is_open_across: bool = True
    ) -> None:
        """Assemble for a cell that is 1 high, unless it has a period along every axis.

        Where walls close it across the flow, they hold the pressure in that direction.
        """
        self.domain, periods = domain, np.asarray(periods)
        count, one = len(periods), domain.constant(1.0)
        self.box = abs(float(np.linalg.det(periods[:, :count])))
        self.volume = domain.integrate(one * domain.dx(domain.dimension))
        self.open_area = domain.integrate(one * domain.ds(Boundary.MEMBRANE, degree=4))
        along_x = np.eye(count if is_open_across else 1)[0]
        mean = domain.constant(along_x * self.box / self.volume)
        self._density, self._grad_div = domain.constant(0.0), domain.constant(_STRONG_GRAD_DIV)
        terms = (
            *NAVIER_STOKES,
            Term(Kind.LINEAR, drive),
            Term(Kind.NONLINEAR, partial(mean_velocity, mean)),  # no load, so that it can change
            Term(Kind.NONLINEAR, partial(grad_div, self._grad_div)),
        )
        flow = Flow(
            density=self._density,
            viscosity=one,
            terms=terms,
            conditions=(Velocity((Boundary.MEMBRANE, Boundary.SPACER)),),
            multipliers={DRIVE: mean.ufl_shape},
            is_pinned=True,
        )
        self.discretisation = Discretisation(domain, scheme, stretched_cells=True)
        self.system = System(self.discretisation, Model(flow))
        self.state = self.system.state
        self.newton = Newton(self.system, _SETTINGS, chords=True, low_rank=True)
        self.reached = 0.0
        """The ρUH/μ of the last solution."""
        self._solved = self.system.y.copy()

    def snapshot(self) -> Fields:
        return self.state.copy()

    def state_of(self, y: NDArray) -> Fields:
        """Return the fields for this rank's part of a vector that is laid out like the system's."""
        self.system.y.array[:] = y
        self.system.update_state(self.system.y)
        return self.snapshot()

    def start_at(
        self, state: Fields, gap_reynolds: float, *, is_grad_div_weak: bool = True
    ) -> PETSc.Vec:
        """Take a state, perhaps of lower degree, as the flow at that ρUH/μ, and return its y."""
        self.state.u.interpolate(state.u)
        self.state.p.interpolate(state.p)
        self.state[DRIVE].x.array[:] = state[DRIVE].x.array
        self.system.start_from_state()
        self._density.value = gap_reynolds
        self._grad_div.value = _WEAK_GRAD_DIV if is_grad_div_weak else _STRONG_GRAD_DIV
        return self.system.y.copy()

    def solve_near(
        self, state: Fields, gap_reynolds: float, *, is_grad_div_weak: bool = True
    ) -> bool:
        """Solve from a nearby state at that ρUH/μ, and tell whether that worked."""
        self.start_at(state, gap_reynolds, is_grad_div_weak=is_grad_div_weak)
        try:
            self.newton.converge(is_damped=True)
        except NoConvergenceError as error:
            log.info("%s", error)
            return False
        return True

    def weaken_grad_div(self) -> bool:
        """Solve again with the weaker term, and tell if that worked. If not, the state stays."""
        if not (has_worked := self.solve_near(self.snapshot(), self.reached)):
            self.system.update_state(self._solved)
        return has_worked

    def solve(self, gap_reynolds: float) -> None:
        """Solve at that ρUH/μ from the last solution, if need be by way of velocities between."""
        self._solved.copy(self.system.y)
        self._grad_div.value = _STRONG_GRAD_DIV
        start, density = self.reached, self._density

        def attempt(fraction: float) -> bool:
            density.value = start + fraction * (gap_reynolds - start)
            return self.newton.converge().steps <= 6

        first_step = 1 / max(1, math.ceil(abs(gap_reynolds - start) / _LEAP))
        done = continuation([self.system], attempt, "velocity", first_step)
        density.value = self.reached = start + done * (gap_reynolds - start)
        self._solved = self.system.y.copy()
        if done < 1:
            raise NoConvergenceError(f"no steady flow found beyond ρUH/μ = {self.reached:.0f}")

    def leading_mode(self, guess: fem.Function | None = None) -> Mode | None:
        degree = self.discretisation.scheme.u.degree
        speeds = np.linalg.norm(cell_values(self.domain, self.state.u, degree), axis=2)
        return leading_mode(self.system, float(speeds.max()), guess, low_rank=degree > 2)
