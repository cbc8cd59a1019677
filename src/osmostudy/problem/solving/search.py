"""The search for the solution to record: where it starts, and whether it can be trusted."""

from collections.abc import Callable, Sequence

from osmostudy.discretisation.fields import Fields
from osmostudy.meshing.data import MeshData
from osmostudy.problem.definition.geometry import Geometry
from osmostudy.problem.inputs import ProblemJob
from osmostudy.problem.solving.strategy import Outcome, SolverStrategy
from osmostudy.problem.solving.verdict import Verdict
from osmostudy.records.schemas import UNRESOLVED


class Search:
    """The search on the last of a job's `meshes`. It leaves the solution in the system's state."""

    outcome: Outcome
    """Where the solve started and what it took, once it has been made."""

    def __init__(
        self,
        job: ProblemJob,
        geometry: Geometry,
        meshes: Sequence[MeshData],
        strategy: SolverStrategy,
    ) -> None:
        self._job, self._strategy, self._stages = job, strategy, None
        if not strategy.problem.exact or job.case.initial or job.restart:
            from osmostudy.problem.solving.stages import Stages  # which loads SLEPc

            self._stages = Stages(job, geometry, meshes, strategy)

    def solve(self, coarser: Fields | None) -> None:
        """Find a solution, given that on the mesh before if this one is adapted."""
        if self._stages is None:
            self.outcome = self._strategy.run()
            return
        from osmostudy.problem.solving.branches import solve_from_start

        coarser = None if self._strategy.problem.exact else coarser
        self.outcome = solve_from_start(self._stages, self._job.earlier_fields, coarser)

    def verdict(self, unresolved: Callable[[], list[str]]) -> Verdict:
        """Judge the solution. Without exact fields, a stable one may take its place.

        `unresolved` returns the reasons why the present fields cannot be trusted.
        """
        verdict, reasons = Verdict(), unresolved()
        if not (reasons or self._stages is None or self._strategy.problem.exact):
            from osmostudy.problem.solving.stable_solution import stabilise

            verdict = stabilise(self._stages)
            self.outcome = self.outcome._replace(effort=self._strategy.effort)
            reasons = unresolved() if "start" in verdict.columns else []
        if reasons:
            return verdict._replace(status=UNRESOLVED, warnings=(*verdict.warnings, *reasons))
        return verdict
