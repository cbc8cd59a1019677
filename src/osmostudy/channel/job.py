"""A case, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from pathlib import Path
from typing import Any

from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel import doubts, records
from osmostudy.channel.adaptivity import Outcome, solve_to_tolerance
from osmostudy.channel.berman import berman_comparison
from osmostudy.channel.duct import whole_fields
from osmostudy.channel.feasibility import impossibilities, runs_dry
from osmostudy.channel.inputs import Simulation
from osmostudy.channel.meshes import Meshes, meshes_for
from osmostudy.channel.profile import Profile, membrane_profile, reattachment
from osmostudy.channel.quantities import flow_quantities, salt_quantities
from osmostudy.channel.salt import Salt
from osmostudy.channel.unsteadiness import stability
from osmostudy.discretisation.sample import sample_fields
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import InputError, NoConvergenceError, SolveError
from osmostudy.inputs.usual import understood
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable, remove_figures, replacing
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
    warnings += doubts.about_case(channel)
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
        summary |= provenance("channel", inputs, None, comm.size)
        path = out / records.SUMMARY
        on_root(comm, lambda: parquet.save_record(summary, records.SUMMARY_SCHEMA, path))
        return

    profile = membrane_profile(outcome.salt)
    summary |= _summary(outcome, profile)
    outcome.salt.newton.linear.close()
    outcome.salt.flow.newton.linear.close()
    mode, unsteady = stability(outcome, summary["max_speed"])
    for warning in [*doubts.about_solution(outcome, summary, profile), *unsteady]:
        log.warning(warning)
        warnings.append(warning)
    fields = _fields(outcome.salt)
    summary |= {
        **mode,
        "warnings": "\n".join(warnings),
        **provenance("channel", inputs, outcome.salt.domain.data.digest(), comm.size),
        **cost(watch, comm),
    }
    on_root(comm, lambda: _write(out, summary, profile, fields))


def _summary(outcome: Outcome, profile: Profile) -> dict[str, Any]:
    salt, flow = outcome.salt, outcome.salt.flow
    return {
        **flow_quantities(flow),
        **salt_quantities(salt),
        **berman_comparison(flow.domain, flow.state.u, flow.channel),
        **reattachment(profile, flow.channel),
        "dofs": flow.system.size + salt.system.size,
        "status": outcome.status,
        "estimated_error": outcome.estimate,
        "meshes": outcome.meshes,
    }


def _fields(salt: Salt) -> FieldSample:
    channel, geometry = salt.flow.channel, salt.flow.channel.case.geometry
    fields = sample_fields(salt.domain, Fields(salt.wind, salt.pressure, salt.theta))
    fields = fields._replace(pressure=fields.pressure + salt.flow.end_pressures()[0])
    fields = fields.scaled(channel.height, channel.speed, channel.stress, channel.feed)
    return (
        whole_fields(fields, geometry.width) if geometry.side_walls and geometry.width else fields
    )


def _solved(meshes: Meshes, job: Simulation, comm: MPI.Comm) -> Outcome:
    try:
        return solve_to_tolerance(meshes, comm)
    except InputError as error:
        raise InputError(f"{job.source}: {error}") from None
    except NoConvergenceError as error:
        causes = [*job.unusual, *filter(None, [runs_dry(meshes.channel)])]
        lines = [*(f"the likely cause: {cause}" for cause in causes), str(error)]
        raise NoConvergenceError("\n".join(lines)) from None


def _write(
    out: Path, summary: dict[str, Any], profile: dict[str, NDArray], fields: FieldSample
) -> None:
    stamped = {**profile, "created": [summary["created"]] * len(profile["x"])}
    names = records.FIELDS, records.MEMBRANE, records.SUMMARY
    with replacing(*(out / name for name in names)) as drafts:
        write_fields(fields, drafts[0])
        parquet.write(parquet.table(stamped, records.MEMBRANE_SCHEMA), drafts[1])
        parquet.write(parquet.one_row(summary, records.SUMMARY_SCHEMA), drafts[2])
    remove_figures(out, records.FIELDS_FIGURE, records.MEMBRANE_FIGURE)
