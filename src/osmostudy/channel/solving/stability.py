"""Whether a channel's steady flow is the one that would be observed."""

import logging
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.discretisation.spaces import cell_values
from osmostudy.errors import reason_of
from osmostudy.meshing.data import hat_gradients
from osmostudy.records.schemas import UNRESOLVED, UNSTABLE
from osmostudy.solvers.unsteady.stability import Mode, leading_mode

log = logging.getLogger(__name__)

# Reynolds numbers, far below those of any known onset: of the reversed flow, on the height; and of
# a channel that bends, and of any channel, on the hydraulic diameter.
_REVERSED, _BENT, _FAST = 3, 200, 2000
_SAFELY_STABLE = -0.25  # a growth rate, in U/d


class Verdict(NamedTuple):
    """What one check says of a solved stream."""

    columns: Mapping[str, float] = {}
    """What it adds to the summary."""
    warning: str | None = None
    status: str | None = None
    """The status of the whole case, if the check finds that its results cannot be given."""


def stability(
    flow: ChannelFlow, finer_flow: Callable[[], ChannelFlow | None], max_speed: float
) -> Verdict:
    """Judge a flow by the growth rate of its fastest disturbance, unless it is plainly stable."""
    channel = flow.channel
    wanted = channel.case.numerics.stability
    if not (_may_be_unstable(flow) if wanted == "auto" else wanted):
        return Verdict()
    try:
        mode = _fastest_mode(flow, finer_flow, max_speed / channel.speed)
    except Exception as error:  # such as a lack of memory, which must not lose the solution
        return _unknown(reason_of(error, flow.domain.comm.size))
    if mode is None:
        return _unknown("no growth rate was found")
    rate = channel.speed / channel.height
    found = {"growth_rate": mode.growth_rate * rate, "frequency": mode.frequency * rate}
    if mode.growth_rate <= 0:
        return Verdict(found)
    kind = f"oscillate at {found['frequency']:.3g} Hz" if mode.frequency else "do not oscillate"
    warning = (
        f"the steady flow is unstable, so it would not be seen: disturbances double in "
        f"{math.log(2) / found['growth_rate']:.2g} s and {kind}; lower {channel.speed_key}, or get "
        "the means of a row of spacers from `osmostudy spacer`, which follows the flow in time"
    )
    return Verdict(found, warning, UNSTABLE)


def _unknown(reason: str) -> Verdict:
    hint = "if you know that it is stable, set numerics.stability: false"
    return Verdict(warning=f"the flow's stability is unknown: {reason}; {hint}", status=UNRESOLVED)


def _fastest_mode(
    flow: ChannelFlow, finer_flow: Callable[[], ChannelFlow | None], top_speed: float
) -> Mode | None:
    log.info("finding the growth rate")
    mode = leading_mode(flow.system, top_speed)
    # A wake needs a finer mesh than the pressure drop does. In 3D that would cost too much.
    is_close = mode and mode.growth_rate > _SAFELY_STABLE and flow.domain.dimension == 2
    if is_close and (finer := finer_flow()):
        finer.newton.linear.close()
        return leading_mode(finer.system, top_speed) or mode
    return mode


def _may_be_unstable(flow: ChannelFlow) -> bool:
    """Tell whether there is a wake, a separated layer, a bend, or else a very fast flow."""
    channel, mesh = flow.channel, flow.domain.data
    hats = hat_gradients(mesh.points, mesh.cells)
    along = np.einsum("ci,cik->ck", flow.distance[mesh.cells], hats)
    velocity = cell_values(flow.domain, flow.state.u, flow.degree).mean(axis=1)
    forward = (velocity * along).sum(axis=1) / (np.linalg.norm(along, axis=1) + 1e-30)
    limit = _BENT if channel.centre_line.direction is None else _FAST
    return -forward.min() * channel.gap_reynolds > _REVERSED or channel.reynolds > limit
