"""The error of one mesh's solution, from what lower degrees give on it. All errors are relative."""

import logging

import numpy as np

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.data import Boundary
from osmostudy.spacer.solving.flow import CellFlow
from osmostudy.spacer.solving.salt import SaltSolution
from osmostudy.spacer.solving.unit_cell import UnitCell

log = logging.getLogger(__name__)

_ORDERS = np.linspace(1, 2, 101)


def pointwise_change(domain: Domain, before: SaltSolution, after: SaltSolution) -> float:
    """Return the change of the excess on the membranes, in L¹ so that nothing cancels."""
    ds = domain.ds(Boundary.MEMBRANE, degree=after.degree + 4)
    change = domain.integrate(abs(after.excess - before.excess) * ds)
    return change / domain.integrate(after.excess * ds)


def share_to_come(misfits: list[float]) -> float:
    """Return the higher flow's error over its change from the lower, from their misfits.

    A misfit is the distance of a velocity from the nearest one without divergence. The exact
    velocity has none, so that is a part of the error which can be measured.
    """
    lower, higher = misfits
    contraction = higher / lower if higher < lower / 2 else 1 / 2
    return contraction / (1 - contraction)


def of_flow(
    domain: Domain, by_flows: list[SaltSolution], in_wedges: list[SaltSolution], share: float
) -> float:
    """Return k's error from the flow, by the same salt in the lower flow and in the higher.

    In the wedges beside the strands, k hangs on eddies a hundred times slower than the flow, whose
    error falls later than the rest. So, as for a channel, it is at least half of k's own change.
    That is taken `in_wedges`, between two flows that do not differ in their oscillation as well.
    """
    change, (lower, higher) = pointwise_change(domain, *by_flows), in_wedges
    log.debug("the flows' salts differ by %.2g %%, of which %.2g is to come", 100 * change, share)
    return max(share * change, abs(lower.k / higher.k - 1) / 2)


def of_salt(domain: Domain, solutions: list[SaltSolution]) -> float:
    """Return k's error from the salt, by three degrees, if it falls as a power of the degree.

    While sheets of salt are thinner than the cells, that power is low, and the changes so far are a
    small part of those to come. It is the one that the three show, but from 1 to 2: a faster fall
    is that of the layers on the membranes, behind which the sheets' would hide. And k may change
    little by chance, so the error is at least the last pointwise change.
    """
    degrees, k = np.array([solution[:2] for solution in solutions]).T
    earlier, last = np.abs(np.diff(k))
    errors = degrees ** -_ORDERS[:, None]
    drops = -np.diff(errors)
    seen = np.interp(earlier / (last + 1e-300), drops[:, 0] / drops[:, 1], np.arange(len(_ORDERS)))
    to_come = last / k[-1] * (errors[:, -1] / drops[:, 1])[int(seen)]
    return max(float(to_come), pointwise_change(domain, *solutions[-2:]))


def of_mesh(
    cell: UnitCell,
    flow: CellFlow,
    misfits: list[float],
    gradients: list[float],
    by_flows: list[SaltSolution],
    by_degrees: list[SaltSolution],
    by_steady_flows: list[SaltSolution] | None = None,
) -> tuple[float, float]:
    """Return the errors of G and of k. Each list has the lowest degree first."""
    share, (before, gradient), domain = share_to_come(misfits), gradients, cell.domain
    in_wedges = by_steady_flows or by_flows
    parts = of_flow(domain, by_flows, in_wedges, share), of_salt(domain, by_degrees)
    log.debug("k's error: %.2g %% from the flow, %.2g %% from the salt", *(100 * p for p in parts))
    # Drag grows with a strand's size up to about as the square of its volume.
    of_shape = 2 * abs(flow.volume / flow.box - cell.porosity) / max(1 - cell.porosity, 1e-3)
    return share * abs(before / gradient - 1) + of_shape, sum(parts) + of_shape
