"""The solution along the membrane, in SI units."""

import basix
import numpy as np
import ufl
from numpy.typing import NDArray
from ufl import dot

from osmostudy.channel.measuring.quantities import wall_traction
from osmostudy.channel.meshes.centre_line import distance_along, on_top
from osmostudy.channel.meshes.mesher import whole_profile
from osmostudy.channel.model import Channel
from osmostudy.channel.records import OTHER_SIDE
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.streams import PairedChannel
from osmostudy.discretisation.sample import owned_facets, sample_boundary
from osmostudy.discretisation.spaces import from_points
from osmostudy.meshing.data import Boundary
from osmostudy.runtime.parallel import concatenated

type Profile = dict[str, NDArray]


def membrane_profile(salt: Salt) -> Profile:
    """Sample the Gauss points of every membrane facet, by side and then along the channel."""
    domain, n, d, channel = salt.domain, salt.domain.n, salt.domain.dimension, salt.flow.channel
    along = distance_along(domain.data, channel.centre_line.direction)
    distance = from_points(domain, along)
    tangent = ufl.grad(distance) - dot(ufl.grad(distance), n) * n
    mu = 1 if salt.flow.viscosity_excess is None else 1 + salt.viscosity_excess
    traction = wall_traction(mu, salt.wind, salt.pressure, n, salt.slip_penalty())
    shear = dot(traction, tangent) / ufl.sqrt(dot(tangent, tangent) + 1e-20)
    position = ufl.SpatialCoordinate(domain.mesh)
    columns = {
        **{axis: (position[i], channel.height) for i, axis in enumerate("xyz"[:d])},
        "distance": (distance, channel.height),
        "concentration": (salt.theta, channel.concentration_unit),
        "permeate_velocity": (dot(salt.wind, n), channel.speed),
        "pressure": (salt.pressure + domain.constant(salt.flow.pressure_drop), channel.stress),
        "shear_stress": (shear, channel.stress),
    }
    if salt.passage:
        columns["salt_flux"] = salt.passage(salt.theta), channel.speed * channel.concentration_unit
    points, _ = basix.make_quadrature(domain.membrane.basix_cell(), 7 if d == 2 else 4)
    expressions = {name: expression for name, (expression, _) in columns.items()}
    values = sample_boundary(domain, Boundary.MEMBRANE, expressions, points)
    profile = {name: values[name] * unit for name, (_, unit) in columns.items()}
    profile.setdefault("salt_flux", 0 * profile["x"])
    places = domain.places(owned_facets(domain, Boundary.MEMBRANE), Boundary.MEMBRANE)
    tops = concatenated(domain.comm, on_top(domain.data, along)[places])
    profile["side"] = np.where(np.repeat(tops, len(points)), "top", "bottom")
    if channel.case.geometry.side_walls:
        profile = whole_profile(profile, 2 * domain.data.points[:, 1].max() * channel.height)
    order = np.lexsort((profile["y"], profile["distance"], profile["side"]))
    return {name: column[order] for name, column in profile.items()}


def both_profiles(first: Profile, other: Profile, side: Channel) -> Profile:
    """Add the other stream's rows, with places and fluxes counted as the first stream's are."""
    assert isinstance(side, PairedChannel)
    turned = {name: side.along(other[name]) for name in ("x", "distance")}
    turned |= {name: -other[name] for name in ("permeate_velocity", "salt_flux")}
    other = other | turned | {"side": np.full(len(other["x"]), OTHER_SIDE)}
    order = np.argsort(other["x"], kind="stable")
    return {name: np.r_[first[name], other[name][order]] for name in first}


def reattachment(profile: Profile, channel: Channel) -> dict[str, float]:
    """Return where the longest stretch of reversed flow along a membrane ends, in 2D."""
    if "z" in profile:
        return {}
    sides = (profile["side"] == side for side in ("bottom", "top"))
    eddies = [_longest_eddy({k: v[side] for k, v in profile.items()}) for side in sides]
    eddies = [eddy for eddy in eddies if eddy and eddy["length"] >= 0.02 * channel.height]
    if not eddies:
        return {}
    found = {"reattachment_distance": max(eddies, key=lambda eddy: eddy["length"])["distance"]}
    if channel.keeps_x and eddies[0]["slope"] > 0.1:  # else x says nothing of where it is
        found["reattachment_x"] = eddies[0]["x"]
    return found


def _longest_eddy(side: Profile) -> dict[str, float]:
    distance, shear = side["distance"], side["shear_stress"]
    steps = np.diff(np.r_[0, shear < 0, 0].astype(int))
    starts, ends = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
    if not len(starts):
        return {}
    lengths = distance[ends - 1] - distance[starts]
    if (end := ends[lengths.argmax()]) == len(shear):
        return {}
    around = slice(end - 1, end + 1)
    place = {k: float(np.interp(0, shear[around], side[k][around])) for k in ("x", "distance")}
    dx, dy = (np.diff(side[axis][around])[0] for axis in "xy")
    return place | {"length": lengths.max(), "slope": abs(dx) / np.hypot(dx, dy)}
