"""The way to a manufactured problem's solution: from rest, by continuation, or from its fields."""

import logging
from typing import NamedTuple

import numpy as np

from osmostudy.discretisation.essential import interpolated
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import NoConvergenceError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.paper.discrete_problem import DiscreteProblem
from osmostudy.paper.manufactured import Coefficients
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.records.schemas import BY_CONTINUATION, FROM_EXACT_FIELDS, FROM_REST
from osmostudy.solvers.continuation import ramp
from osmostudy.solvers.linear import AFTER_A_STALL
from osmostudy.solvers.newton import Effort
from osmostudy.solvers.solve import assemble, solve
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_STAGE_STEPS, _EASY_STEPS = 10, 5  # of Newton's method
_ROUNDING = 2e-15  # of a residual, beside the load


class Route(NamedTuple):
    start: str
    effort: Effort
    """Of all attempts, the failed ones too."""
    warnings: list[str]


class Attempts:
    """Leaves the solution in `system.state`."""

    def __init__(self, problem: DiscreteProblem, system: System, settings: SolverSettings) -> None:
        self._problem, self._system, self._settings = problem, system, settings
        self._effort, self._warnings = Effort(0, 0, ""), list[str]()
        if problem.case != ProblemCase():
            self._fit_tolerance()

    def _fit_tolerance(self) -> None:
        """It suits data of about unit size. Tiny ones meet it unsolved, and huge ones never do."""
        system, asked = self._system, self._settings.tolerance
        size = system.comm.allreduce(np.sum((system.scale * system.load) ** 2)) ** 0.5 or 1.0
        tolerance = max(asked * min(1, 100 * size), _ROUNDING * size)
        if tolerance > asked:
            self._warnings.append(
                f"the data are so large that rounding allows a tolerance of only {tolerance:.0e}"
            )
        self._settings = self._settings.model_copy(update={"tolerance": tolerance})

    def run(self) -> Route:
        """The paper's own problem gets no second try, as its tables count the steps from rest."""
        try:
            self._solve(self._system, self._settings)
            return self._route(FROM_REST)
        except NoConvergenceError as error:
            if self._problem.case == ProblemCase():
                raise
            failed = f"the solve failed from rest, in {error.steps} steps"
            log.info("%s", error)
        if way := self._by_continuation():
            return self._route(BY_CONTINUATION, f"{failed}, and was continued from {way}")
        log.info("starting from the exact fields")
        exact, spaces = self._problem.exact, self._system.spaces
        fields = {field: interpolated(spaces[field], given) for field, given in enumerate(exact)}
        try:
            self._solve(self._system, self._settings, Fields.of(fields))
        except NoConvergenceError as error:
            raise NoConvergenceError(
                f"{error}, though it began at the exact fields; continuation and a start from "
                "rest failed too"
            ) from None
        return self._route(
            FROM_EXACT_FIELDS,
            f"{failed}, and continuation did not reach it either. It began at the exact fields, "
            "so it shows that a discrete solution lies near them, and not that one can be found",
        )

    def _route(self, start: str, *detour: str) -> Route:
        return Route(start, self._effort, [*detour, *self._warnings])

    def _by_continuation(self) -> str | None:
        """From Reynolds and Péclet numbers of one. Says from which coefficients, if it arrives."""
        case, mesh = self._problem.case, self._problem.domain.data
        own, values = Coefficients.of(case), case.values(mesh.points.T)
        # The membrane's law turns θ into a velocity too.
        speed = max(np.abs(np.ma.masked_invalid(values[field])).max() for field in ("u", "theta"))
        speed *= np.ptp(mesh.points, axis=0).max()
        easy = own._replace(
            viscosity=max(own.viscosity, own.density * speed),
            diffusivity=max(own.diffusivity, speed),
        )
        if easy == own:
            return None
        hurried = self._settings.model_copy(
            update={"max_newton_steps": min(_STAGE_STEPS, self._settings.max_newton_steps)}
        )
        last: Fields | None = None

        def attempt(fraction: float) -> bool:
            nonlocal last
            between = (a ** (1 - fraction) * b**fraction for a, b in zip(easy, own, strict=True))
            stage = self._system
            if fraction < 1:
                stage = assemble(self._problem.setting(Coefficients(*between)), self._settings)
            steps, last = self._solve(stage, hurried, last), stage.state
            return steps <= _EASY_STEPS

        try:
            attempt(0)
        except NoConvergenceError:
            return None
        if ramp([], attempt, "viscosity and diffusivity") < 1:
            return None
        changed = zip(own._fields, easy, own, strict=True)
        return " and ".join(f"a {name} of {a:.3g}" for name, a, b in changed if a != b)

    def _solve(self, system: System, settings: SolverSettings, start: Fields | None = None) -> int:
        """Returns the steps that it took."""
        if start:
            for field, function in system.state.present().items():
                function.x.array[:] = 0 if start[field] is None else start[field].x.array
            system.start_from_state()
        try:
            effort = solve(system, settings)
        except NoConvergenceError as error:
            self._count(Effort(error.steps, error.linear_iterations, self._effort.solver))
            raise
        self._count(effort)
        return effort.steps

    def _count(self, effort: Effort) -> None:
        steps, iterations, solver = self._effort
        solver = solver if solver == AFTER_A_STALL else effort.solver
        self._effort = Effort(steps + effort.steps, iterations + effort.linear_iterations, solver)
