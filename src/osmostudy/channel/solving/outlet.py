"""The check that fluid only leaves through the outlet, as the condition there needs."""

import ufl

from osmostudy.channel.model import Channel
from osmostudy.channel.solving.flow import ChannelFlow
from osmostudy.discretisation.spaces import function_space, owned_vector
from osmostudy.meshing.data import Boundary


class BackflowError(Exception):
    """Fluid enters through the outlet of a `channel`, which has to be moved downstream."""

    def __init__(self, channel: Channel) -> None:
        self.channel = channel


def check_outlet(flow: ChannelFlow) -> None:
    """Raise if fluid enters through whole facets of the outlet, and does not just dip in one."""
    domain = flow.domain
    cell = ufl.TestFunction(function_space(domain.mesh, "DG0"))
    outflow = ufl.dot(flow.state.u, domain.n) * cell * domain.ds(Boundary.OUTLET)
    entering = domain.comm.allreduce(-owned_vector(domain.compile(outflow)).clip(max=0).sum())
    if entering > 1e-4 * domain.data.measure(Boundary.INLET):
        raise BackflowError(flow.channel)
