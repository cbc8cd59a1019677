"""The linearised equations M dv/dt + J v = 0, and one step of implicit Euler for them."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from osmostudy.discretisation.fields import U
from osmostudy.solvers.blocks import SAME_PATTERN, SUBSET_PATTERN, nest, without_zeros
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.system import System

_SWEEPS = 30  # of Osborne's balancing


class Linearisation:
    """The map S = (σM + J)⁻¹σM for some of a system's fields, with the others held.

    A mode that grows at the rate s has the eigenvalue σ/(σ − s). S acts on a disturbance, which
    is a vector of the `evolving` fields, those that have a time derivative. Each stands there
    times a weight, so that `balance` can make up for the fields' different units.
    """

    def __init__(
        self,
        system: System,
        fields: Sequence[str],
        without_level: Collection[str] = (),
        **options: Any,
    ) -> None:
        """Prepare the factors, with those `options`. `set_shift` makes them.

        The scalars `without_level` are determined only up to a constant. Adding one is no
        disturbance, so S removes their means.
        """
        self.system, self.comm, self.shift = system, system.comm, 0.0
        has_inertia = bool(system.model.flow and float(system.model.flow.density))
        equations = (name for name in fields if name in system.model.equations)
        self.evolving = [name for name in equations if name != U or has_inertia]
        self._masses = {name: without_zeros(system.mass(name)) for name in self.evolving}
        self._shifted = {name: system.blocks[name, name].duplicate() for name in self.evolving}
        shifted = {(name, name): block for name, block in self._shifted.items()}
        self._matrix = nest(system.blocks | shifted, fields)
        spaces = [system.spaces[name] for name in fields]
        self._factors = Factors(self._matrix, system.dimension, spaces, **options)
        self._x, self._b = self._matrix.createVecs()
        self._rows, self._parts = self._slices(fields), self._slices(self.evolving)
        self._work = {name: mass.createVecs() for name, mass in self._masses.items()}
        self._weights = dict.fromkeys(self.evolving, 1.0)
        self._typical = {name: mass.getDiagonal().norm() for name, mass in self._masses.items()}
        self._levels = {
            name: 1 / system.scale[system.slices[name]] for name in without_level if name in fields
        }

    def _slices(self, fields: Sequence[str]) -> dict[str, slice]:
        ends = np.cumsum([0, *(len(self.system.scale[self.system.slices[f]]) for f in fields)])
        return {name: slice(ends[at], ends[at + 1]) for at, name in enumerate(fields)}

    def set_shift(self, shift: float) -> None:
        """Factorise σM + J, with the system's present Jacobian. σ is one over the time step."""
        self.shift = shift
        for name, block in self._shifted.items():
            self.system.blocks[name, name].copy(block, SAME_PATTERN)
            block.axpy(shift, self._masses[name], SUBSET_PATTERN)
        self._matrix.assemble()
        self._factors.update()

    def disturbance(self, y: NDArray) -> NDArray:
        """Return the evolving fields of an array that is laid out like the system's y."""
        slices = self.system.slices
        return np.concatenate([weight * y[slices[f]] for f, weight in self._weights.items()])

    def as_change(self, disturbance: NDArray) -> NDArray:
        """Return a disturbance laid out like the system's y, with zeros for the other fields."""
        y = np.zeros(self.system.y.local_size)
        for name, part in self._parts.items():
            y[self.system.slices[name]] = disturbance[part] / self._weights[name]
        return y

    def solve(self, right_side: NDArray, before: NDArray | None = None) -> NDArray:
        """Return (σM + J)⁻¹(right_side + σM before). All three are laid out like the system's y."""
        slices, solution = self.system.slices, np.zeros_like(right_side)
        for name, rows in self._rows.items():
            self._b.array[rows] = right_side[slices[name]]
            if before is not None and name in self._masses:
                self._b.array[rows] += self.shift * self._times_mass(name, before[slices[name]])
        self._factors.apply(self._b, self._x)
        for name, rows in self._rows.items():
            solution[slices[name]] = self._x.array_r[rows]
        return solution

    def stepped(self, disturbance: NDArray) -> NDArray:
        """Return S times a disturbance."""
        before = self.as_change(disturbance)
        after = self.solve(0 * before, before)
        for name, constant in self._levels.items():
            values, masses = after[self.system.slices[name]], self._times_mass(name, constant)
            values -= constant * self._dot(masses, values) / self._dot(masses, constant)
        return self.disturbance(after)

    def balance(self) -> None:
        """Weight the fields so that each acts on the others about as much as they act on it.

        Otherwise a field with large numbers would hide the others from every norm.
        """
        if len(self.evolving) == 1:
            return
        random = np.random.default_rng(self.comm.rank)
        size, gains = len(self.disturbance(self.system.scale)), []
        for part in self._parts.values():
            probe = np.zeros(size)
            probe[part] = random.random(size)[part] - 0.3
            probe[part] = self.stepped(probe)[part]  # which is smooth, and fits the constraints
            image = self.stepped(probe / (self.norm(probe) or 1))
            gains.append([self.norm(image[other]) for other in self._parts.values()])
        gain, weights = np.array(gains).T + 1e-12 * np.eye(len(gains)), np.ones(len(gains))
        for at in list(range(len(gains))) * _SWEEPS:
            scaled = gain * weights[:, None] / weights
            weights[at] *= np.sqrt(scaled[:, at].sum() / scaled[at].sum())
        for name, weight in zip(self.evolving, weights, strict=True):
            self._weights[name] *= weight

    def product(self, left: NDArray, right: NDArray) -> complex:
        """Return the inner product that M gives two complex disturbances."""
        total = 0j
        for name, part in self._parts.items():
            real, imaginary = (self._times_mass(name, v[part]) for v in (right.real, right.imag))
            total += np.vdot(left[part], real + 1j * imaginary) / (self._typical[name] or 1)
        return self.comm.allreduce(total)

    def norm(self, values: NDArray) -> float:
        return self._dot(values, values) ** 0.5

    def _dot(self, left: NDArray, right: NDArray) -> float:
        return self.comm.allreduce(float(left @ right))

    def _times_mass(self, name: str, values: NDArray) -> NDArray:
        x, b = self._work[name]
        x.array[:] = values
        self._masses[name].mult(x, b)
        return b.array_r.copy()

    def close(self) -> None:
        self._factors.release()
        for matrix in (self._matrix, *self._shifted.values(), *self._masses.values()):
            matrix.destroy()
        PETSc.garbage_cleanup(self.comm)
