"""A spacer, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
import math
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from osmostudy.errors import SolveError
from osmostudy.jobs.running import Run
from osmostudy.records import parquet
from osmostudy.records.fields import write_fields
from osmostudy.records.folder import Content
from osmostudy.records.laws import LAWS, LAWS_SCHEMA
from osmostudy.records.schemas import CONVERGED
from osmostudy.runtime.parallel import on_root
from osmostudy.spacer import records, warnings
from osmostudy.spacer.adaptivity import Refinement
from osmostudy.spacer.cad.understanding import solid_of
from osmostudy.spacer.fitting import Row, fitted_laws, onset_velocity
from osmostudy.spacer.inputs import SpacerCase, SpacerJob
from osmostudy.spacer.level import Point
from osmostudy.spacer.measures import Measures, measures_of
from osmostudy.spacer.quantities import Solution, membrane_columns, quantities
from osmostudy.spacer.shape import Shape

log = logging.getLogger(__name__)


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
    refinement = Refinement(case, sizes, given, comm)
    refinement.run()
    points = refinement.points
    if not (solved := {point.velocity: point.solution for point in points if point.solution}):
        cure = f"; lower operation.{case.operation.speed_key}" * ("steady" in points[0].status)
        raise SolveError(points[0].status + cure)

    rows, of_laws = (
        _flagged([_row(case, sizes, point) for point in points]),
        run.warnings.lines.copy(),
    )
    for row, point in zip(rows, points, strict=True):
        own, name = list(warnings.about_row(row, case)), f"{point.velocity:.4g} m/s"
        own += [warnings.NOT_EASED] * (not point.is_eased)
        for warning in own:
            log.warning("%s: %s", name, warning)
        row["warnings"] = "\n".join(run.warnings.lines + own)
        of_laws += [f"at {name}, {row['status']}"] * (row["status"] != CONVERGED)
    run.mesh_hash = solved[max(solved)].mesh_hash
    laws = (law | run.provenance for law in _laws(case, rows, refinement, of_laws))
    run.files = {LAWS: parquet.rows(laws, LAWS_SCHEMA), **_files(case, solved, given)}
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


def _row(case: SpacerCase, sizes: Measures, point: Point) -> Row:
    row: Row = {"superficial_velocity": point.velocity, "status": point.status}
    if point.solution:
        row |= quantities(case, sizes, point.velocity, point.solution)
        row["estimated_error"] = point.estimate
    if point.solution and point.mode:
        rate = point.velocity / case.spacer.thickness
        row |= {name: value * rate for name, value in point.mode._asdict().items()}
    return row


def _flagged(rows: list[Row]) -> list[Row]:
    """The first unstable row, and all above it."""
    onset = onset_velocity(rows)
    unstable = [row["superficial_velocity"] for row in rows if row.get("growth_rate", 0) > 0]
    for row in rows:
        is_above = row["superficial_velocity"] >= min(unstable, default=math.inf)
        row["onset_velocity"] = onset
        row["above_onset"] = is_above if is_above or "growth_rate" in row else None
    return rows


def _laws(case: SpacerCase, rows: list[Row], refinement: Refinement, lines: list[str]) -> list[Row]:
    solved, exponent = [row for row in rows if "sherwood" in row], refinement.schmidt_exponent
    H, first = case.spacer.thickness, solved[0]
    assert refinement.creeping_gradient
    diameter = first["hydraulic_diameter"] / H
    creeping = 2 * refinement.creeping_gradient * first["porosity"] * diameter**2
    if exponent is None:
        exponent = 1 / 3
        lines = [*lines, "the exponent of Sc was not found, and is Lévêque's 1/3"]
        log.warning(lines[-1])
    text = "\n".join(line for line in lines if line != warnings.ABOUT_ROWS)
    common = {"kind": case.spacer.kind, "thickness": H, "warnings": text}
    return [law | common for law in fitted_laws(solved, creeping, exponent)]


def _files(
    case: SpacerCase, solved: dict[float, Solution], given: list[float]
) -> dict[str, Content]:
    H, mu = case.spacer.thickness, case.properties[1]
    files: dict[str, Content] = {
        records.FIELDS.format(given.index(U) + 1): partial(
            write_fields, solution.fields.scaled(H, U, mu * U / H, 1)
        )
        for U, solution in solved.items()
    }
    parts = [membrane_columns(case, *item) for item in solved.items()]
    membrane = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    files[records.MEMBRANE] = parquet.table(membrane, records.MEMBRANE_SCHEMA)
    if strands := {axis: H * at for axis, at in solved[min(solved)].strands.items()}:
        files[records.STRANDS] = parquet.table(strands, records.STRANDS_SCHEMA)
    return files
