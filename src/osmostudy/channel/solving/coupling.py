"""Flow and salt updated in turn, each with factors of its own, until they agree."""

import logging
from collections import deque

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.channel.solving.salt import Salt
from osmostudy.discretisation.spaces import owned_size, owned_values
from osmostudy.errors import NoConvergenceError
from osmostudy.solvers.newton import no_convergence, ramp

log = logging.getLogger(__name__)

_MOST_ROUNDS, _DEPTH = 80, 20
_NEAR = 0.03  # a change after which the Jacobians still fit


def solve_coupled(salt: Salt, tolerance: float, *, is_near: bool = False) -> bool:
    """Alternate until θ changes by `tolerance` at most, and tell whether that took continuation."""
    try:
        _alternate(salt, tolerance, _MOST_ROUNDS, is_near)
        return False
    except NoConvergenceError as error:
        log.info("%s; continuing from the osmotic pressure", error)
    flow, channel = salt.flow, salt.flow.channel
    no_flux = 0.0 if channel.law.leak else channel.law.osmosis

    def attempt(fraction: float) -> bool:
        salt.drive.value = no_flux + fraction * (channel.law.drive - no_flux)
        salt.take_pressure()
        return _alternate(salt, 1e-2, 15, is_near=False) <= 5

    flow.suction.x.array[:] = 0
    flow.system.y.zeroEntries()
    flow.solve()
    salt.theta.x.array[:] = 1
    salt.start_from_theta()
    if (reached := ramp([flow.system, salt.system], attempt, "pressure")) < 1:
        start = 0 if channel.law.leak else channel.osmotic_pressure
        end, cure = channel.case.operation.pressure, ""
        if not salt.setting.scheme.is_exact:
            cure = ", or set numerics.scheme to bdm-k1-exact, which is more robust"
        raise NoConvergenceError(
            f"no steady solution found: at the full Reynolds number of {channel.reynolds:.0f}, "
            f"reached a pressure of {start + reached * (end - start):.4g} Pa on the way to "
            f"{end:.4g} Pa; bring operation.pressure nearer to the osmotic pressure{cure}"
        )
    _alternate(salt, tolerance, _MOST_ROUNDS, is_near=False)
    return True


def _alternate(salt: Salt, tolerance: float, most_rounds: int, is_near: bool) -> int:
    """Return the rounds taken. They contract fast, as the salt's step holds the membrane law."""
    flow, comm = salt.flow, salt.domain.comm
    anderson, x = Anderson(comm, _DEPTH), _unknowns(salt)
    reduction = 1e-3 if flow.channel.case.numerics.fixed_level is not None else 0.03
    change = np.inf
    for number in range(1, most_rounds + 1):
        salt.give_to_flow()
        flow.newton.converge(reduction, is_near=True)
        salt.take_velocity()
        salt.take_pressure()
        if not flow.channel.is_pure_water:
            salt.newton.converge(reduction, is_near=is_near)
        image = _unknowns(salt)
        changes = np.abs((image - x) / (1 + np.abs(image - 1)))
        change = comm.allreduce(changes.max(initial=0), MPI.MAX)
        log.debug("round %d: change %.1e", number, change)
        if change <= tolerance:
            return number
        x, is_near = anderson.next(x, image), change < _NEAR
        _set_unknowns(salt, x)
    raise no_convergence("coupling", most_rounds, change)


def _pressure_unit(salt: Salt) -> float:
    """Return what a unit of pressure does to the flux, beside a unit of θ."""
    channel = salt.flow.channel
    return channel.drive_per_pressure and channel.drive_per_pressure / (max(channel.law[:2]) or 1)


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
