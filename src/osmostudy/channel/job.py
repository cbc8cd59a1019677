"""A case, from its validated file to its folder of results."""

import osmostudy.runtime.stack  # noqa: F401

from functools import partial
from typing import Any

from mpi4py import MPI

from osmostudy.channel import records
from osmostudy.channel.inputs import ChannelJob
from osmostudy.channel.measuring import quantities, warnings
from osmostudy.channel.measuring.profile import Profile, membrane_profile, reattachment
from osmostudy.channel.meshes.mesher import whole_fields
from osmostudy.channel.meshes.sequence import Meshes, meshes_for
from osmostudy.channel.solving.adaptivity import ChannelSolution, solve_to_tolerance
from osmostudy.channel.solving.feasibility import impossibilities, runs_dry
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.solving.stability import stability
from osmostudy.discretisation.sample import sample_fields
from osmostudy.discretisation.spaces import Fields
from osmostudy.errors import InputError, NoConvergenceError, reason_of
from osmostudy.jobs.running import Run
from osmostudy.records import parquet
from osmostudy.records.fields import FieldSample, write_fields


def solve(job: ChannelJob, run: Run) -> None:
    run.rows = [{"scheme": job.case.numerics.scheme.name}]
    meshes = meshes_for(job.case, run.comm)
    run.warn(meshes.notes)
    if impossible := list(impossibilities(meshes.channel)):
        raise InputError("\n".join(meshes.notes + impossible))
    run.warn(warnings.about_case(meshes.channel))

    solution = _solved(meshes, run.comm)
    profile = membrane_profile(solution.salt)
    summary = _summary(solution, profile)
    solution.salt.newton.linear.close()
    solution.salt.flow.newton.linear.close()
    try:
        mode, unsteady = stability(solution, summary["max_speed"])
    except Exception as error:
        mode, unsteady = {}, [f"the flow's stability is unknown: {reason_of(error, run.comm.size)}"]
    run.warn([*warnings.about_solution(solution, summary, profile), *unsteady])

    run.mesh_hash = solution.salt.domain.data.digest()
    stamped = {**profile, "created": [run.provenance["created"]] * len(profile["x"])}
    run.files = {
        records.FIELDS: partial(write_fields, _fields(solution.salt)),
        records.MEMBRANE: parquet.table(stamped, records.MEMBRANE_SCHEMA),
    }
    run.rows[0] |= summary | mode


def _summary(solution: ChannelSolution, profile: Profile) -> dict[str, Any]:
    salt, flow = solution.salt, solution.salt.flow
    return {
        **quantities.flow_quantities(flow),
        **quantities.salt_quantities(salt),
        **quantities.berman_comparison(flow.domain, flow.state.u, flow.channel),
        **reattachment(profile, flow.channel),
        "dofs": flow.system.size + salt.system.size,
        "status": solution.status,
        "estimated_error": solution.estimate,
        "meshes": solution.meshes,
        "start": solution.start,
    }


def _fields(salt: Salt) -> FieldSample:
    channel, geometry = salt.flow.channel, salt.flow.channel.case.geometry
    fields = sample_fields(salt.domain, Fields(salt.wind, salt.pressure, salt.theta))
    fields = fields._replace(pressure=fields.pressure + salt.flow.end_pressures()[0])
    fields = fields.scaled(channel.height, channel.speed, channel.stress, channel.feed)
    mirror_width = geometry.width if geometry.side_walls else None
    return whole_fields(fields, mirror_width) if mirror_width else fields


def _solved(meshes: Meshes, comm: MPI.Comm) -> ChannelSolution:
    try:
        return solve_to_tolerance(meshes, comm)
    except NoConvergenceError as error:
        if dry := runs_dry(meshes.channel):
            raise NoConvergenceError(f"{error}\na likely cause: {dry}") from None
        raise
