"""Fixed-point iterations: the paper's map, and Anderson's acceleration for any other."""

import logging
import math
from collections import deque

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.discretisation.spaces import THETA
from osmostudy.inputs.solver import SolverSettings
from osmostudy.runtime.usage import timed
from osmostudy.solvers.blocks import nest
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.newton import Effort, no_convergence
from osmostudy.solvers.system import System

log = logging.getLogger(__name__)


class HalfStep:
    """A solver for the equations of some fields, with the others held."""

    def __init__(self, system: System, fields: list[int]) -> None:
        self._system, self._varying = system, (fields[0], fields[0])
        self._matrix = nest(system.blocks, fields)
        self._rows = np.r_[*(system.slices[field] for field in fields)]
        self.factors = Factors(self._matrix, system.dimension)

    def take(self, residual: np.ndarray) -> None:
        self._system.update_jacobian(lambda block: block == self._varying)
        self._matrix.assemble()
        x, b = self._matrix.createVecs()
        b.array[:] = residual[self._rows]
        with timed("solve"):
            self.factors.update()
            self.factors.apply(b, x)
        self._system.y.array[self._rows] -= x.array_r


def picard(system: System, settings: SolverSettings) -> Effort:
    """Solve a system whose wind is frozen, by factorising the salt and the flow in turn."""
    halves = HalfStep(system, [THETA]), HalfStep(system, [f for f in system.slices if f != THETA])
    residual = system.y.duplicate()
    system.residual(system.y, residual)
    for step in range(1, settings.max_picard_steps + 1):
        for half in halves:
            half.take(residual.array_r)
            system.residual(system.y, residual)
        norm = residual.norm()
        log.debug("Picard %d: residual %.2e", step, norm)
        if norm < settings.tolerance or not math.isfinite(norm):
            break
    for half in halves:
        half.factors.release()
    if not norm < settings.tolerance:
        raise no_convergence("Picard", step, norm, 2 * step)
    return Effort(step, 2 * step, "direct")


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
