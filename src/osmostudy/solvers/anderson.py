"""Anderson's acceleration of a fixed-point iteration."""

from collections import deque

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray


class Anderson:
    """Mixes the last iterates so that their changes cancel. Arrays hold a rank's own entries."""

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
