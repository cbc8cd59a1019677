"""The flow through one cell. The gap H and the superficial velocity U are the units."""

import logging

import numpy as np
from mpi4py import MPI

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import FLOW, cell_values
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary, MeshData
from osmostudy.physics.problem import Problem
from osmostudy.solvers.continuation import ramp
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.stability import Mode, leading_mode
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_GRAD_DIV = 0.1
_SETTINGS = SolverSettings(tolerance=1e-10, max_newton_steps=12)
_REDUCTION = 1e-5


def taylor_hood(flow_degree: int, salt_degree: int) -> Scheme:
    elements = {"velocity": f"P{flow_degree}", "pressure": f"P{flow_degree - 1}"}
    return Scheme(name="cell", multiplier=None, salt=f"P{salt_degree}", **elements)


class CellFlow:
    """Driven by the mean pressure gradient that makes the flow run along x, at the speed 1."""

    def __init__(self, mesh: MeshData, periods: np.ndarray, scheme: Scheme, comm: MPI.Comm) -> None:
        """The cell is 1 high, unless it has a period along every axis."""
        self.domain = domain = Domain(mesh, comm)
        count, one = len(periods), domain.constant(1.0)
        self.box = abs(float(np.linalg.det(np.asarray(periods)[:, :count])))
        self.volume = domain.integrate(one * domain.dx(domain.dimension))
        self.open_area, self.spacer_area = (
            domain.integrate(one * domain.ds(part, degree=4))
            for part in (Boundary.MEMBRANE, Boundary.SPACER)
        )
        problem = Problem(
            density=domain.constant(0.0),
            viscosity=one,
            diffusivity=None,
            mean_velocity=domain.constant(np.eye(count)[0] * self.box / self.volume),
        )
        self.setting = Setting(domain, problem, scheme, True, grad_div=domain.constant(_GRAD_DIV))
        self.system = System(self.setting, FLOW)
        self.state = self.system.state
        self.newton = Newton(self.system, _SETTINGS, chords=True)
        self.reached = 0.0
        """The ρUH/μ at which `state` is a solution."""

    @property
    def gradient(self) -> float:
        """G H²/(μU)."""
        own = self.state.drive.x.array[
            : self.state.drive.function_space.dofmap.index_map.size_local
        ]
        return -self.domain.comm.allreduce(float(own.sum()))

    def solve(self, inertia: float) -> None:
        """From the last solution; failing that, by way of velocities between."""
        if not self.system.y.norm():
            self.newton.converge(_REDUCTION)
        start = self.reached

        def attempt(fraction: float) -> bool:
            self.setting.problem.density.value = start + fraction * (inertia - start)
            return self.newton.converge(_REDUCTION).steps <= 6

        done = ramp(
            [self.system], attempt, "velocity", first_step=min(1, 100 / abs(inertia - start + 1e-9))
        )
        self.reached = start + done * (inertia - start)
        self.setting.problem.density.value = self.reached
        if done < 1:
            raise NoConvergenceError(
                f"no steady flow found beyond {100 * self.reached / inertia:.0f} % of this velocity; "
                "the flow is likely to be unsteady"
            )

    def leading_mode(self) -> Mode | None:
        velocities = cell_values(self.domain, self.state.u, self.setting.velocity_degree)
        return leading_mode(self.system, float(np.linalg.norm(velocities, axis=2).max()))
