"""What is kept of a solved cell."""

from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from osmostudy.discretisation.boundary_sample import sample_boundary
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.sample import sample_fields
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.records.fields import FieldSample
from osmostudy.spacer.flow import CellFlow
from osmostudy.spacer.salt import CellSalt

# The corners of a quadratic triangle's four quarters.
_QUARTERS = (
    np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0, 2], [2, 0]])[[0, 1, 2, 1, 5, 3, 2, 3, 4, 1, 3, 2]]
    / 2
)


class Motion(NamedTuple):
    """Of a flow that was marched, in the solver's units."""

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
    """Of the unstable steady flow, if that was found."""


class Solution(NamedTuple):
    """In the solver's units. With a `motion`, these are means over time."""

    gradient: float
    transfer: float
    """kH/D."""
    imbalance: float
    dofs: int
    mesh_hash: str
    fields: FieldSample
    membrane: dict[str, NDArray]
    strands: dict[str, NDArray]
    motion: Motion | None = None


def solution_of(salt: CellSalt, transfer: float, factor: float = 1) -> Solution:
    """A `factor` corrects the salt's k, and its local values alike."""
    flow, domain, membrane = salt.flow, salt.flow.domain, _on_membranes(salt)
    return Solution(
        gradient=flow.gradient,
        transfer=factor * transfer,
        imbalance=salt.imbalance(),
        dofs=flow.system.size + salt.system.size,
        mesh_hash=domain.data.digest(),
        fields=fields_of(flow, salt.excess(), transfer),
        membrane=membrane | {"theta": membrane["theta"] / factor},
        strands=_strands(domain),
    )


def fields_of(flow: CellFlow, excess: fem.Function, transfer: float) -> FieldSample:
    """With the whole pressure, and θ over the bulk's at the same x, where the wall's mean is 1."""
    fields, drive = (
        sample_fields(flow.domain, Fields(flow.state.u, flow.state.p, excess)),
        flow.drive,
    )
    pressure = fields.pressure + fields.points[:, : len(drive)] @ drive
    return fields._replace(
        pressure=pressure - pressure.mean(), concentration=transfer * fields.concentration
    )


def _position(domain: Domain) -> dict[str, Any]:
    """In 2D too, z runs across the gap."""
    axes = "xyz" if domain.dimension == 3 else "xz"
    return dict(zip(axes, ufl.SpatialCoordinate(domain.mesh), strict=True))


def _on_membranes(salt: CellSalt) -> dict[str, NDArray]:
    domain = salt.flow.domain
    shear = -ufl.grad(salt.flow.state.u) * domain.n
    size = shear[0] if domain.dimension == 2 else ufl.sqrt(shear[0] ** 2 + shear[1] ** 2)
    columns = _position(domain) | {"theta": salt.theta, "shear": size}
    facet = basix.CellType.triangle if domain.dimension == 3 else basix.CellType.interval
    found = sample_boundary(domain, Boundary.MEMBRANE, columns, basix.make_quadrature(facet, 6)[0])
    return found | {"theta": found["theta"] - salt.bulk}


def _strands(domain: Domain) -> dict[str, NDArray]:
    if domain.dimension == 2:
        return {}
    return sample_boundary(domain, Boundary.SPACER, _position(domain), _QUARTERS)
