"""A case, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

import logging
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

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
from osmostudy.errors import InputError, NoConvergenceError, reason_of
from osmostudy.inputs.usual import understood
from osmostudy.records import parquet
from osmostudy.records.atomic import check_writable
from osmostudy.records.fields import FieldSample, write_fields
from osmostudy.records.folder import Content, write_folder
from osmostudy.records.provenance import cost, provenance
from osmostudy.records.warnings import Warnings
from osmostudy.runtime.parallel import on_root
from osmostudy.runtime.usage import Stopwatch

log = logging.getLogger(__name__)


def run(job: Simulation, out: Path) -> None:
    """Earlier results in `out` stay until all the new ones are whole."""
    case, comm, warnings = job.case, MPI.COMM_WORLD, Warnings(log)
    log.info(understood(case))
    summary: dict[str, Any] = {"scheme": case.numerics.scheme.name, "changes": job.changes}
    files: dict[str, Content] = {}
    try:
        found, files = _results(job, out, warnings, comm)
        summary |= found
    except Exception as error:
        if not job.may_fail:
            raise job.blamed(error) from None
        summary["status"] = reason_of(error, comm.size)
        summary |= provenance("channel", case.model_dump(mode="json"), None, comm.size)
    summary["warnings"] = warnings.text
    files[records.SUMMARY] = parquet.one_row(summary, records.SUMMARY_SCHEMA)
    others = records.FIELDS, records.MEMBRANE, records.FIELDS_FIGURE, records.MEMBRANE_FIGURE
    on_root(comm, lambda: write_folder(out, files, others))


def _results(
    job: Simulation, out: Path, warnings: Warnings, comm: MPI.Comm
) -> tuple[dict[str, Any], dict[str, Content]]:
    watch, meshes = Stopwatch(), meshes_for(job.case, comm)
    warnings.add([*job.unusual, *meshes.notes])
    if impossible := list(impossibilities(meshes.channel)):
        raise InputError("\n".join(meshes.notes + impossible))
    on_root(comm, lambda: check_writable(out))
    warnings.add(doubts.about_case(meshes.channel))
    outcome = _solved(meshes, comm)

    profile = membrane_profile(outcome.salt)
    summary = _summary(outcome, profile)
    outcome.salt.newton.linear.close()
    outcome.salt.flow.newton.linear.close()
    try:
        mode, unsteady = stability(outcome, summary["max_speed"])
    except Exception as error:
        mode, unsteady = {}, [f"the flow's stability is unknown: {reason_of(error, comm.size)}"]
    warnings.add([*doubts.about_solution(outcome, summary, profile), *unsteady])
    fields, inputs = _fields(outcome.salt), job.case.model_dump(mode="json")
    summary |= mode | provenance("channel", inputs, outcome.salt.domain.data.digest(), comm.size)
    stamped = {**profile, "created": [summary["created"]] * len(profile["x"])}
    return summary | cost(watch, comm), {
        records.FIELDS: partial(write_fields, fields),
        records.MEMBRANE: parquet.table(stamped, records.MEMBRANE_SCHEMA),
    }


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
        "start": outcome.start,
    }


def _fields(salt: Salt) -> FieldSample:
    channel, geometry = salt.flow.channel, salt.flow.channel.case.geometry
    fields = sample_fields(salt.domain, Fields(salt.wind, salt.pressure, salt.theta))
    fields = fields._replace(pressure=fields.pressure + salt.flow.end_pressures()[0])
    fields = fields.scaled(channel.height, channel.speed, channel.stress, channel.feed)
    return (
        whole_fields(fields, geometry.width) if geometry.side_walls and geometry.width else fields
    )


def _solved(meshes: Meshes, comm: MPI.Comm) -> Outcome:
    try:
        return solve_to_tolerance(meshes, comm)
    except NoConvergenceError as error:
        if dry := runs_dry(meshes.channel):
            raise NoConvergenceError(f"{error}\na likely cause: {dry}") from None
        raise
