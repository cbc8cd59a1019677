"""Work that one MPI rank does for all."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from osmostudy.errors import OsmostudyError
from osmostudy.runtime.machine import address_space_megabytes, available_megabytes

WORLD = MPI.COMM_WORLD


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """The result of `work` on rank 0, shared with every rank, as is its failure."""
    outcome: Any = None
    if comm.rank == 0:
        try:
            outcome = work()
        except (OsmostudyError, OSError) as error:
            outcome = error
    if comm.size > 1:
        outcome = comm.bcast(outcome)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def concatenated(comm: MPI.Comm, local: NDArray) -> NDArray:
    """Every rank's rows, in rank order, on every rank."""
    return local if comm.size == 1 else np.concatenate(comm.allgather(local))


def free_megabytes(comm: MPI.Comm) -> float:
    """The memory still available on all the hosts of `comm` together."""
    return sum(dict(comm.allgather((MPI.Get_processor_name(), available_megabytes()))).values())


def addressable_megabytes(comm: MPI.Comm) -> float:
    """What the ranks together may still reserve, if each takes an equal share."""
    return comm.size * comm.allreduce(address_space_megabytes(), MPI.MIN)
