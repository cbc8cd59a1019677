"""The memory and time that a channel needs."""

from osmostudy.channel.inputs import Case
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.demand import Demand, with_margin


def of_channel(case: Case) -> Demand:
    """Refinement has not happened yet, so this goes by the spacers and the tolerance."""
    if case.geometry.mesh:
        count = case.numerics.budget(2) // 2
    else:
        per_spacer = 150_000 * (0.01 / case.numerics.tolerance) ** 0.5
        count = min(case.numerics.budget(2), int(per_spacer * (0.3 + len(case.geometry.circles()))))
    megabytes = factorised_megabytes(count, 2)
    return with_margin(megabytes, megabytes / 10)
