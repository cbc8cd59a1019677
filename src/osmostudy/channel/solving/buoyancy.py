"""Whether buoyancy, which the solve leaves out, would stir a channel's layer of salt."""

from typing import Any

import numpy as np

from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.channel.solving.stability import Verdict
from osmostudy.channel.streams import PairedChannel
from osmostudy.errors import InputError
from osmostudy.meshing.data import Boundary
from osmostudy.physics.buoyancy import Buoyancy
from osmostudy.records.schemas import UNSTABLE

_LEVEL = 0.95  # the least cosine between the vertical and the normal of a membrane that lies flat
_HINT = (
    "add `gravity: down` under geometry if the membrane is the floor of the stream on its active "
    "layer, `gravity: up` if it is that stream's ceiling, or `gravity: none` to leave buoyancy out"
)


def buoyancy(flow: ChannelFlow, found: dict[str, Any]) -> Verdict:
    """Judge a stream by the quantities `found` of it, and ask for gravity if that matters."""
    channel, gravity = flow.channel, flow.channel.case.geometry.gravity
    if channel.is_pure_water or not found["sherwood"]:
        return Verdict()
    diameter = 2 * channel.height
    layer = Buoyancy.of(
        channel.water,
        wall=found["mean_wall_concentration"],
        bulk=(channel.feed + found["outlet_concentration"]) / 2,
        thickness=diameter / found["sherwood"],
        graetz=2 * channel.peclet * diameter / channel.length,
    )
    columns = {"rayleigh": abs(layer.rayleigh)}
    if gravity == "none" or not layer.may_stir:
        return Verdict(columns)
    if gravity is None:
        if layer.stirs_for_certain:
            is_other = isinstance(channel, PairedChannel) and channel.is_other
            where = " on the other side" if is_other else ""
            raise InputError(
                f"geometry.gravity: is missing, and buoyancy may stir the layer of salt{where}: "
                f"{layer}; {_HINT}"
            )
        return Verdict(
            columns, f"buoyancy may stir the layer of salt, and raise the flux: {layer}; {_HINT}"
        )
    if _is_stably_stratified(flow, is_denser_at_wall=layer.rayleigh > 0):
        return Verdict(columns)
    reason = (
        f"buoyancy would stir the layer of salt into rolls, which are not solved and raise the "
        f"flux: {layer}; let the stream flow faster"
        + ("" if channel.case.geometry.membranes == "both" else ", or turn the cell over")
    )
    return Verdict(columns, reason, UNSTABLE)


def _is_stably_stratified(flow: ChannelFlow, *, is_denser_at_wall: bool) -> bool:
    """Tell whether all of the membrane is horizontal, and the denser water lies lowest.

    The vertical is the mesh's last axis. The other stream's mesh is upside down.
    """
    channel, mesh = flow.channel, flow.domain.data
    is_other = isinstance(channel, PairedChannel) and channel.is_other
    down = -1 if (channel.case.geometry.gravity == "down") != is_other else 1
    # A plane of symmetry that does not stand upright implies a second membrane, facing this one.
    is_mirrored = flow.domain.has(Boundary.SYMMETRY)
    if is_mirrored and np.abs(mesh.normals_on(Boundary.SYMMETRY)[:, -1]).max() > 1 - _LEVEL:
        return False
    downwards = down * mesh.normals_on(Boundary.MEMBRANE)[:, -1]
    return bool(((downwards if is_denser_at_wall else -downwards) > _LEVEL).all())
