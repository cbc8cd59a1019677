"""The way to a problem's solution: from rest, by continuation, or from any exact fields."""

import logging
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.interpolation import interpolated
from osmostudy.discretisation.spaces import owned_values
from osmostudy.errors import NoConvergenceError, SolveError
from osmostudy.inputs.solver import SolverSettings
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.solving.discrete_problem import DiscreteProblem
from osmostudy.problem.solving.starts import start_at
from osmostudy.records.schemas import (
    BY_CONTINUATION,
    FROM_A_COARSER_MESH,
    FROM_EXACT_FIELDS,
    FROM_REST,
)
from osmostudy.runtime.parallel import concatenated
from osmostudy.solvers.continuation import continuation
from osmostudy.solvers.linear import AFTER_A_STALL
from osmostudy.solvers.newton import Effort
from osmostudy.solvers.solve import solve
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)

_STAGE_STEPS, _EASY_STEPS = 10, 5  # of Newton's method
_ROUNDING = 2e-15  # of a residual, beside the load
_LEAST_SHARE = 1e-7  # the least that is asked of a residual, beside its own field
# A solution this near the exact fields needs no check. Two this near each other are one root.
_NEAR, _SAME = 0.01, 1e-3


class Outcome(NamedTuple):
    """Where the successful solve started, and what all attempts took."""

    start: str
    effort: Effort
    warnings: list[str]


class Root(NamedTuple):
    """A solution of the discrete equations, and what it took to find."""

    y: NDArray
    fields: Fields
    effort: Effort


class SolverStrategy:
    """The search for a root, the nearest to any exact fields. It is left in `system.state`."""

    def __init__(self, problem: DiscreteProblem, system: System, settings: SolverSettings) -> None:
        self.problem, self.system, self._settings = problem, system, settings
        self.effort, self._warnings = Effort(0, 0, ""), list[str]()
        self._is_the_papers = problem.case.is_the_papers
        self._share = None if self._is_the_papers else max(_LEAST_SHARE, 100 * settings.tolerance)
        if not self._is_the_papers:
            self._fit_tolerance()

    def _fit_tolerance(self) -> None:
        """Fit the tolerance to the data: tiny ones would meet it unsolved, and huge ones never."""
        system, asked = self.system, self._settings.tolerance
        size = system.comm.allreduce(np.sum((system.scale * system.load) ** 2)) ** 0.5
        if system.forms.general or not self.problem.exact:  # which may hold all that drives it
            system.residual(system.y, at_rest := system.y.duplicate(), at_rest=True)
            size = max(size, at_rest.norm())
        size = size or 1.0
        # If the fluid at rest is the solution already, that size is only one of rounding errors.
        of_rest = _ROUNDING * system.comm.allreduce(np.sum(system.scaled() ** 2)) ** 0.5
        tolerance = max(min(asked, max(100 * size * asked, of_rest)), _ROUNDING * size)
        if tolerance > asked:
            limit = f"rounding allows a tolerance of only {tolerance:.0e}"
            self._warnings.append(f"the data are so large that {limit}")
        self._settings = self._settings.model_copy(update={"tolerance": tolerance})

    @property
    def tolerance(self) -> float:
        return self._settings.tolerance

    def solve_from(self, start: Fields) -> None:
        """Make one solve from functions in the system's spaces, or raise a SolveError."""
        self._solve(self.system, self._settings, start)

    def run(self, start: Fields | None = None, name: str = FROM_A_COARSER_MESH) -> Outcome:
        """Find the root, at first from a `start` if there is one. `name` is for the record.

        The paper's problem gets one try, as its tables count steps from rest.
        """
        if start:
            with suppress(NoConvergenceError):
                self.solve_from(start)
                if not self._distance_of_another_root():
                    return self.outcome(name)
            if name != FROM_A_COARSER_MESH:
                near = " near the exact fields" if self.problem.exact else ""
                self._warnings.append(
                    f"`initial` led to no solution{near}, so the solve began again from rest"
                )
            self.system.move_to(0 * self.system.y.array_r)
        try:
            self._solve(self.system, self._settings)
        except NoConvergenceError as error:
            if self._is_the_papers:
                raise
            failed = f"the solve failed from rest, in {error.steps} steps"
            log.info("%s", reason := str(error))
        else:
            if self._is_the_papers or not (distance := self._distance_of_another_root()):
                return self.outcome(FROM_REST)
            failed = (
                f"from rest the solve reached another root, {100 * distance:.0f} % from the exact "
                "fields, as the equations have more than one solution. It was set aside"
            )
        if (way := self._by_continuation()) and not self._distance_of_another_root():
            detour = f"{failed}, and the solve was continued from {way}"
            return self.outcome(BY_CONTINUATION, detour)
        if not self.problem.exact:
            tried = ", and continuation from a larger viscosity and diffusivity failed too"
            raise NoConvergenceError(
                f"{reason}{tried if self._continuation_factors else ''}; try a finer mesh, but "
                "there may be no steady solution"
            )
        if isinstance(root := self._root_from_exact_fields, SolveError):
            others = "continuation and a start from rest failed too"
            raise type(root)(f"{root}, though it began at the exact fields; {others}")
        self.system.move_to(root.y)
        self._count(root.effort)
        return self.outcome(
            FROM_EXACT_FIELDS,
            f"{failed}, and continuation did not reach a solution near the exact fields. The solve "
            "began at those, so it shows that one lies near them, and not that one can be found",
        )

    @cached_property
    def _exact(self) -> Fields:
        spaces, exact = self.system.spaces, self.problem.exact or Fields()
        return Fields({name: interpolated(spaces[name], exact[name]) for name in exact})

    @cached_property
    def _root_from_exact_fields(self) -> Root | SolveError:
        """Solve from the exact fields. That effort counts only if this root is recorded."""
        log.info("starting from the exact fields")
        system = self.system
        start_at(system, self._exact)
        try:
            effort = solve(system, self._settings, self._share)
        except SolveError as error:
            return error
        return Root(system.y.array_r.copy(), system.state.copy(), effort)

    def _distance_of_another_root(self) -> float | None:
        """Return how far the state is from the exact fields, if a different root is nearer."""
        if not self.problem.exact:
            return None
        y, found = self.system.y.array_r.copy(), self.system.state.copy()
        if (distance := self._distance(found, self._exact)) < _NEAR:
            return None
        root = self._root_from_exact_fields
        self.system.move_to(y)
        if isinstance(root, SolveError):
            self._warnings.append(
                f"the solution is {100 * distance:.0f} % from the exact fields, and a start at "
                "those found none, so it may be another root; check it on a finer mesh"
            )
            return None
        is_another = self._distance(found, root.fields) > _SAME
        is_nearer = self._distance(root.fields, self._exact) < distance
        return distance if is_another and is_nearer else None

    def _distance(self, one: Fields, other: Fields) -> float:
        """Return the largest difference in u or in a scalar, over the exact field's size.

        A scalar's size is that of its variation. No size counts as less than a thousandth of the
        largest, so that a field that is zero has one.
        """

        def values(fields: Fields, field: str) -> NDArray:
            owned = owned_values(fields[field])
            return concatenated(self.system.comm, owned)

        names = list(self.system.model.equations)
        u, *scalars = (values(self._exact, name) for name in names)
        sizes = np.array([np.sqrt(np.mean(u**2)), *map(np.std, scalars)])
        gaps = [np.sqrt(np.mean((values(one, f) - values(other, f)) ** 2)) for f in names]
        return float(np.max(gaps / np.maximum(sizes, 1e-3 * sizes.max() or 1)))

    def outcome(self, start: str, *detour: str) -> Outcome:
        """Return what all solves so far took, with the name of the start that succeeded."""
        return Outcome(start, self.effort, [*detour, *self._warnings])

    @cached_property
    def _samples(self) -> Samples:
        return Samples(self.problem.case, self.problem.domain.data, self.problem.domain.names)

    @cached_property
    def _continuation_factors(self) -> dict[str, float]:
        """The Reynolds and Péclet numbers that exceed one, by the key of their coefficient."""
        case, samples = self.problem.case, self._samples
        keys = "viscosity", *(case.key_of(name, "diffusivity") for name in case.scalar_names)
        speed = samples.speed() * np.ptp(samples.mesh.points, axis=0).max()
        numbers = {key: speed / samples.typical(key) for key in keys}
        numbers["viscosity"] *= case.density
        return {key: number for key, number in numbers.items() if number > 1}

    def _by_continuation(self) -> str | None:
        """Continue from Reynolds and Péclet numbers of one, and say from where if it arrives."""
        if not (factors := self._continuation_factors):
            return None
        most = min(_STAGE_STEPS, self._settings.max_newton_steps)
        hurried = self._settings.model_copy(update={"max_newton_steps": most})
        last: Fields | None = None

        def attempt(fraction: float) -> bool:
            nonlocal last
            between = {key: factor ** (1 - fraction) for key, factor in factors.items()}
            stage = self.system
            if fraction < 1:
                stage = System(stage.discretisation, self.problem.model(between), self._settings)
            steps, last = self._solve(stage, hurried, last), stage.state
            return steps <= _EASY_STEPS

        try:
            attempt(0)
        except NoConvergenceError:
            return None
        if continuation([], attempt, "viscosity and diffusivity") < 1:
            return None
        starts = {key: factor * self._samples.typical(key) for key, factor in factors.items()}
        return " and ".join(f"a {key} of {value:.3g}" for key, value in starts.items())

    def _solve(self, system: System, settings: SolverSettings, start: Fields | None = None) -> int:
        """Solve, and return the steps that it took."""
        if start:
            start_at(system, start)
        try:
            effort = solve(system, settings, self._share)
        except NoConvergenceError as error:
            self._count(Effort(error.steps, error.linear_iterations, self.effort.solver))
            raise
        self._count(effort)
        return effort.steps

    def _count(self, effort: Effort) -> None:
        steps, iterations, solver = self.effort
        solver = solver if solver == AFTER_A_STALL else effort.solver
        self.effort = Effort(steps + effort.steps, iterations + effort.linear_iterations, solver)
