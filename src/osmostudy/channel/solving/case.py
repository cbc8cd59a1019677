"""One channel's case, solved and measured."""

from typing import Any, NamedTuple

from mpi4py import MPI

from osmostudy.channel.inputs import ChannelCase
from osmostudy.channel.measuring import quantities, warnings
from osmostudy.channel.measuring.balances import imbalances
from osmostudy.channel.measuring.limits import refuse_beyond_the_model
from osmostudy.channel.measuring.profile import Profile, membrane_profile, reattachment
from osmostudy.channel.meshes.sequence import Meshes, meshes_for
from osmostudy.channel.records import OF_THE_OTHER_SIDE
from osmostudy.channel.solving.adaptivity import ChannelSolution, solve_to_tolerance
from osmostudy.channel.solving.buoyancy import buoyancy
from osmostudy.channel.solving.feasibility import impossibilities, runs_dry
from osmostudy.channel.solving.outlet import BackflowError, check_outlet
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.solving.stability import stability
from osmostudy.errors import InputError, NoConvergenceError
from osmostudy.jobs.running import Warn
from osmostudy.records.schemas import UNSTABLE


class SolvedCase(NamedTuple):
    salts: list[Salt]
    profiles: list[Profile]
    summary: dict[str, Any]


def solve_case(case: ChannelCase, comm: MPI.Comm, warn: Warn) -> SolvedCase:
    streams = meshes_for(case, comm)
    notes = [note for meshes in streams for note in meshes.notes]
    warn(notes)
    if impossible := [line for meshes in streams for line in impossibilities(meshes.channel)]:
        raise InputError("\n".join(notes + impossible))
    warn(warnings.about_case(streams[0].channel))

    solution = _solved(streams, comm)
    salts, profiles = solution.salts, list(map(membrane_profile, solution.salts))
    rows = list(map(_quantities, salts, profiles))
    whole = imbalances(salts) | {
        "dofs": sum(salt.flow.system.size + salt.system.size for salt in salts),
        "status": solution.status,
        "estimated_error": solution.estimate,
        "meshes": solution.meshes,
        "start": solution.start,
    }
    for salt in salts:
        salt.newton.linear.close()
        salt.flow.newton.linear.close()
    warn(warnings.about_solution(solution, whole, profiles[0]))
    for salt, row in zip(salts, rows, strict=True):
        refuse_beyond_the_model(salt, row)
    for salt, finer, row in zip(salts, solution.finer_flows, rows, strict=True):
        lines = list(warnings.about_stream(salt.flow, row | whole))
        for verdict in buoyancy(salt.flow, row), stability(salt.flow, finer, row["max_speed"]):
            row |= verdict.columns
            lines += filter(None, [verdict.warning])
            if whole["status"] != UNSTABLE:
                whole["status"] = verdict.status or whole["status"]
        warn(lines if salt is salts[0] else (f"on the other side, {line}" for line in lines))
    others = {f"other_{name}": row.get(name) for row in rows[1:] for name in OF_THE_OTHER_SIDE}
    return SolvedCase(salts, profiles, rows[0] | others | whole)


def _quantities(salt: Salt, profile: Profile) -> dict[str, Any]:
    flow = salt.flow
    return {
        **quantities.flow_quantities(flow),
        **quantities.salt_quantities(salt),
        **quantities.berman_comparison(flow.domain, flow.state.u, flow.channel),
        **reattachment(profile, flow.channel),
    }


def _solved(streams: list[Meshes], comm: MPI.Comm) -> ChannelSolution:
    """Solve, and move a stream's outlet downstream for as long as fluid enters through it."""
    while True:
        try:
            solution = solve_to_tolerance(streams, comm)
            for salt in solution.salts:
                check_outlet(salt.flow)
            return solution
        except BackflowError as error:
            channel = error.channel
        except NoConvergenceError as error:
            if dry := next(filter(None, (runs_dry(meshes.channel) for meshes in streams)), None):
                raise NoConvergenceError(f"{error}\na likely cause: {dry}") from None
            raise
        streams = [one.extended() if one.channel is channel else one for one in streams]
