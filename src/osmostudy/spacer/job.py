"""A spacer, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
import math
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI

from osmostudy.errors import InputError, SolveError
from osmostudy.inputs.usual import understood
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable, remove_figures, replacing
from osmostudy.records.fields import write_fields
from osmostudy.records.laws import LAWS, LAWS_SCHEMA
from osmostudy.records.provenance import cost, provenance
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch
from osmostudy.spacer import doubts, records
from osmostudy.spacer.adaptivity import Point, Refinement
from osmostudy.spacer.fitting import Row, fitted_laws, onset_velocity
from osmostudy.spacer.inputs import MAX_VELOCITIES, SpacerCase, SpacerJob
from osmostudy.spacer.quantities import membrane_columns, quantities

log = logging.getLogger(__name__)


def run(job: SpacerJob, out: Path) -> None:
    """Earlier results in `out` stay until all the new ones are whole."""
    case, comm, watch = job.case, MPI.COMM_WORLD, Stopwatch()
    log.info(understood(case))
    on_root(comm, lambda: check_writable(out))
    warnings = [*job.unusual, *doubts.about_case(case)]
    for warning in warnings:
        log.warning(warning)
    refinement = Refinement(case, comm)
    try:
        refinement.run()
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from None

    points = refinement.points
    rows = _flagged([_row(case, point) for point in points])
    mesh_hash = next((p.solution.mesh_hash for p in points[::-1] if p.solution), None)
    origin = provenance("spacer", case.model_dump(mode="json"), mesh_hash, comm.size)
    spent = cost(watch, comm)
    for row in rows:
        own = list(doubts.about_row(row, case))
        for warning in own:
            log.warning("%.4g m/s: %s", row["superficial_velocity"], warning)
        row |= {"warnings": "\n".join(warnings + own), "changes": job.changes, **spent, **origin}
    laws = [law | origin for law in _laws(case, rows, refinement)]
    on_root(comm, lambda: _write(out, case, points, rows, laws))
    if not laws and not job.may_fail:
        raise SolveError(f"{points[0].status}; lower operation.superficial_velocity")


def _row(case: SpacerCase, point: Point) -> Row:
    row: Row = {"superficial_velocity": point.velocity, "status": point.status}
    if point.solution:
        row |= quantities(case, point.velocity, point.solution)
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


def _laws(case: SpacerCase, rows: list[Row], refinement: Refinement) -> list[Row]:
    if not (solved := [row for row in rows if "sherwood" in row]):
        return []
    H, first = case.spacer.thickness, solved[0]
    creeping = (
        2
        * refinement.creeping_gradient
        * first["porosity"]
        * (first["hydraulic_diameter"] / H) ** 2
    )
    laws = fitted_laws(solved, creeping, refinement.schmidt_exponent)
    return [law | {"kind": case.spacer.kind, "thickness": H} for law in laws]


def _write(
    out: Path, case: SpacerCase, points: list[Point], rows: list[Row], laws: list[Row]
) -> None:
    """Rows and field files are in the order of the file's velocities."""
    H, given = case.spacer.thickness, case.operation.superficial_velocity
    row_at = {row["superficial_velocity"]: row for row in rows}
    solved = {point.velocity: point.solution for point in points if point.solution}
    tables: dict[str, Any] = {}
    if solved:
        parts = [membrane_columns(case, *item) for item in solved.items()]
        membrane = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        tables[records.MEMBRANE] = parquet.table(membrane, records.MEMBRANE_SCHEMA)
        if strands := {axis: H * at for axis, at in solved[min(solved)].strands.items()}:
            tables[records.STRANDS] = parquet.table(strands, records.STRANDS_SCHEMA)
    tables[LAWS] = parquet.rows(laws, LAWS_SCHEMA)
    tables[records.SUMMARY] = parquet.rows((row_at[U] for U in given), records.SUMMARY_SCHEMA)
    fields = {records.FIELDS.format(given.index(U) + 1): U for U in solved}
    with replacing(*(out / name for name in [*fields, *tables])) as drafts:
        for draft, U in zip(drafts, fields.values(), strict=False):
            write_fields(solved[U].fields.scaled(H, U, case.properties[1] * U / H, 1), draft)
        for draft, table in zip(drafts[len(fields) :], tables.values(), strict=True):
            parquet.write(table, draft)
    earlier = [records.FIELDS.format(n + 1) for n in range(MAX_VELOCITIES)]
    for name in {*earlier, records.MEMBRANE, records.STRANDS} - {*fields, *tables}:
        (out / name).unlink(missing_ok=True)
    remove_figures(out, *records.FIGURES)
