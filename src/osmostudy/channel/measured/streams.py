"""A table's two streams, put in their places on the two sides of the membrane.

A laboratory names them by their roles: the draw is the saltier one, and the feed the other. A file
names them by their places: `operation` is on the active layer, and `other_side` behind the support.
"""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.measured.orientation import NAMES, stated_orientations
from osmostudy.channel.model import Channel
from osmostudy.errors import InputError
from osmostudy.measurements.table.choice import TMP
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.values import BlockValues, Values

_NOT_GIVEN = np.inf  # unlike NaN, which is an empty cell
_SAME_SPEED = 0.02
_ADD_A_COLUMN = "add a column 'Orientation', with AL-FS or AL-DS for each run"


def by_place(channels: Sequence[Channel], part: BlockValues) -> Values:
    """Return a block's values, with the "feed" on the active layer and the "permeate" behind it."""
    is_swapped, is_by_role, is_turned = _arrangement(part, channels)

    def pair(kind: str, *alike: str) -> NDArray:
        """Return a kind of quantity by place and run. A heading without a stream is by place."""
        absent = np.full(len(part.places), _NOT_GIVEN)
        both = [part.values.get(f"{stream} {kind}", absent) for stream in ("feed", "other")]
        has_role = any(one.stream and one.kind in (kind, *alike) for one in part.headings.values())
        return np.where(is_swapped & (has_role or not is_by_role), both[::-1], both)

    flows, areas = pair("flow", "velocity"), np.c_[list(part.rig.inlet_areas)]
    flows = np.where(np.isinf(flows), pair("velocity", "flow") * areas, flows)
    flows, pressures = _both_flows(flows, part, channels, is_turned), pair("pressure")
    salts, pressures = (
        pair("concentration", "conductivity"),
        _both_pressures(pressures, part, channels),
    )
    drive = np.subtract(*(pressures - channels[0].case.fluid.water.osmotic_pressure(salts)))
    names = "feed flow,other flow,feed pressure,permeate pressure,feed concentration"
    found = dict(zip(names.split(","), (*flows, *pressures, salts[0]), strict=True))
    found |= {"other concentration": salts[1], "salt flux": np.abs(part.values["salt flux"])}
    return part.values | found | {"permeate flow": _signed(part, drive, is_swapped)}


def _arrangement(part: BlockValues, channels: Sequence[Channel]) -> tuple[NDArray, bool, bool]:
    """Return in which runs the table's first stream is behind the support.

    With that come whether the table names its streams by role, and whether any run has the other
    orientation than the file.
    """
    on_active, behind = (channel.feed for channel in channels)
    stated = stated_orientations(part, usual := on_active > behind)
    faces_draw = np.full(len(part.places), usual) if stated is None else stated
    named = {one.stream for one in part.headings.values()}
    excess = np.nan_to_num(part.values["feed concentration"] - part.values["other concentration"])
    is_by_role = "draw" in named or ("feed" in named and "other" not in named)
    is_turned = bool((faces_draw != usual).any())
    shapes = [(channel.height, channel.case.geometry.spacers or None) for channel in channels]
    faults = {
        "its feed is saltier than its draw; exchange those headings, or name the streams by their "
        "places: 'concentration' is on the active layer, and 'other_concentration' behind the "
        "support": is_by_role and np.sign(excess).sum() > 0,
        "the file's two streams are equally salty, and so do not tell on which side the draw was; "
        f"{_ADD_A_COLUMN}": is_by_role and stated is None and on_active == behind,
        "one heading names the draw, which is on the active layer, and one the other stream; name "
        "the feed or the draw in each": named >= {"draw", "other"} and faces_draw.any(),
        f"has runs in {NAMES[not usual]}, while the file is in {NAMES[usual]} and its two channels "
        "differ, so it is unclear which stream ran in which; fit each orientation with a file of "
        "its own, whose operation is the stream on the active layer": is_turned
        and shapes[0] != shapes[1],
    }
    if fault := next((fault for fault, holds in faults.items() if holds), None):
        raise InputError(fault)
    if not is_by_role and stated is None:
        part.remarks.append("the 'other' stream is behind the support")
        return np.zeros(len(excess), bool), False, False
    ways = " and ".join(NAMES[way] for way in sorted({*faces_draw.tolist()}))
    part.remarks.append(f"orientation: {ways}{', as in the file' * (stated is None)}")
    return faces_draw if is_by_role else faces_draw != (excess > 0), is_by_role, is_turned


def _both_flows(
    flows: NDArray, part: BlockValues, channels: Sequence[Channel], is_turned: bool
) -> NDArray:
    """Complete the streams' flows. The file's own serve only if nothing speaks against them."""
    if not (lacks := np.isinf(flows)).any():
        return flows
    areas, own = np.c_[list(part.rig.inlet_areas)], np.c_[[channel.speed for channel in channels]]
    is_even = np.allclose(own[0], own[1], _SAME_SPEED, 0)

    def has_speeds(speeds: NDArray) -> bool:
        return np.isclose(flows / areas, speeds, _SAME_SPEED, 0)[np.isfinite(flows)].all()

    if has_speeds(own) and (is_even or not is_turned):
        part.remarks.append("a stream without a cross-flow of its own has the file's")
        return np.where(lacks, own * areas, flows)
    for one in (part.headings.get(f"feed {kind}") for kind in ("flow", "velocity")):
        # Where the file gives the other stream the column's speed, it has that in any case.
        is_shared = one and (re.search("both|each", one.text, re.I) or has_speeds(own[::-1]))
        if one and is_shared and not one.stream:
            part.remarks.append(f"'{one.text}' is that of both streams")
            ratio = areas / areas[::-1] if one.kind == "velocity" else 1
            return np.where(lacks, flows[::-1] * ratio, flows)
    keys = _lacking_keys(part, "mean_velocity", "flow", "velocity")
    speeds = (flows / areas)[np.isfinite(flows)]
    entries = ", ".join(f"{key}: {100 * np.r_[speeds, own[0]][0]:.3g} cm/s" for key in keys)
    raise InputError(
        "does not give the cross-flow of both streams, and the file's own do not go with these "
        "runs; add a column for each stream, or state what lacks, as in "
        f"`measured_at: {{{entries}}}` under membrane"
    )


def _both_pressures(pressures: NDArray, part: BlockValues, channels: Sequence[Channel]) -> NDArray:
    """Complete the streams' pressures. One that is not given is 0, if it is 0 in the file too."""
    lacks = np.isinf(pressures)
    pressures = np.where(lacks, 0, pressures)
    if across := part.headings.get(TMP):
        if not lacks[0].all():
            raise InputError(
                f"the column '{across.text}' gives the pressure on the active layer a second time; "
                f"write {columns_line({across.text: 'ignore'})}, and give each stream's own"
            )
        pressures[0], lacks[0] = pressures[1] + part.values[TMP], False
    own = np.c_[[channel.case.operation.pressure for channel in channels]]
    if (is_doubtful := (lacks & (own > 0)).any(axis=1)).any():
        keys = _lacking_keys(part, "pressure", "pressure")
        key = keys[is_doubtful.argmax()] if len(keys) == 2 else keys[0]
        raise InputError(
            f"does not say whether the runs had the file's {own[is_doubtful].max() / 1e5:.4g} bar "
            "too; add a column for that stream's pressure, or state it, as in "
            f"`measured_at: {{{key}: 0 bar}}` under membrane"
        )
    return pressures


def _lacking_keys(part: BlockValues, key: str, *kinds: str) -> list[str]:
    """Return the keys of `measured_at` for the streams that have none of these quantities."""
    keys = {"feed": key, "other": f"other_{key}"}
    return [keys[s] for s in keys if not any(f"{s} {kind}" in part.values for kind in kinds)]


def _signed(part: BlockValues, drive: NDArray, is_swapped: NDArray) -> NDArray:
    """Return the flow through the membrane, counted from the active layer as its `drive` is.

    A table may give its size, or count it in either direction between two places or two roles.
    """
    flow = part.values["permeate flow"]
    is_read = np.nan_to_num(flow * drive) != 0
    ways = 1, np.sign(drive), np.sign(drive) * np.where(is_swapped, -1, 1)
    if all(len(set((np.sign(flow) * way)[is_read])) > 1 for way in ways):
        raise InputError(
            "its water fluxes have both signs, but do not go the way that the pressures and "
            "concentrations drive them; check which stream is which, and the signs"
        )
    return np.copysign(flow, drive)
