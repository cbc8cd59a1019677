"""The solutions that leave the model's range, and are refused."""

from typing import Any

import ufl

from osmostudy.channel.measuring.balances import over
from osmostudy.channel.solving.salt import Salt
from osmostudy.errors import InputError, SolveError
from osmostudy.inputs.plausible import SODIUM_CHLORIDE
from osmostudy.meshing.data import Boundary

_NEGLIGIBLE = 0.005  # a share of the membrane, such as the corner beside a spacer


def refuse_beyond_the_model(salt: Salt, found: dict[str, Any]) -> None:
    """Raise if friction uses up the pressure, or if the wall's salt is beyond the water's laws."""
    channel, drop = salt.flow.channel, found["pressure_drop"]
    case, water = channel.case, channel.water
    is_driven = case.has_local_pressure and channel.law.drive and not case.other_side
    if is_driven and drop > case.operation.pressure:
        raise SolveError(
            f"friction takes {drop / 1e5:.3g} bar, which is more than operation.pressure; raise "
            f"that, lower {channel.speed_key}, or shorten the channel"
        )
    limit = (1 + _NEGLIGIBLE) * water.limit
    if (highest := found["max_concentration"]) <= limit:
        return
    is_beyond = ufl.gt(salt.theta, salt.domain.constant(limit / channel.concentration_unit))
    area = over(salt.discretisation, Boundary.MEMBRANE, ufl.conditional(is_beyond, 1.0, 0.0))
    if (share := area / salt.domain.data.measure(Boundary.MEMBRANE)) > _NEGLIGIBLE:
        raise InputError(
            f"operation: the salt at the wall reaches {highest * SODIUM_CHLORIDE:.3g} g/L, "
            f"and on {100 * share:.0f} % of the membrane it is beyond {water.beyond_limit}; lower "
            f"the pressure or the concentration, or raise {channel.speed_key}"
        )
