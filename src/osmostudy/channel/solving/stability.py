"""Whether a channel's steady flow is the one that would be observed."""

import logging
import math
from collections.abc import Callable

import numpy as np

from osmostudy.channel.solving.flow import Flow
from osmostudy.discretisation.spaces import cell_values
from osmostudy.meshing.data import hat_gradients
from osmostudy.solvers.unsteady.stability import leading_mode

log = logging.getLogger(__name__)

# Reynolds numbers, far below those of any known onset: of the reversed flow, on the height; and of
# a channel that bends, and of any channel, on the hydraulic diameter.
_REVERSED, _BENT, _TRANSITION = 3, 200, 2000
_SAFELY_STABLE = -0.25  # a growth rate, in U/d


def stability(
    flow: Flow, finer_flow: Callable[[], Flow | None], max_speed: float
) -> tuple[dict[str, float], list[str]]:
    """Return the growth rate and the frequency, if they are wanted, and any warnings."""
    channel, warnings = flow.channel, []
    if channel.reynolds > _TRANSITION:
        warnings.append(
            f"at a Reynolds number of {channel.reynolds:.0f} (above {_TRANSITION}) large "
            "disturbances can make the flow turbulent, which no growth rate shows"
        )
    wanted = channel.case.numerics.stability
    if not (_may_be_unstable(flow) if wanted == "auto" else wanted):
        return {}, warnings
    log.info("finding the growth rate")
    rate = channel.speed / channel.height
    top_speed = max_speed / channel.speed
    mode = leading_mode(flow.system, top_speed)
    # A wake needs a finer mesh than the pressure drop does. In 3D that would cost too much.
    is_close = mode and mode.growth_rate > _SAFELY_STABLE and flow.domain.dimension == 2
    if is_close and (finer := finer_flow()):
        finer.newton.linear.close()
        mode = leading_mode(finer.system, top_speed) or mode
    if mode is None:
        return {}, [*warnings, "no growth rate stood out, so the flow's stability is unknown"]
    found = {"growth_rate": mode.growth_rate * rate, "frequency": mode.frequency * rate}
    if mode.growth_rate > 0:
        kind = f"oscillate at {found['frequency']:.3g} Hz" if mode.frequency else "do not oscillate"
        warnings.append(
            f"the steady flow is unstable: disturbances double in "
            f"{math.log(2) / found['growth_rate']:.2g} s and {kind}, so the real flow is another; "
            "`osmostudy spacer` follows a spacer's cell in time, and gives its means"
        )
    return found, warnings


def _may_be_unstable(flow: Flow) -> bool:
    """Tell whether there is a wake, a separated layer, a bend, or else a very fast flow."""
    channel, mesh = flow.channel, flow.domain.data
    hats = hat_gradients(mesh.points, mesh.cells)
    along = np.einsum("ci,cik->ck", flow.distance[mesh.cells], hats)
    velocity = cell_values(flow.domain, flow.state.u, flow.degree).mean(axis=1)
    forward = (velocity * along).sum(axis=1) / (np.linalg.norm(along, axis=1) + 1e-30)
    limit = _BENT if channel.centre_line.direction is None else _TRANSITION
    return -forward.min() * channel.gap_reynolds > _REVERSED or channel.reynolds > limit
