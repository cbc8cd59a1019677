"""A channel solved on one mesh."""

import gc
import logging
from dataclasses import dataclass
from typing import Any

from mpi4py import MPI
from petsc4py import PETSc

from osmostudy.channel.change import membrane_change, outlet_stress
from osmostudy.channel.continuation import solve_channel
from osmostudy.channel.developed_inflow import developed_inflow
from osmostudy.channel.model import Channel, channel_problem, plate_inflow
from osmostudy.channel.quantities import flow_quantities, salt_quantities
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.discretisation.transfer import transfer
from osmostudy.meshing.data import MeshData
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Level:
    setting: Setting
    state: Fields
    quantities: dict[str, Any]
    change: float | None
    """The relative difference from the level before."""


def solve_level(channel: Channel, mesh: MeshData, previous: Level | None, comm: MPI.Comm) -> Level:
    """Solve on `mesh`, starting from the previous level's solution."""
    gc.collect()
    PETSc.garbage_cleanup(comm)  # under MPI, PETSc frees the last level's matrices only on request
    domain, numerics = Domain(mesh, comm), channel.case.numerics
    if channel.case.geometry.mesh:
        inflow = developed_inflow(domain)
    else:
        inflow = plate_inflow(channel, domain.mesh, domain.constant)
    problem, law = channel_problem(channel, inflow, domain.constant)
    setting = Setting(
        domain,
        problem,
        numerics.scheme_for(domain.dimension),
        stretched_cells=True,
        streamline_diffusion=numerics.salt_stabilisation,
    )
    system = System(setting)
    state = system.state
    log.info("solving for %d unknowns", system.size)
    if previous:
        transfer(previous.state.u, state.u)
        transfer(previous.state.theta, state.theta)
        system.start_from_state()
    earlier_theta = state.theta.copy()
    solve_channel(system, channel, law)

    quantities: dict[str, Any] = flow_quantities(setting, state, channel)
    quantities |= salt_quantities(setting, state, channel)
    change = None
    if previous:
        drops = previous.quantities["pressure_drop"], quantities["pressure_drop"]
        change = max(
            abs(drops[0] / drops[1] - 1),
            # Doubled, as the inlet's pressure is no better.
            abs(2 * outlet_stress(setting, state) * channel.stress / drops[1]),
            membrane_change(setting, state.theta, earlier_theta, channel),
        )
    return Level(setting, state, {"dofs": system.size, **quantities}, change)
