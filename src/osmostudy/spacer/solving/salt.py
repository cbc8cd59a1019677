"""Fully developed mass transfer in one cell, when the same flux q enters all the open membrane.

θ is in units of qH/D, and the velocity in units of D/H, so only the wind changes between solves.
"""

import logging
import math
from functools import partial
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from ufl import dot, grad

from osmostudy.discretisation.equation import Kind, Term
from osmostudy.discretisation.fields import THETA
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.scalar_conditions import TotalFlux
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.discretisation.transport import TRANSPORT, Transport, production
from osmostudy.inputs.solver import SolverSettings
from osmostudy.meshing.data import Boundary
from osmostudy.runtime.progress import OnProgress
from osmostudy.solvers.direct import free_unused_matrices
from osmostudy.solvers.newton import Newton
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.periodic import PeriodicState
from osmostudy.spacer.records import FRAMES
from osmostudy.spacer.resources import OTHER_SCHMIDT
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.terms import mean_gradient

log = logging.getLogger(__name__)

_SETTINGS = SolverSettings(tolerance=1e-14, max_newton_steps=8)

_TOLERANCE = 3e-5  # of θ. At 1e-3, k can be off by a hundredth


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
        self.flow, self.degree, domain = flow, degree, flow.domain
        free_unused_matrices(domain.comm)
        self.wind = fem.Function(winds)
        self.slope = domain.constant(np.zeros(domain.dimension))
        influx = domain.constant(-1.0)
        without_source = (term for term in TRANSPORT if term.form is not production)
        equation = Transport(
            diffusivity=domain.constant(1.0),
            source=lambda f: -dot(f.u, self.slope),  # for SUPG; `mean_gradient` is its term
            terms=(*without_source, Term(Kind.NONLINEAR, partial(mean_gradient, self.slope))),
            conditions=(TotalFlux((Boundary.MEMBRANE,), lambda _: influx),),
            is_pinned=not is_stored,  # in time, θ's past sets its level
        ).with_supg()
        self.discretisation = flow.discretisation.for_scalars(domain, degree)
        self.system = System(self.discretisation, Model(scalars={THETA: equation}, wind=self.wind))
        self.theta = self.system.state.theta
        self.newton = Newton(self.system, _SETTINGS, chords=True, is_linear=True, low_rank=True)
        self._dx = domain.dx(self.discretisation.scheme.u.degree + degree + 1)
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
        domain, degree = self.flow.domain, self.degree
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


class PeriodicWind(NamedTuple):
    """The divergence-free flows at the ends of equal steps, which then start over."""

    winds: NDArray
    times: NDArray
    """The times at which the march had them, in H/U."""
    period: float

    def with_double_steps(self) -> "PeriodicWind":
        return PeriodicWind(self.winds[1::2], self.times[1::2], self.period)

    def halves(self) -> list["PeriodicWind"]:
        parts = zip(np.split(self.winds, 2), np.split(self.times, 2), strict=True)
        return [PeriodicWind(*part, self.period / 2) for part in parts]


class StirredSalt(CellSalt):
    """A solver whose `theta`, `bulk` and `wind` are means over time after `settle`."""

    def __init__(
        self,
        flow: CellFlow,
        winds: fem.FunctionSpace,
        degree: int,
        guess: fem.Function | None = None,
    ) -> None:
        super().__init__(flow, winds, degree, is_stored=True)
        self.frames: dict[float, fem.Function] = {}
        """The excess of θ over the bulk's, at some times."""
        self.last = self.theta.copy()
        """The θ at the period's end, from which the next search starts."""
        if guess is not None:
            self.last.interpolate(guess)

    def settle(
        self, periodic: PeriodicWind, peclet: float, on_progress: OnProgress = lambda _: None
    ) -> SaltSolution:
        count, mean = len(periodic.winds), periodic.winds.mean(axis=0)

        def set_phase(number: int | None) -> None:
            self.carry_by(peclet * (mean if number is None else periodic.winds[number]))
            on_progress((number or 0) / count / 2)

        self.system.y.zeroEntries()
        state = PeriodicState(self.system, set_phase, count, periodic.period / peclet)
        self.theta.x.array[:] = self.last.x.array
        self.system.start_from_state()
        state.solve(_TOLERANCE, lambda share: on_progress((1 + share) / 2))
        total, bulks, self.frames = 0 * self.theta.x.array, [], {}
        for number, y in enumerate(state.states()):
            self.system.update_state(y)
            self.carry_by(peclet * periodic.winds[number])
            total += self.theta.x.array
            bulks.append(self.flow_weighted_mean())
            if number % max(1, count // FRAMES) == 0:
                self.bulk = bulks[-1]
                self.frames[periodic.times[number]] = self.excess()
        state.close()
        self.last = self.theta.copy()
        self.carry_by(peclet * mean)
        self.theta.x.array[:], self.bulk = total / count, float(np.mean(bulks))
        found = self.solution()
        how = f"stirred in {count} steps for {state.periods} periods"
        log.info("salt of %d unknowns, %s: kH/D = %.5g", self.system.size, how, found.k)
        return found
