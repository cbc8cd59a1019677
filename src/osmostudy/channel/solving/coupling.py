"""Flow and salt updated in turn, each with factors of its own, until they agree."""

import logging
from collections import deque
from collections.abc import Sequence

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.solving.interface import Interface
from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.spaces import owned_size, owned_values
from osmostudy.errors import NoConvergenceError
from osmostudy.solvers.continuation import continuation
from osmostudy.solvers.newton import no_convergence

log = logging.getLogger(__name__)

_MOST_ROUNDS, _DEPTH = 80, 20
_NEAR = 0.03  # a change after which the Jacobians still fit


def solve_coupled(salts: Sequence[Salt], tolerance: float, *, is_near: bool = False) -> bool:
    """Alternate until θ changes by `tolerance` at most, and tell whether that took continuation.

    There is one salt, or one for each side of the membrane.
    """
    interface = Interface(salts) if len(salts) == 2 else None
    try:
        _alternate(salts, interface, tolerance, _MOST_ROUNDS, is_near)
        return False
    except NoConvergenceError as error:
        log.info("%s; continuing from a membrane that passes no water", error)
    for salt in salts:
        _stop_the_flux(salt)
    _open_the_membrane(salts, interface)
    _alternate(salts, interface, tolerance, _MOST_ROUNDS, is_near=False)
    return True


def _stop_the_flux(salt: Salt) -> None:
    flow = salt.flow
    flow.suction.x.array[:] = 0
    flow.system.y.zeroEntries()
    flow.solve()
    salt.theta.x.array[:] = flow.channel.inlet_concentration
    salt.start_from_theta()


def _open_the_membrane(salts: Sequence[Salt], interface: Interface | None) -> None:
    """Continue from no flux: in the pressure, or between two streams in the permeability."""
    channel, whole = salts[0].flow.channel, interface and interface.membrane

    def solve_at(fraction: float) -> bool:
        if interface and whole:
            interface.membrane = whole._replace(A=fraction * whole.A)
        else:
            no_flux = 0.0 if channel.law.leak else channel.law.osmosis
            salts[0].drive.value = no_flux + fraction * (channel.law.drive - no_flux)
        for salt in salts:
            salt.take_pressure()
        return _alternate(salts, interface, 1e-2, 15, is_near=False) <= 5

    systems = [system for salt in salts for system in (salt.flow.system, salt.system)]
    name, first_step = ("water permeability", 1 / 16) if interface else ("pressure", 1 / 4)
    if (reached := continuation(systems, solve_at, name, first_step)) < 1:
        hint = "bring operation.pressure nearer to the osmotic pressure"
        if not salts[0].discretisation.scheme.is_exact:
            hint += ", or set numerics.scheme to bdm-k1-exact, which is more robust"
        raise NoConvergenceError(
            f"no steady solution found: from a membrane that passes no water, the solve got "
            f"{reached:.0%} of the way to the given {name}; "
            + ("shorten the channel, or give both streams more flow" if interface else hint)
        )


def _alternate(
    salts: Sequence[Salt],
    interface: Interface | None,
    tolerance: float,
    most_rounds: int,
    is_near: bool,
) -> int:
    """Return the rounds taken. They contract fast, as the salt's step holds the membrane law."""
    comm, numerics = salts[0].domain.comm, salts[0].flow.channel.case.numerics
    anderson, parts = Anderson(comm, _DEPTH), list(map(_unknowns, salts))
    x, starts = np.concatenate(parts), np.cumsum(list(map(len, parts)))[:-1]
    reduction = 1e-3 if numerics.fixed_level is not None else 0.03
    change = np.inf
    for number in range(1, most_rounds + 1):
        for salt in salts:
            if interface:
                interface.update()
            _take_a_turn(salt, reduction, is_near)
        image = np.concatenate(list(map(_unknowns, salts)))
        changes = np.abs((image - x) / (1 + np.abs(image - 1)))
        change = comm.allreduce(changes.max(initial=0), MPI.MAX)
        log.debug("round %d: change %.1e", number, change)
        if change <= tolerance:
            return number
        x, is_near = anderson.next(x, image), change < _NEAR
        for salt, part in zip(salts, np.split(x, starts), strict=True):
            _set_unknowns(salt, part)
    raise no_convergence("coupling", most_rounds, change)


def _take_a_turn(salt: Salt, reduction: float, is_near: bool) -> None:
    salt.give_to_flow()
    salt.flow.newton.converge(reduction, is_near=True)
    salt.take_velocity()
    salt.take_pressure()
    if not salt.flow.channel.is_pure_water:
        salt.newton.converge(reduction, is_near=is_near)


def _pressure_unit(salt: Salt) -> float:
    """Return what a unit of pressure does to the flux, beside a unit of θ."""
    channel = salt.flow.channel
    return channel.drive_per_pressure and channel.drive_per_pressure / (channel.flux_scale or 1)


def _unknowns(salt: Salt) -> NDArray:
    """Return all that a round starts from: θ, and the pressure if the law follows it."""
    theta, pressure = owned_values(salt.theta), owned_values(salt.pressure)
    unit = _pressure_unit(salt)
    return np.r_[theta, 1 + unit * pressure] if unit else theta.copy()


def _set_unknowns(salt: Salt, x: NDArray) -> None:
    theta, pressure = np.split(x, [owned_size(salt.theta.function_space)])
    salt.theta.x.array[: len(theta)] = theta
    salt.theta.x.scatter_forward()
    salt.system.start_from_state()
    if unit := _pressure_unit(salt):
        salt.pressure.x.array[: len(pressure)] = (pressure - 1) / unit
        salt.pressure.x.scatter_forward()


class Anderson:
    """A mix of the last iterates whose changes cancel. Arrays hold a rank's own entries."""

    def __init__(self, comm: MPI.Comm, depth: int) -> None:
        self._comm = comm
        self._history: deque[tuple[NDArray, NDArray]] = deque(maxlen=depth + 1)

    def next(self, x: NDArray, image: NDArray) -> NDArray:
        self._history.append((image, image - x))
        if len(self._history) == 1:
            return image
        images, changes = (np.diff(part, axis=0) for part in zip(*self._history, strict=True))
        gram = self._comm.allreduce(changes @ np.c_[changes.T, image - x])
        sizes = np.sqrt(np.diag(gram)) + 1e-300
        scaled = gram[:, :-1] / np.outer(sizes, sizes)
        return image - (np.linalg.lstsq(scaled, gram[:, -1] / sizes, 1e-12)[0] / sizes) @ images
