"""The error of one mesh's solution, from what lower degrees give on it. All errors are relative."""

import logging
from typing import NamedTuple

import numpy as np
from dolfinx import fem

from osmostudy.discretisation.domain import Domain
from osmostudy.meshing.data import Boundary

log = logging.getLogger(__name__)

_ORDERS = np.linspace(1, 2, 101)


class Transfer(NamedTuple):
    """One solve of the salt."""

    degree: int
    k: float
    excess: fem.Function
    """θ over the bulk's."""


def pointwise_change(domain: Domain, before: Transfer, after: Transfer) -> float:
    """Of the excess on the membranes, whose mean is 1/k. In L¹, so that nothing cancels."""
    ds = domain.ds(Boundary.MEMBRANE, degree=after.degree + 4)
    change = domain.integrate(abs(after.excess - before.excess) * ds)
    return change / domain.integrate(after.excess * ds)


def share_to_come(misfits: list[float]) -> float:
    """The higher flow's error over the change from the lower flow, if errors shrink as these do.

    A misfit is the distance of a velocity from the nearest one without divergence. The exact
    velocity has none, so that is a part of the error which can be measured.
    """
    lower, higher = misfits
    contraction = higher / lower if higher < lower / 2 else 1 / 2
    return contraction / (1 - contraction)


def of_flow(domain: Domain, lower: Transfer, higher: Transfer, share: float) -> float:
    """From the same salt, carried by the lower flow and by the higher.

    In the wedges beside the strands, k hangs on eddies a hundred times slower than the flow, whose
    error falls later than the rest. So, as for a channel, it is at least half of k's own change.
    """
    return max(share * pointwise_change(domain, lower, higher), abs(lower.k / higher.k - 1) / 2)


def of_salt(domain: Domain, transfers: list[Transfer]) -> float:
    """From three degrees in a row, if the error falls as a power of the degree.

    While sheets of salt are thinner than the cells, that power is low, and the changes so far are
    a small part of those to come. It is the one that the three show, but from 1 to 2: a faster
    fall is that of the layers on the membranes, behind which the sheets' would hide. And k may
    change little by chance, so the error is at least the last pointwise change.
    """
    degrees, k = np.array([transfer[:2] for transfer in transfers]).T
    earlier, last = np.abs(np.diff(k))
    errors = degrees ** -_ORDERS[:, None]
    drops = -np.diff(errors)
    seen = np.interp(earlier / (last + 1e-300), drops[:, 0] / drops[:, 1], np.arange(len(_ORDERS)))
    to_come = last / k[-1] * (errors[:, -1] / drops[:, 1])[int(seen)]
    return max(float(to_come), pointwise_change(domain, *transfers[-2:]))


def of_mesh(
    domain: Domain,
    misfits: list[float],
    gradients: list[float],
    by_flows: tuple[Transfer, Transfer],
    by_salts: list[Transfer],
) -> tuple[float, float]:
    """Of G, and of k with the flow's part and the salt's added. Lower degrees come first."""
    share, (before, gradient) = share_to_come(misfits), gradients
    parts = of_flow(domain, *by_flows, share), of_salt(domain, by_salts)
    log.debug("k's error: %.2g %% from the flow, %.2g %% from the salt", *(100 * p for p in parts))
    return share * abs(before / gradient - 1), sum(parts)


def of_shape(meshed_porosity: float, porosity: float) -> float:
    """Drag grows with a strand's size up to about as the square of its volume."""
    return 2 * abs(meshed_porosity - porosity) / max(1 - porosity, 1e-3)
