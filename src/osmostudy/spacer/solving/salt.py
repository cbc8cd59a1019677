"""Fully developed mass transfer in one cell, when the same flux q enters all the open membrane.

θ is in units of qH/D, and the velocity in units of D/H, so only the wind changes between solves.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from ufl import dot, grad

from osmostudy.discretisation.spaces import SALT, function_space, set_cell_values
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary
from osmostudy.physics.problem import Problem
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.system import System
from osmostudy.spacer.resources import OTHER_SCHMIDT
from osmostudy.spacer.solving.flow import CellFlow

_SETTINGS = SolverSettings(tolerance=1e-14, max_newton_steps=8)


class SaltSolution(NamedTuple):
    """What one solve of the salt gives."""

    degree: int
    k: float
    """The mass transfer coefficient, in units of D/H."""
    excess: fem.Function
    """The excess of θ over the bulk's."""

    def schmidt_exponent(self, at_other_schmidt: "SaltSolution") -> float:
        return math.log(at_other_schmidt.k / self.k, OTHER_SCHMIDT)


class CellSalt:
    """A solver for the periodic part, θ − σx, where the slope σ carries off what enters."""

    def __init__(
        self, flow: CellFlow, winds: fem.FunctionSpace, degree: int, *, is_stored: bool = False
    ) -> None:
        self.flow, domain = flow, flow.domain
        free_unused_matrices(domain.comm)
        self.wind = fem.Function(winds)
        self.slope = domain.constant(np.zeros(domain.dimension))
        influx = domain.constant(-1.0)
        problem = Problem(
            density=None,
            viscosity=None,
            diffusivity=domain.constant(1.0),
            salt_passage=lambda _: influx,
            mean_concentration_gradient=self.slope,
        )
        scheme = flow.setting.scheme.model_copy(update={"salt": f"P{degree}"})
        self.setting = replace(
            flow.setting,
            problem=problem,
            scheme=scheme,
            streamline_diffusion=True,
            is_salt_stored=is_stored,
        )
        self.system = System(self.setting, SALT, wind=self.wind)
        self.theta = self.system.state.theta
        self.newton = Newton(self.system, _SETTINGS, chords=True, is_linear=True, low_rank=True)
        self._dx = domain.dx(flow.setting.velocity_degree + self.setting.salt_degree + 1)
        self._carried, self.bulk = 0.0, 0.0
        """The mean of `theta`, weighted by the flow."""

    def solve(self, wind: NDArray, peclet: float) -> SaltSolution:
        """Solve for the values of a divergence-free flow whose superficial velocity is 1."""
        self.carry_by(peclet * wind)
        self.system.y.zeroEntries()  # so that the first residual is the whole load
        self.newton.converge(1e-6)
        self.bulk = self.flow_weighted_mean()
        return self.solution()

    def carry_by(self, wind: NDArray) -> None:
        self.wind.x.array[:] = wind
        self._carried = self.flow.domain.integrate(self.wind[0] * self._dx)
        self.slope.value[0] = self.flow.open_area / self._carried

    def flow_weighted_mean(self) -> float:
        return self.flow.domain.integrate(self.theta * self.wind[0] * self._dx) / self._carried

    def solution(self) -> SaltSolution:
        domain, degree = self.flow.domain, self.setting.salt_degree
        wall = domain.integrate(self.theta * domain.ds(Boundary.MEMBRANE, degree=degree + 2))
        return SaltSolution(degree, 1 / (wall / self.flow.open_area - self.bulk), self.excess())

    def excess(self) -> fem.Function:
        """Return a copy of θ, over the bulk's."""
        excess = self.theta.copy()
        excess.x.array[:] -= self.bulk
        return excess

    def imbalance(self) -> float:
        """Compare what leaves through the cell's sides with what enters through the membranes.

        `jump` rises by the period's x across each side, in the cells that touch it. So only a wind
        without divergence or leaks makes this agree with the mean over the cell, which set σ.
        """
        domain, mesh = self.flow.domain, self.flow.domain.data
        assert mesh.nodes is not None
        jump = fem.Function(function_space(domain.mesh, "DG1"))
        corners = mesh.nodes[:, : mesh.dimension + 1, 0]
        set_cell_values(domain, jump, corners - mesh.points[mesh.cells, 0])
        through_sides = domain.integrate(dot(self.wind, grad(jump)) * self._dx)
        return abs(self.slope.value[0] * through_sides / self.flow.open_area - 1)
