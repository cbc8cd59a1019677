"""The flow through one cell. The gap H and the superficial velocity U are the units."""

import logging
import math

import numpy as np
from dolfinx import fem
from numpy.typing import ArrayLike, NDArray
from petsc4py import PETSc

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import FLOW, Fields, cell_values, owned_size
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Problem
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.continuation import ramp
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.stability import Mode, leading_mode
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

# A strong grad-div term steadies Newton's method. But it locks the few cells in the wedge between
# a strand and its membrane, and so stirs the salt there. So it is eased once the flow is found.
_STRONG_GRAD_DIV, _EASED_GRAD_DIV = 0.1, 0.01
_SETTINGS = SolverSettings(tolerance=1e-5, max_newton_steps=12)
_LEAP = 90  # in ρUH/μ, that Newton's method usually manages


class CellFlow:
    """Driven by the mean pressure gradient that makes the flow run along x, at the speed 1."""

    def __init__(
        self, domain: Domain, periods: ArrayLike, scheme: Scheme, *, is_open_across: bool = True
    ) -> None:
        """The cell is 1 high, unless it has a period along every axis.

        Where walls close it across the flow, they hold the pressure in that direction.
        """
        self.domain, periods = domain, np.asarray(periods)
        count, one = len(periods), domain.constant(1.0)
        self.box = abs(float(np.linalg.det(periods[:, :count])))
        self.volume = domain.integrate(one * domain.dx(domain.dimension))
        self.open_area = domain.integrate(one * domain.ds(Boundary.MEMBRANE, degree=4))
        along_x = np.eye(count if is_open_across else 1)[0]
        problem = Problem(
            density=domain.constant(0.0),
            viscosity=one,
            diffusivity=None,
            mean_velocity=domain.constant(along_x * self.box / self.volume),
        )
        self._grad_div = domain.constant(_STRONG_GRAD_DIV)
        self.setting = Setting(domain, problem, scheme, True, grad_div=self._grad_div)
        self.system = System(self.setting, FLOW)
        self.state = self.system.state
        self.newton = Newton(self.system, _SETTINGS, chords=True, low_rank=True)
        self.reached = 0.0
        """The ρUH/μ of the last solution."""
        self._solved = self.system.y.copy()

    @property
    def drive(self) -> NDArray:
        """The mean gradient of the pressure."""
        unknown = self.state.drive
        return concatenated(self.domain.comm, unknown.x.array[: owned_size(unknown.function_space)])

    @property
    def gradient(self) -> float:
        """G H²/(μU)."""
        return -float(self.drive[0])

    def snapshot(self) -> Fields:
        return Fields.of({field: f.copy() for field, f in self.state.present().items()})

    def take(self, state: Fields) -> None:
        """A snapshot, which may be of lower degree."""
        self.state.u.interpolate(state.u)
        self.state.p.interpolate(state.p)
        self.state.drive.x.array[:] = state.drive.x.array

    def set_values(self, y: NDArray) -> None:
        """Those of this rank, laid out like the system's y."""
        self.system.y.array[:] = y
        self.system.update_state(self.system.y)

    def start_at(self, state: Fields, inertia: float, *, is_eased: bool = True) -> PETSc.Vec:
        """Take a snapshot as the flow at that ρUH/μ, and return a copy of its y."""
        self.take(state)
        self.system.start_from_state()
        self.setting.problem.density.value = inertia
        self._grad_div.value = _EASED_GRAD_DIV if is_eased else _STRONG_GRAD_DIV
        return self.system.y.copy()

    def solve_near(self, state: Fields, inertia: float, *, is_eased: bool = True) -> bool:
        """From a snapshot at that ρUH/μ. Says whether that worked."""
        self.start_at(state, inertia, is_eased=is_eased)
        try:
            self.newton.converge()
        except NoConvergenceError as error:
            log.info("%s", error)
            return False
        return True

    def ease(self) -> bool:
        """After `solve`. If this fails, the state is still that solution."""
        if not (is_eased := self.solve_near(self.snapshot(), self.reached)):
            self.system.update_state(self._solved)
        return is_eased

    def solve(self, inertia: float) -> None:
        """At that ρUH/μ, from the last solution; failing that, by way of velocities between."""
        self._solved.copy(self.system.y)
        self._grad_div.value = _STRONG_GRAD_DIV
        start, density = self.reached, self.setting.problem.density

        def attempt(fraction: float) -> bool:
            density.value = start + fraction * (inertia - start)
            return self.newton.converge().steps <= 6

        first_step = 1 / max(1, math.ceil(abs(inertia - start) / _LEAP))
        done = ramp([self.system], attempt, "velocity", first_step)
        density.value = self.reached = start + done * (inertia - start)
        self._solved = self.system.y.copy()
        if done < 1:
            raise NoConvergenceError(f"no steady flow found beyond ρUH/μ = {self.reached:.0f}")

    def leading_mode(self, shape: fem.Function | None = None) -> Mode | None:
        velocities = cell_values(self.domain, self.state.u, self.setting.velocity_degree)
        top_speed = float(np.linalg.norm(velocities, axis=2).max())
        return leading_mode(
            self.system, top_speed, shape, low_rank=self.setting.velocity_degree > 2
        )
