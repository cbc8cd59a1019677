"""A spacer, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from mpi4py import MPI

from osmostudy.errors import SolveError, reason_of
from osmostudy.inputs.usual import understood
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable
from osmostudy.records.fields import write_fields
from osmostudy.records.folder import Content, write_folder
from osmostudy.records.laws import LAWS, LAWS_SCHEMA
from osmostudy.records.provenance import cost, provenance
from osmostudy.records.schemas import CONVERGED
from osmostudy.records.warnings import Warnings
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch
from osmostudy.spacer import doubts, records
from osmostudy.spacer.adaptivity import Refinement
from osmostudy.spacer.cad.understanding import Solid, solid_of
from osmostudy.spacer.fitting import Row, fitted_laws, onset_velocity
from osmostudy.spacer.inputs import MAX_VELOCITIES, SpacerCase, SpacerJob
from osmostudy.spacer.level import Point
from osmostudy.spacer.measures import Measures, measures_of
from osmostudy.spacer.quantities import Solution, membrane_columns, quantities
from osmostudy.spacer.shape import Shape

log = logging.getLogger(__name__)


type Drawing = Callable[[Solid, float, Path], None]


def run(job: SpacerJob, out: Path, draw: Drawing | None = None) -> None:
    """Earlier results in `out` stay until all the new ones are whole, and some velocity is solved.

    `draw` pictures a user's solid, before any solve.
    """
    case, comm, watch, warnings = job.case, MPI.COMM_WORLD, Stopwatch(), Warnings(log)
    log.info(understood(case))
    on_root(comm, lambda: check_writable(out))
    warnings.add([*job.unusual, *doubts.about_case(case)])
    try:
        if case.spacer.file:
            warnings.add(on_root(comm, lambda: _shown(case.spacer, out, draw)))
        rows, laws, files, mesh_hash = _results(case, warnings, comm)
    except Exception as error:
        if not job.may_fail:
            raise job.blamed(error) from None
        failure = {"status": reason_of(error, comm.size), "warnings": warnings.text}
        is_known = case.operation.superficial_velocity is not None
        rows = [
            failure | {"superficial_velocity": speed if is_known else None}
            for speed in case.operation.speeds
        ]
        laws, files, mesh_hash = [], {}, None
    origin = provenance("spacer", case.model_dump(mode="json"), mesh_hash, comm.size)
    ending = {"changes": job.changes, **cost(watch, comm), **origin}
    files[LAWS] = parquet.rows((law | origin for law in laws), LAWS_SCHEMA)
    files[records.SUMMARY] = parquet.rows((row | ending for row in rows), records.SUMMARY_SCHEMA)
    others = [records.FIELDS.format(n + 1) for n in range(MAX_VELOCITIES)]
    others += [records.MEMBRANE, records.STRANDS, *records.FIGURES]
    others += [records.SOLID_FIGURE] * (not (case.spacer.file and draw))
    on_root(comm, lambda: write_folder(out, files, others))


def _shown(shape: Shape, out: Path, draw: Drawing | None) -> list[str]:
    """Returns the warnings about the solid."""
    solid = solid_of(shape)
    log.info(solid.description)
    if draw:
        draw(solid, shape.thickness, out / records.SOLID_FIGURE)
        log.info("it is drawn in %s", out / records.SOLID_FIGURE)
    return solid.warnings


def _results(
    case: SpacerCase, warnings: Warnings, comm: MPI.Comm
) -> tuple[list[Row], list[Row], dict[str, Content], str]:
    """Rows and field files are in the order of the file's velocities."""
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

    rows, of_laws = _flagged([_row(case, sizes, point) for point in points]), warnings.lines.copy()
    for row, point in zip(rows, points, strict=True):
        own, name = list(doubts.about_row(row, case)), f"{point.velocity:.4g} m/s"
        own += [doubts.NOT_EASED] * (not point.is_eased)
        for warning in own:
            log.warning("%s: %s", name, warning)
        row["warnings"] = "\n".join(warnings.lines + own)
        of_laws += [f"at {name}, {row['status']}"] * (row["status"] != CONVERGED)
    row_at = {row["superficial_velocity"]: row for row in rows}
    laws = _laws(case, rows, refinement, of_laws)
    return (
        [row_at[U] for U in given],
        laws,
        _files(case, solved, given),
        solved[max(solved)].mesh_hash,
    )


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


def _laws(
    case: SpacerCase, rows: list[Row], refinement: Refinement, warnings: list[str]
) -> list[Row]:
    solved, exponent = [row for row in rows if "sherwood" in row], refinement.schmidt_exponent
    H, first = case.spacer.thickness, solved[0]
    assert refinement.creeping_gradient
    diameter = first["hydraulic_diameter"] / H
    creeping = 2 * refinement.creeping_gradient * first["porosity"] * diameter**2
    if exponent is None:
        exponent = 1 / 3
        warnings = [*warnings, "the exponent of Sc was not found, and is Lévêque's 1/3"]
        log.warning(warnings[-1])
    text = "\n".join(line for line in warnings if line != doubts.ABOUT_ROWS)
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
