"""What is kept of a solved cell."""

from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.sample import sample_boundary, sample_fields
from osmostudy.meshing.data import Boundary
from osmostudy.records.fields import FieldSample
from osmostudy.spacer.solving.flow import drive_of, gradient_of
from osmostudy.spacer.solving.salt import CellSalt

# The corners of a quadratic triangle's four quarters.
_NODES = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0, 2], [2, 0]]) / 2
_QUARTERS = _NODES[[0, 1, 2, 1, 5, 3, 2, 3, 4, 1, 3, 2]]


class TimeHistory(NamedTuple):
    """What a march adds to a solution, in the solver's units."""

    regime: str
    frequency: float
    fluctuation: float
    step: float
    averaged: tuple[float, float]
    times: NDArray
    gradients: NDArray
    gain: float | None
    errors: dict[str, float]
    """The parts of the estimate, by cause."""
    frames: dict[float, FieldSample]
    steady: "Solution | None"
    """The solution for the unstable steady flow, if that was found."""


class Solution(NamedTuple):
    """A solved cell, in the solver's units. With a `history`, these are means over time."""

    gradient: float
    k: float
    imbalance: float
    dofs: int
    mesh_hash: str
    fields: FieldSample
    membrane: dict[str, NDArray]
    strands: dict[str, NDArray]
    history: TimeHistory | None = None


def solution_of(state: Fields, salt: CellSalt, k: float, factor: float = 1) -> Solution:
    """Sample a flow and its solved salt. A `factor` corrects k, and its local values alike."""
    domain, membrane = salt.flow.domain, _on_membranes(state, salt)
    return Solution(
        gradient=gradient_of(state),
        k=factor * k,
        imbalance=salt.imbalance(),
        dofs=salt.flow.system.size + salt.system.size,
        mesh_hash=domain.data.digest(),
        fields=fields_of(domain, state, salt.excess(), k),
        membrane=membrane | {"theta": membrane["theta"] / factor},
        strands=_strands(domain),
    )


def fields_of(domain: Domain, state: Fields, excess: fem.Function, k: float) -> FieldSample:
    """Sample the whole pressure, and θ over the bulk's at the same x, with a wall's mean of 1."""
    fields, drive = sample_fields(domain, Fields(state, theta=excess)), drive_of(state)
    pressure = fields.pressure + fields.points[:, : len(drive)] @ drive
    pressure -= pressure.mean()
    return fields._replace(pressure=pressure, concentration=k * fields.concentration)


def _position(domain: Domain) -> dict[str, Any]:
    """Return the coordinates by name. In 2D too, z runs across the gap."""
    axes = "xyz" if domain.dimension == 3 else "xz"
    return dict(zip(axes, ufl.SpatialCoordinate(domain.mesh), strict=True))


def _on_membranes(state: Fields, salt: CellSalt) -> dict[str, NDArray]:
    domain = salt.flow.domain
    shear = -ufl.grad(state.u) * domain.n
    size = shear[0] if domain.dimension == 2 else ufl.sqrt(shear[0] ** 2 + shear[1] ** 2)
    columns = _position(domain) | {"theta": salt.theta, "shear": size}
    facet = basix.CellType.triangle if domain.dimension == 3 else basix.CellType.interval
    found = sample_boundary(domain, Boundary.MEMBRANE, columns, basix.make_quadrature(facet, 6)[0])
    return found | {"theta": found["theta"] - salt.bulk}


def _strands(domain: Domain) -> dict[str, NDArray]:
    if domain.dimension == 2:
        return {}
    return sample_boundary(domain, Boundary.SPACER, _position(domain), _QUARTERS)
