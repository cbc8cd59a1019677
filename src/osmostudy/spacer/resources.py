"""The unknowns, memory and time that a spacer's cell needs."""

from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.resources import Resources, with_margin
from osmostudy.spacer.inputs import SpacerCase, SpacerJob

FLOW_DEGREES, SALT_DEGREES = (2, 3), (4, 5, 6)
# At a tolerance of 0.03, for each unit of the cell's size, with room for refinement.
_UNKNOWNS = {2: 30_000, 3: 60_000}
_DENSE = 12  # a smaller cell is a denser net, which needs as many unknowns as one of this size


def taylor_hood(flow_degree: int, salt_degree: int = SALT_DEGREES[-1]) -> Scheme:
    elements = {"velocity": f"P{flow_degree}", "pressure": f"P{flow_degree - 1}"}
    return Scheme(name="cell", multiplier=None, salt=f"P{salt_degree}", **elements)


def expected_unknowns(case: SpacerCase) -> int:
    shape, numerics = case.spacer, case.numerics
    size = max(shape.cell_size, _DENSE * (shape.dimension == 3))
    count = _UNKNOWNS[shape.dimension] * size * (0.03 / numerics.tolerance) ** 0.5
    return int(min(count, numerics.max_unknowns))


def megabytes_for(unknowns: int, dimension: int) -> float:
    """Of flow and salt together, which are factorised in turn. A job checks this before a mesh."""
    return 0.6 * factorised_megabytes(unknowns // 2, dimension)


def resources_of(job: SpacerJob) -> Resources:
    case, unknowns = job.case, expected_unknowns(job.case)
    megabytes = megabytes_for(unknowns, case.spacer.dimension)
    return with_margin(megabytes, megabytes / 25 * len(case.operation.speeds), unknowns)
