"""A spacer, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import json
import logging
from collections.abc import Callable
from functools import partial
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from osmostudy.errors import SolveError, reason_of
from osmostudy.jobs.running import Run
from osmostudy.records import parquet
from osmostudy.records.fingerprint import code_hash, digest
from osmostudy.records.laws import LAWS, LAWS_SCHEMA
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.progress import Progress
from osmostudy.spacer import records, warnings
from osmostudy.spacer.adaptivity import Refinement
from osmostudy.spacer.cad.understanding import solid_of
from osmostudy.spacer.cell import Cell
from osmostudy.spacer.files import files_of
from osmostudy.spacer.fitting import Row, fitted_laws
from osmostudy.spacer.inputs import SpacerCase, SpacerJob
from osmostudy.spacer.measures import Measures, measures_of
from osmostudy.spacer.meshes import Meshes, Rung
from osmostudy.spacer.onset import find_onset
from osmostudy.spacer.outcome import Checkpoints, Outcome
from osmostudy.spacer.point import ON_A_FINER_MESH, Point
from osmostudy.spacer.quantities import outcome_of
from osmostudy.spacer.shape import Shape

log = logging.getLogger(__name__)

_WORTH_RESUMING = 30  # seconds


def solve(job: SpacerJob, run: Run) -> None:
    """It fails only if no velocity is solved. Rows and field files are in the file's order."""
    case, comm = job.case, run.comm
    is_known = case.operation.superficial_velocity is not None
    run.rows = [{"superficial_velocity": U if is_known else None} for U in case.operation.speeds]
    run.files = {LAWS: LAWS_SCHEMA.empty_table()}
    run.warnings.add(warnings.about_case(case))
    if case.spacer.file:
        run.warnings.add(on_root(comm, lambda: _shown(case.spacer, run.pictures)))
        run.drawn = [records.SOLID_FIGURE] if run.pictures else []

    sizes = on_root(comm, lambda: measures_of(case.spacer))
    given = case.superficial_velocities(sizes.porosity, sizes.hydraulic_diameter)
    if not case.operation.superficial_velocity:
        listed = " and ".join(f"{U:.4g}" for U in given)
        log.info(
            "at a porosity of %.4f, the superficial velocity is %s m/s", sizes.porosity, listed
        )
    meshes, progress = Meshes(case, comm), Progress()
    first = meshes.first()
    if not first.meshed.is_flat:
        run.warnings.add([warnings.NOT_FLAT])

    def cell_on(rung: Rung) -> Cell:
        return Cell(case, rung.meshed, sizes.porosity, comm, progress)

    outcomes = _outcomes(job, run, sizes, given, partial(Refinement, meshes, cell_on), first)
    rows = [outcome.row for outcome in outcomes]
    if not (solved := [outcome for outcome in outcomes if outcome.fields]):
        cure = f"; lower operation.{case.operation.speed_key}" * ("steady" in rows[0]["status"])
        raise SolveError(rows[0]["status"] + cure)
    onset = _onset(case, rows, run, partial(find_onset, meshes=meshes, rung=first, cell_on=cell_on))

    of_laws = run.warnings.lines.copy()
    for outcome in outcomes:
        row, name = outcome.row, f"{outcome.row['superficial_velocity']:.4g} m/s"
        row |= onset
        own = [*warnings.about_row(row, case), *[warnings.NOT_EASED] * (not outcome.is_eased)]
        for warning in own:
            log.warning("%s: %s", name, warning)
        row["warnings"] = "\n".join(run.warnings.lines + own)
        of_laws += [f"at {name}, {row['status']}"] * (row["status"] != CONVERGED)
    run.mesh_hash = solved[-1].mesh_hash
    laws = (law | run.provenance for law in _laws(case, solved, of_laws))
    run.files = {LAWS: parquet.rows(laws, LAWS_SCHEMA), **files_of(solved, given)}
    row_at = {row["superficial_velocity"]: row for row in rows}
    run.rows = [row_at[U] for U in given]


def _shown(shape: Shape, folder: Path | None) -> list[str]:
    """Describes and draws a user's solid before any solve, and returns the warnings about it."""
    solid = solid_of(shape)
    log.info(solid.description)
    if folder:
        # By name, so that a change to a plot reruns no solve.
        plots = import_module("osmostudy.spacer.report.plot_solid")
        plots.plot_solid(solid, shape.thickness, folder / records.SOLID_FIGURE)
        log.info("it is drawn in %s", folder / records.SOLID_FIGURE)
    return solid.warnings


def _outcomes(
    job: SpacerJob,
    run: Run,
    sizes: Measures,
    velocities: list[float],
    refinement: Callable[[Callable[[Point], None]], Refinement],
    first: Rung,
) -> list[Outcome]:
    """In order of velocity. Those that a killed run had finished are not solved again."""
    case, velocities = job.case, sorted(set(velocities))
    kept = (
        Checkpoints(run.unfinished, _identity(job, run), run.warnings) if run.unfinished else None
    )
    found = {U: on_root(run.comm, partial(kept.load, U)) for U in velocities} if kept else {}
    run.checkpoints += map(kept.path, velocities) if kept else ()
    outcomes = {U: outcome for U, outcome in found.items() if outcome}
    for U, outcome in outcomes.items():
        log.info("%.4g m/s was finished by an earlier run, and is taken from there", U)
        outcome.row["resumed"] = True

    def finish(point: Point) -> None:
        outcomes[point.velocity] = outcome = outcome_of(case, sizes, point)
        is_worth_it = run.watch.total() > _WORTH_RESUMING and _is_final(outcome, case)
        if kept and is_worth_it and run.comm.rank == 0:
            kept.save(outcome)

    unstable = [U for U, outcome in outcomes.items() if outcome.row.get("growth_rate", 0) > 0]
    points = [
        Point(U, is_above_onset=any(slower < U for slower in unstable))
        for U in velocities
        if U not in outcomes
    ]
    if points:
        refinement(finish).solve(points, first)
    return [outcomes[U] for U in velocities]


def _is_final(outcome: Outcome, case: SpacerCase) -> bool:
    """Tell whether a run with more memory would find the same, as a cluster's retry has more."""
    row = outcome.row
    lacks_a_mode = case.numerics.stability and not {"growth_rate", "time_step"} & set(row)
    has_failed = "memory" in row["status"] or ON_A_FINER_MESH in row["status"]
    return outcome.fields is not None and not (lacks_a_mode or has_failed)


def _identity(job: SpacerJob, run: Run) -> str:
    """All but the velocity that a row depends on."""
    inputs = job.inputs()
    inputs["operation"] = inputs["operation"]["concentration"]
    return digest(
        json.dumps(inputs, sort_keys=True).encode(),
        code_hash("spacer.job").encode(),
        *run.file_hashes,
    )


def _onset(case: SpacerCase, rows: list[Row], run: Run, find: Callable) -> Row:
    """Its columns, if two rows bracket it. The rows are in order of velocity."""
    known = [
        (
            case.inertia(U := row["superficial_velocity"]),
            row["growth_rate"] * case.spacer.thickness / U,
        )
        for row in rows
        if "growth_rate" in row
    ]
    bracket = next((dict(pair) for pair in pairwise(known) if pair[0][1] <= 0 < pair[1][1]), None)
    if not bracket:
        return {}
    try:
        onset = find(bracket)
    except Exception as error:  # the rows stand without it
        run.warnings.add([f"the onset was not found: {reason_of(error, run.comm.size)}"])
        return {}
    if onset.obstacle:
        run.warnings.add(
            [f"the onset is only known to {100 * onset.error:.2g} %: {onset.obstacle}"]
        )
    return {"onset_velocity": onset.inertia / case.inertia(1), "onset_error": onset.error}


def _laws(case: SpacerCase, solved: list[Outcome], lines: list[str]) -> list[Row]:
    rows, H = [outcome.row for outcome in solved], case.spacer.thickness
    assert solved[0].creeping_gradient
    diameter = rows[0]["hydraulic_diameter"] / H
    creeping = 2 * solved[0].creeping_gradient * rows[0]["porosity"] * diameter**2
    if all(row["schmidt_exponent"] is None for row in rows):
        lines = [*lines, "the exponent of Sc was not found, and is Lévêque's 1/3"]
        log.warning(lines[-1])
    text = "\n".join(line for line in lines if line != warnings.ABOUT_ROWS)
    common = {"kind": case.spacer.kind, "thickness": H, "warnings": text}
    return [law | common for law in fitted_laws(rows, creeping)]
