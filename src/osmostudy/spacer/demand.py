"""The memory and time that a spacer's cell needs."""

from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.demand import Demand, with_margin
from osmostudy.spacer.inputs import SpacerCase

# At a tolerance of 0.03, for each unit of the cell's size, with room for one refinement.
_UNKNOWNS = {2: 15_000, 3: 30_000}


def expected_unknowns(case: SpacerCase) -> int:
    shape, numerics = case.spacer, case.numerics
    count = _UNKNOWNS[shape.dimension] * shape.cell_size * (0.03 / numerics.tolerance) ** 0.5
    return int(min(count, numerics.max_unknowns))


def of_spacer(case: SpacerCase) -> Demand:
    """Flow and salt each have half of the unknowns, and are factorised in turn."""
    megabytes = 0.6 * factorised_megabytes(expected_unknowns(case) // 2, case.spacer.dimension)
    return with_margin(megabytes, megabytes / 25 * len(case.operation.superficial_velocity))
