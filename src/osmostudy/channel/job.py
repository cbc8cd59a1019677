"""A case, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel import records
from osmostudy.channel.adaptivity import MAX_OVERSHOOT, Outcome, refine_until_accurate
from osmostudy.channel.berman import berman_comparison
from osmostudy.channel.doubts import doubts
from osmostudy.channel.feasibility import impossibilities, runs_dry
from osmostudy.channel.inputs import Simulation
from osmostudy.channel.meshes import Meshes, meshes_for
from osmostudy.channel.model import Channel
from osmostudy.channel.profile import membrane_profile, reattachment
from osmostudy.channel.quantities import has_backflow
from osmostudy.discretisation.sample import sample_fields
from osmostudy.errors import InputError, NoConvergenceError, SolveError
from osmostudy.inputs.usual import understood
from osmostudy.records import parquet, schemas
from osmostudy.records.atomic import check_writable, replacing
from osmostudy.records.fields import FieldSample, write_fields
from osmostudy.records.provenance import cost, provenance
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch

log = logging.getLogger(__name__)


def run(job: Simulation, out: Path) -> None:
    """Earlier results in `out` stay until all the new ones are whole."""
    case, comm, watch = job.case, MPI.COMM_WORLD, Stopwatch()
    log.info(understood(case))
    meshes = meshes_for(case, comm)
    channel, inputs = meshes.channel, case.model_dump(mode="json")
    warnings = [*job.unusual, *meshes.notes]
    impossible = list(impossibilities(channel))
    if impossible and not job.may_fail:
        raise InputError("\n".join(f"{job.source}: {line}" for line in warnings + impossible))
    on_root(comm, lambda: check_writable(out))
    warnings += doubts(channel)
    for warning in warnings:
        log.warning(warning)
    summary: dict[str, Any] = {"scheme": case.numerics.scheme.name, "changes": job.changes}
    try:
        if impossible:
            raise SolveError(impossible[0])
        outcome = _solved(meshes, job, comm)
    except SolveError as error:
        if not job.may_fail:
            raise
        summary |= {"status": str(error), "warnings": "\n".join(warnings)}
        summary |= provenance("channel", inputs, None, comm)
        path = out / records.SUMMARY
        on_root(comm, lambda: parquet.save_record(summary, records.SUMMARY_SCHEMA, path))
        return

    setting, state = outcome.level.setting, outcome.level.state
    for warning in _doubts_about_solution(outcome, channel):
        log.warning(warning)
        warnings.append(warning)
    profile = membrane_profile(setting, state, channel)
    fields = sample_fields(setting.domain, state).scaled(
        channel.height, channel.speed, channel.stress, case.operation.concentration
    )
    summary |= {
        **outcome.level.quantities,
        **berman_comparison(setting.domain, state.u, channel),
        "status": outcome.status,
        "estimated_error": outcome.estimate,
        "meshes": outcome.meshes,
        "schmidt": channel.peclet / channel.inertia,
        **reattachment(profile, channel),
        "warnings": "\n".join(warnings),
        **provenance("channel", inputs, setting.domain.data.digest(), comm),
        **cost(watch, comm),
    }
    on_root(comm, lambda: _write(out, summary, profile, fields))


def _solved(meshes: Meshes, job: Simulation, comm: MPI.Comm) -> Outcome:
    try:
        return refine_until_accurate(meshes, comm)
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from None
    except NoConvergenceError as error:
        if causes := [*job.unusual, *filter(None, [runs_dry(meshes.channel)])]:
            raise NoConvergenceError(
                f"no solution found, probably as {'; and '.join(causes)}"
            ) from error
        raise


def _doubts_about_solution(outcome: Outcome, channel: Channel) -> Iterator[str]:
    found = outcome.level.quantities
    if outcome.status != schemas.CONVERGED:
        yield outcome.status
    if outcome.estimate is None:
        yield "only one mesh was solved, so the error is unknown"
    if (overshoot := found["concentration_overshoot"]) > MAX_OVERSHOOT:
        yield f"under-resolved salt leaves its physical bounds by {100 * overshoot:.2g} %"
    if (misfit := found["membrane_misfit"] or 0) > 0.01:
        is_exact = outcome.level.setting.scheme.is_exact
        cure = "the mesh is too coarse there" if is_exact else "an -exact scheme would not"
        yield f"u·n misses the membrane law by {100 * misfit:.3g} %; {cure}"
    if (imbalance := max(found["water_imbalance"], found["salt_imbalance"])) > 1e-8:
        yield f"the water or salt balance is off by {imbalance:.1e} of the inflow"
    net_pressure = abs(channel.case.operation.pressure - channel.osmotic_pressure)
    if channel.law.drive and found["pressure_drop"] > 0.02 * net_pressure:
        yield "the model holds ΔP fixed, but the pressure drop is over 2 % of the net pressure"
    if has_backflow(outcome.level.setting, outcome.level.state.u):
        yield "fluid enters through the outlet, where the model does not hold; move the outlet"


def _write(
    out: Path, summary: dict[str, Any], profile: dict[str, NDArray], fields: FieldSample
) -> None:
    stamped = {**profile, "created": [summary["created"]] * len(profile["x"])}
    names = records.FIELDS, records.MEMBRANE, records.SUMMARY
    with replacing(*(out / name for name in names)) as drafts:
        write_fields(fields, drafts[0])
        parquet.write(parquet.table(stamped, records.MEMBRANE_SCHEMA), drafts[1])
        parquet.write(parquet.one_row(summary, records.SUMMARY_SCHEMA), drafts[2])
    for outdated in (out / records.FIELDS_FIGURE, out / records.MEMBRANE_FIGURE):
        outdated.unlink(missing_ok=True)
        outdated.with_suffix(".pdf").unlink(missing_ok=True)
