"""The solution along the membrane, in SI units."""

import basix
import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl import dot

from osmostudy.channel.model import Channel
from osmostudy.channel.quantities import wall_traction
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields
from osmostudy.meshing.data import Boundary
from osmostudy.runtime.compilation import compile_expression
from osmostudy.runtime.parallel import concatenated


def membrane_profile(s: Setting, found: Fields, channel: Channel) -> dict[str, NDArray]:
    """Values at the Gauss points of every membrane facet, sorted by side and then by x."""
    domain, n, d = s.domain, s.domain.n, s.domain.dimension
    streamwise = domain.constant(channel.direction)
    tangent = streamwise - dot(streamwise, n) * n
    shear = dot(wall_traction(s, found), tangent) / ufl.sqrt(dot(tangent, tangent) + 1e-20)
    position = ufl.SpatialCoordinate(domain.mesh)
    columns = {
        **{axis: (position[i], channel.height) for i, axis in enumerate("xyz"[:d])},
        "concentration": (found.theta, channel.case.operation.concentration),
        "permeate_velocity": (dot(found.u, n), channel.speed),
        "pressure": (found.p, channel.stress),
        "shear_stress": (shear, channel.stress),
        "upward": (n[d - 1], 1.0),
    }
    points, _ = basix.make_quadrature(domain.membrane.basix_cell(), 7 if d == 2 else 4)
    facets = fem.compute_integration_domains(
        fem.IntegralType.exterior_facet, domain.mesh.topology, domain.facets(Boundary.MEMBRANE)
    ).reshape(-1, 2)
    expression = compile_expression(ufl.as_vector([e for e, _ in columns.values()]), points)
    values = concatenated(
        domain.comm, expression.eval(domain.mesh, facets).reshape(-1, len(columns))
    )

    profile = {name: values[:, i] * unit for i, (name, (_, unit)) in enumerate(columns.items())}
    profile["side"] = np.where(profile.pop("upward") > 1e-9, "top", "bottom")
    order = np.lexsort((profile["y"], profile["x"], profile["side"]))
    return {name: column[order] for name, column in profile.items()}


def reattachment(profile: dict[str, NDArray], shortest: float) -> float | None:
    """Where the longest stretch of reversed flow along the bottom membrane ends, in 2D."""
    x, shear = (profile[name][profile["side"] == "bottom"] for name in ("x", "shear_stress"))
    steps = np.diff(np.r_[0, shear < 0, 0].astype(int))
    starts, ends = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
    if "z" in profile or not len(starts):
        return None
    lengths = x[ends - 1] - x[starts]
    end = ends[lengths.argmax()]
    if end == len(x) or lengths.max() < shortest:
        return None
    return float(np.interp(0, shear[end - 1 : end + 1], x[end - 1 : end + 1]))
