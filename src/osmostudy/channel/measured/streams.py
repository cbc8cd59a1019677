"""A table's two streams, put in their places on the two sides of the membrane.

A laboratory names them by their roles: the draw is the saltier one, and the feed the other. A file
names them by their places: `operation` is on the active layer, and `other_side` behind the support.
The reader of tables knows neither. It calls the feed, or a stream without a name, `feed`, and here
that is the table's first stream. The draw or the other stream is its second.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.measured.orientation import ADD_A_COLUMN, NAMES, stated_orientations
from osmostudy.channel.model import Channel
from osmostudy.errors import InputError
from osmostudy.measurements.table.choice import TMP
from osmostudy.measurements.table.headers import columns_line
from osmostudy.measurements.table.values import BlockValues, Values

_NOT_GIVEN = np.inf  # unlike NaN, which is an empty cell
_SAME_SPEED = 0.02


class _Arrangement(NamedTuple):
    is_swapped: NDArray
    """Whether the table's first stream is behind the support, for each run."""
    is_by_role: bool
    """Whether the table names its streams as feed and draw, and not by their places."""
    is_turned: bool
    """Whether any run has the other orientation than the file."""


def by_place(channels: Sequence[Channel], part: BlockValues) -> Values:
    """Return a block's values, with the stream on the active layer as the first in every run."""
    is_swapped, is_by_role, is_turned = _arrangement(part, channels)

    def pair(kind: str, *alike: str) -> NDArray:
        """Return a kind of quantity by place and run. A heading without a stream is by place."""
        absent = np.full(len(part.places), _NOT_GIVEN)
        both = [part.values.get(f"{stream} {kind}", absent) for stream in ("feed", "other")]
        has_role = any(one.stream and one.kind in (kind, *alike) for one in part.headings.values())
        return np.where(is_swapped & (has_role or not is_by_role), both[::-1], both)

    flows, areas = pair("flow", "velocity"), np.c_[list(part.rig.inlet_areas)]
    flows = np.where(np.isinf(flows), pair("velocity", "flow") * areas, flows)
    flows = _both_flows(flows, part, channels, is_turned)
    pressures = _both_pressures(pair("pressure"), part, channels)
    salts = pair("concentration", "conductivity")
    drive = np.subtract(*(pressures - channels[0].case.fluid.water.osmotic_pressure(salts)))
    names = "feed flow,other flow,feed pressure,permeate pressure,feed concentration"
    found = dict(zip(names.split(","), (*flows, *pressures, salts[0]), strict=True))
    found |= {"other concentration": salts[1], "salt flux": np.abs(part.values["salt flux"])}
    return part.values | found | {"permeate flow": _signed(part, drive, is_swapped)}


def _arrangement(part: BlockValues, channels: Sequence[Channel]) -> _Arrangement:
    """Work out on which side of the membrane each of the table's streams was."""
    on_active, behind = (channel.feed for channel in channels)
    stated = stated_orientations(part, usual := on_active > behind)
    faces_draw = np.full(len(part.places), usual) if stated is None else stated
    named = {one.stream for one in part.headings.values()}
    excess = np.nan_to_num(part.values["feed concentration"] - part.values["other concentration"])
    is_by_role = "draw" in named or ("feed" in named and "other" not in named)
    is_turned = bool((faces_draw != usual).any())
    shapes = [(channel.height, channel.case.geometry.spacers or None) for channel in channels]
    if is_by_role and np.sign(excess).sum() > 0:
        raise InputError(
            "its feed is saltier than its draw; exchange those headings, or name the streams by "
            "their places: 'concentration' is on the active layer, and 'other_concentration' "
            "behind the support"
        )
    if is_by_role and stated is None and on_active == behind:
        raise InputError(
            "the file's two streams are equally salty, and so do not tell on which side the draw "
            f"was; {ADD_A_COLUMN}"
        )
    if named >= {"draw", "other"} and faces_draw.any():
        raise InputError(
            "one heading names the draw, which is on the active layer, and one the other stream; "
            "name the feed or the draw in each"
        )
    if is_turned and shapes[0] != shapes[1]:
        raise InputError(
            f"has runs in {NAMES[not usual]}, while the file is in {NAMES[usual]} and its two "
            "channels differ, so it is unclear which stream ran in which; fit each orientation "
            "with a file of its own, whose operation is the stream on the active layer"
        )
    if not is_by_role and stated is None:
        part.remarks.append("the 'other' stream is behind the support")
        return _Arrangement(np.zeros(len(excess), bool), is_by_role=False, is_turned=False)
    ways = " and ".join(NAMES[way] for way in sorted({*faces_draw.tolist()}))
    part.remarks.append(f"orientation: {ways}{', as in the file' * (stated is None)}")
    is_swapped = faces_draw if is_by_role else faces_draw != (excess > 0)
    return _Arrangement(is_swapped, is_by_role, is_turned)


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

    one = part.headings.get("feed flow") or part.headings.get("feed velocity")
    problem = "does not give the cross-flow of both streams, and the file's do not go with its runs"
    is_unclear = False
    if one and not one.stream:
        # Where the file gives the other stream the column's speed, it has that in any case.
        if re.search("both|each", one.text, re.I) or has_speeds(own[::-1]):
            part.remarks.append(f"'{one.text}' is that of both streams")
            ratio = areas / areas[::-1] if one.kind == "velocity" else 1
            return np.where(lacks, flows[::-1] * ratio, flows)
        # A heading that is a key of `operation` is of that stream alone.
        if is_unclear := not re.match("flow_rate|mean_velocity", one.text):
            problem = f"the column '{one.text}' may be the cross-flow of one stream or of both"
    if has_speeds(own) and (is_even or not is_turned) and not is_unclear:
        part.remarks.append("a stream without a cross-flow of its own has the file's")
        return np.where(lacks, own * areas, flows)
    keys = _lacking_keys(part, "mean_velocity", "flow", "velocity")
    speeds = (flows / areas)[np.isfinite(flows)]
    entries = ", ".join(f"{key}: {100 * np.r_[speeds, own[0]][0]:.3g} cm/s" for key in keys)
    raise InputError(
        f"{problem}; add a column for each stream, or state the one that lacks, as in "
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
    if (is_unclear := (lacks & (own > 0)).any(axis=1)).any():
        keys = _lacking_keys(part, "pressure", "pressure")
        key = keys[is_unclear.argmax()] if len(keys) == 2 else keys[0]
        raise InputError(
            f"does not say whether the runs had the file's {own[is_unclear].max() / 1e5:.4g} bar "
            "too; add a column for that stream's pressure, or state it, as in "
            f"`measured_at: {{{key}: 0 bar}}` under membrane"
        )
    return pressures


def _lacking_keys(part: BlockValues, key: str, *kinds: str) -> list[str]:
    """Return the keys of `measured_at` for the streams that have none of these quantities."""
    keys = {"feed": key, "other": f"other_{key}"}
    return [keys[s] for s in keys if not any(f"{s} {kind}" in part.values for kind in kinds)]


def _signed(part: BlockValues, drive: NDArray, is_swapped: NDArray) -> NDArray:
    """Return the flow through the membrane, with the sign of the net pressure that drives it.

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
