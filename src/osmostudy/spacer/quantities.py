"""What is kept of a solved cell, and its quantities in SI units. docs/spacers.md defines each."""

from typing import Any, NamedTuple

import basix
import numpy as np
import ufl
from numpy.typing import NDArray

from osmostudy.discretisation.boundary_sample import sample_boundary
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.sample import sample_fields
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.records.fields import FieldSample
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measures import Measures
from osmostudy.spacer.salt import CellSalt

# The corners of a quadratic triangle's four quarters.
_QUARTERS = (
    np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0, 2], [2, 0]])[[0, 1, 2, 1, 5, 3, 2, 3, 4, 1, 3, 2]]
    / 2
)


class Solution(NamedTuple):
    """In the solver's units."""

    gradient: float
    transfer: float
    """kH/D."""
    imbalance: float
    dofs: int
    mesh_hash: str
    fields: FieldSample
    """With the whole pressure, and θ over the bulk's at the same x."""
    membrane: dict[str, NDArray]
    strands: dict[str, NDArray]


def solution_of(salt: CellSalt, transfer: float) -> Solution:
    flow, domain = salt.flow, salt.flow.domain
    fields = sample_fields(domain, Fields(flow.state.u, flow.state.p, salt.theta))
    drive = flow.drive
    pressure = fields.pressure + fields.points[:, : len(drive)] @ drive
    excess = transfer * (fields.concentration - salt.bulk)
    return Solution(
        gradient=flow.gradient,
        transfer=transfer,
        imbalance=salt.imbalance(),
        dofs=flow.system.size + salt.system.size,
        mesh_hash=domain.data.digest(),
        fields=fields._replace(pressure=pressure - pressure.mean(), concentration=excess),
        membrane=_on_membranes(salt),
        strands=_strands(domain),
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


def quantities(
    case: SpacerCase, sizes: Measures, velocity: float, found: Solution
) -> dict[str, Any]:
    (rho, mu, D), H = case.properties, case.spacer.thickness
    v, diameter = velocity / sizes.porosity, sizes.hydraulic_diameter * H
    gradient = found.gradient * mu * velocity / H**2
    return {
        "porosity": sizes.porosity,
        "open_area": sizes.open_area,
        "hydraulic_diameter": diameter,
        "reynolds": rho * v * diameter / mu,
        "schmidt": case.schmidt,
        "pressure_gradient": gradient,
        "friction_factor": 2 * gradient * diameter / (rho * v**2),
        "mass_transfer_coefficient": found.transfer * D / H,
        "sherwood": found.transfer * sizes.hydraulic_diameter,
        "pumping_power": gradient * velocity * H / 2,
        "salt_imbalance": found.imbalance,
        "dofs": found.dofs,
    }


def membrane_columns(case: SpacerCase, velocity: float, found: Solution) -> dict[str, NDArray]:
    (_, mu, D), H, values = case.properties, case.spacer.thickness, found.membrane
    return {
        "superficial_velocity": np.full(len(values["x"]), velocity),
        "side": np.where(values["z"] > 0.5, "top", "bottom"),
        **{axis: H * values.get(axis, 0 * values["x"]) for axis in "xy"},
        "mass_transfer_coefficient": D / (H * values["theta"]),
        "shear_stress": values["shear"] * mu * velocity / H,
    }
