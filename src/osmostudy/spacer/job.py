"""A spacer, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from functools import partial
from importlib import import_module
from itertools import pairwise

from osmostudy.errors import InputError, NoConvergenceError, SolveError, reason_of
from osmostudy.jobs.running import Row, Run
from osmostudy.records import parquet
from osmostudy.records.schemas import LAWS, LAWS_SCHEMA
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.progress import DESCRIPTION, Progress
from osmostudy.spacer import records
from osmostudy.spacer.checkpoints import Checkpoints
from osmostudy.spacer.geometry.cad.understanding import solid_of
from osmostudy.spacer.geometry.sequence import first_mesh
from osmostudy.spacer.geometry.shape import Shape
from osmostudy.spacer.geometry.sizes import CellSizes, sizes_of
from osmostudy.spacer.inputs import MAX_REYNOLDS, TURBULENT, SpacerCase, SpacerJob
from osmostudy.spacer.measuring import warnings
from osmostudy.spacer.measuring.laws import laws_of
from osmostudy.spacer.measuring.quantities import PointResults, files_of, results_of
from osmostudy.spacer.measuring.status import with_final_status
from osmostudy.spacer.solving.adaptivity import solve_to_tolerance
from osmostudy.spacer.solving.onset import find_onset
from osmostudy.spacer.solving.operating_point import OperatingPoint
from osmostudy.spacer.solving.unit_cell import UnitCell

log = logging.getLogger(__name__)


def solve(job: SpacerJob, run: Run) -> None:
    """Solve each velocity of the file, and fit the laws. It fails only if none is solved."""
    case, comm = job.case, run.comm
    is_known = case.operation.superficial_velocity is not None
    run.rows = [{"superficial_velocity": U if is_known else None} for U in case.operation.speeds]
    run.files = {LAWS: LAWS_SCHEMA.empty_table()}
    about_laws = list(warnings.about_laws(case))
    if case.spacer.file:
        about_laws += on_root(comm, lambda: _shown(case.spacer, run))
    run.warn(about_laws)

    sizes = on_root(comm, lambda: sizes_of(case.spacer))
    given = case.superficial_velocities(sizes.porosity, sizes.hydraulic_diameter)
    _refuse_turbulence(case, sizes, max(given))
    if not is_known:
        listed = " and ".join(f"{U:.4g}" for U in given)
        at = f"at a porosity of {sizes.porosity:.4f}"
        log.info("%s, the superficial velocity is %s m/s", at, listed)
    cell = UnitCell(case, first_mesh(case, comm), sizes.porosity, comm, Progress())
    notes = "\n".join(warnings.notes(case, is_flat=cell.meshed.is_flat)) or None

    points = _results(job, run, cell, sizes, sorted(set(given)))
    if not any(point.fields for point in points):
        status, hint = points[0].row["status"], f"; lower operation.{case.operation.speed_key}"
        raise SolveError(status + hint if points[0].failure is NoConvergenceError else status)
    onset, about_onset = _onset(cell, [point.row for point in points])
    run.warn(about_onset)
    if onset:
        points = [_beside_the_onset(cell, sizes, point, onset) for point in points]
    points = [_with_warnings(point, run.warnings) for point in with_final_status(case, points)]

    solved = [point for point in points if point.fields]
    run.mesh_hash = solved[-1].mesh_hash if solved else None
    laws = laws_of(case, points, [*job.implausible, *about_laws])
    laws_table = parquet.rows((law | run.provenance for law in laws), LAWS_SCHEMA)
    run.files = {LAWS: laws_table, **files_of(solved, given)}
    row_at = {point.row["superficial_velocity"]: point.row for point in points}
    run.rows = [row_at[U] | {"notes": notes} for U in given]


def _refuse_turbulence(case: SpacerCase, sizes: CellSizes, fastest: float) -> None:
    """Refuse a Reynolds number at which a flow can be turbulent although it is linearly stable."""
    reynolds = case.reynolds(fastest, sizes.porosity, sizes.hydraulic_diameter)
    if reynolds > (1 + 1e-9) * MAX_REYNOLDS:
        limit = max(case.operation.speeds) * MAX_REYNOLDS / reynolds
        raise InputError(
            f"operation.{case.operation.speed_key}: the Reynolds number is {reynolds:.0f}, above "
            f"the limit of {MAX_REYNOLDS}, so {TURBULENT}; keep it below {limit:.3g} m/s"
        )


def _shown(shape: Shape, run: Run) -> list[str]:
    """Describe and draw a user's solid before any solve, and return the warnings about it."""
    solid = solid_of(shape)
    log.info(solid.description, extra=DESCRIPTION)
    if run.show:
        # By name, so that a change to a plot reruns no solve.
        plots = import_module("osmostudy.spacer.report.plot_solid")
        plot = partial(plots.plot_solid, solid, shape.thickness)
        run.pictures = run.show(records.SOLID_FIGURE, plot)
    return solid.warnings


def _results(
    job: SpacerJob, run: Run, cell: UnitCell, sizes: CellSizes, velocities: list[float]
) -> list[PointResults]:
    """Return the results at each velocity, and solve those that no killed run had finished."""
    checkpoints, results = Checkpoints(job, run), dict[float, PointResults]()
    for U in velocities if run.unfinished else ():
        run.checkpoints.append(checkpoints.path(U))
        if kept := on_root(run.comm, partial(checkpoints.load, U)):
            results[U] = kept

    def on_finished(point: OperatingPoint) -> None:
        results[point.velocity] = results_of(job.case, sizes, point)
        if run.unfinished:
            checkpoints.save(results[point.velocity])

    unstable = [U for U, kept in results.items() if kept.row.get("growth_rate", 0) > 0]
    if left := [U for U in velocities if U not in results]:
        points = [OperatingPoint(U, is_above_onset=min(unstable, default=U) < U) for U in left]
        solve_to_tolerance(cell, points, on_finished)
    return [results[U] for U in velocities]


def _onset(cell: UnitCell, rows: list[Row]) -> tuple[Row, list[str]]:
    """Return the onset's columns, if two neighbouring velocities bracket it, and any warning."""
    case, H = cell.case, cell.case.spacer.thickness
    rates = {r["superficial_velocity"]: r["growth_rate"] for r in rows if "growth_rate" in r}
    known = [(case.gap_reynolds(U), rate * H / U) for U, rate in rates.items()]
    bracket = next((dict(pair) for pair in pairwise(known) if pair[0][1] <= 0 < pair[1][1]), None)
    if not bracket:
        return {}, []
    try:
        gap_reynolds, error, obstacle = find_onset(bracket, cell)
    except Exception as failure:  # the other results stand without it
        return {}, [f"the onset was not found: {reason_of(failure, cell.comm.size)}"]
    columns = {"onset_velocity": gap_reynolds / case.gap_reynolds(1), "onset_error": error}
    doubt = f"the onset is only known to {100 * error:.2g} %: {obstacle}"
    return columns, [doubt] if obstacle else []


def _beside_the_onset(
    cell: UnitCell, sizes: CellSizes, point: PointResults, onset: Row
) -> PointResults:
    """Add the onset's columns, and follow a flow in time if only the onset shows it unstable.

    The onset is found on finer meshes than a velocity's own growth rate, so it has the last word.
    """
    U = point.row["superficial_velocity"]
    if point.fields and not point.row["above_onset"] and onset["onset_velocity"] < U:
        log.info("%.4g m/s is above the onset after all, and is solved again", U)
        finished = list[OperatingPoint]()
        solve_to_tolerance(cell, [OperatingPoint(U, is_above_onset=True)], finished.append)
        point = results_of(cell.case, sizes, *finished)
    return point._replace(row=point.row | onset)


def _with_warnings(point: PointResults, common: list[str]) -> PointResults:
    lines = list(warnings.about_point(point))
    for line in lines:
        log.warning("%.4g m/s: %s", point.row["superficial_velocity"], line)
    return point._replace(row=point.row | {"warnings": "\n".join(common + lines)})
