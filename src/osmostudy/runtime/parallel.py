"""Work that one MPI rank does for all."""

import os
import platform
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import OsmostudyError
from osmostudy.runtime.machine import address_space_megabytes, available_megabytes

type Comm = Any


class _Alone:
    rank, size = 0, 1

    def allgather(self, value: Any) -> list[Any]:
        return [value]


def world() -> Comm:
    """Return MPI's world once a solver has started it, and until then this process alone."""
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi else _Alone()


def unheeded_settings() -> Iterator[str]:
    """Warn of what the environment asks of MPI or PETSc in vain, once a solver has started them."""
    if not (petsc := sys.modules.get("petsc4py.PETSc")):
        return
    started = os.environ.get("OMPI_COMM_WORLD_SIZE") or os.environ.get("PMI_SIZE") or "1"
    if started != "1" and world().size == 1:
        yield (
            f"the launcher started {started} processes, but each solves alone, as it does not "
            "match the MPI library; `osmostudy doctor` checks the one on the PATH"
        )
    options = petsc.Options().getAll()
    if unread := [f"-{name}" for name in options if name.startswith(("snes_", "ksp_", "pc_"))]:
        yield (
            f"PETSc's options {' '.join(unread)} are not read, so that no result depends on the "
            "environment; use a config's solver keys"
        )


def on_root[T](comm: Comm, work: Callable[[], T]) -> T:
    """Return the result of `work` on rank 0, shared with every rank, as is its failure."""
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


def concatenated(comm: Comm, local: NDArray) -> NDArray:
    """Return every rank's rows, in rank order, on every rank."""
    return local if comm.size == 1 else np.concatenate(comm.allgather(local))


def free_megabytes(comm: Comm) -> float:
    """Return the memory still available on all the hosts of `comm` together."""
    return sum(dict(comm.allgather((platform.node(), available_megabytes()))).values())


def addressable_megabytes(comm: Comm) -> float:
    """Return what the ranks together may still reserve, if each takes an equal share."""
    return comm.size * min(comm.allgather(address_space_megabytes()))
