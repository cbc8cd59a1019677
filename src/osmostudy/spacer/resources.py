"""The unknowns, memory and time that a spacer's cell needs."""

from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.size import factorised_megabytes
from osmostudy.runtime.machine import stack_name
from osmostudy.runtime.resources import Resources, with_margin
from osmostudy.spacer.inputs import SpacerCase, SpacerJob

FLOW_DEGREES, SALT_DEGREES = (2, 3), (4, 5, 6)
EXTRA_SALT_DEGREE = 7  # for a marched flow's mean, where the others are not enough
OTHER_SCHMIDT = 1 / 1.5  # times the fluid's, for the solve that shows the exponent of Sc
SALT_STAGES = tuple(f"salt of degree {degree}" for degree in SALT_DEGREES)
MEAN_STAGES = "marching the coarse flow", "marching the fine flow", "the salt's mean"
# Typical seconds for one velocity on `_CELLS`, in 2D and in 3D. They pace the progress bar.
_CELLS = {2: 1100, 3: 8500}
_SECONDS = {
    "coarse flow": (1, 70),
    "fine flow": (2, 40),
    **dict(zip(SALT_STAGES, [(1, 50), (0.5, 35), (1, 70)], strict=True)),
    **dict(zip(MEAN_STAGES, [(6, 110), (20, 330), (60, 420)], strict=True)),
    "the onset": (10, 300),
}
# A flow that is marched is refined only up to this share of numerics.max_unknowns.
MARCHED_SHARE = {2: 1 / 12, 3: 1 / 2}
# The ρUH/μ from which a job asks for what a march needs, and the seconds of a long one.
_MAY_OSCILLATE, _MARCHING = {2: 120, 3: 80}, {2: 600, 3: 2400}
# At a tolerance of 0.03, for each unit of the cell's size, with room for refinement.
_UNKNOWNS = {2: 30_000, 3: 60_000}
_TYPICAL_CELL = 0.9, 1.0  # its porosity and hydraulic diameter in thicknesses, until it is cut out
_DENSE = 12  # a smaller cell is a denser net, which needs as many unknowns as one of this size


def taylor_hood(flow_degree: int, salt_degree: int = SALT_DEGREES[-1]) -> Scheme:
    elements = {"velocity": f"P{flow_degree}", "pressure": f"P{flow_degree - 1}"}
    scheme = Scheme(name="cell", multiplier=None, salt="P1", **elements)
    return scheme.model_copy(update={"salt": f"P{salt_degree}"})  # which a user's cannot reach


def expected_unknowns(case: SpacerCase) -> int:
    shape, numerics = case.spacer, case.numerics
    size = max(shape.cell_size, _DENSE * (shape.dimension == 3))
    count = _UNKNOWNS[shape.dimension] * size * (0.03 / numerics.tolerance) ** 0.5
    return int(min(count, numerics.max_unknowns))


def megabytes_for(unknowns: int, dimension: int, *, is_marched: bool = False) -> float:
    """Return the memory for the unknowns of flow and salt, which are factorised in turn."""
    if is_marched and dimension == 2:  # each of the salt's steps keeps its own factors
        return 0.09 * unknowns
    is_lean = dimension == 3 and not is_marched and stack_name() == "conda"  # single precision
    return (0.4 if is_lean else 0.6) * factorised_megabytes(unknowns // 2, dimension)


def megabytes_for_mesh(case: SpacerCase, unknowns: int, *, is_marched: bool = False) -> float:
    """Return the memory for a mesh. A net's leaves room for a march, if one is likely."""
    d = case.spacer.dimension
    may_march = is_marched or (d == 3 and likely_marches(case) > 0)
    return megabytes_for(unknowns, d, is_marched=may_march)


def likely_marches(case: SpacerCase) -> int:
    """Return how many of a case's velocities may be above the onset, and then be marched."""
    if not (case.numerics.unsteady and case.numerics.stability):
        return 0
    speeds = case.superficial_velocities(*_TYPICAL_CELL)
    return sum(case.gap_reynolds(U) > _MAY_OSCILLATE[case.spacer.dimension] for U in speeds)


def seconds_for(stage: str, cells: int, dimension: int) -> float:
    return _SECONDS[stage][dimension - 2] * (cells / _CELLS[dimension]) ** 1.4


def resources_of(job: SpacerJob) -> Resources:
    case, d = job.case, job.case.spacer.dimension
    unknowns, marches = expected_unknowns(case), likely_marches(case)
    megabytes = megabytes_for_mesh(case, unknowns)
    seconds = megabytes / 25 * len(case.superficial_velocities(*_TYPICAL_CELL))
    marched = min(unknowns, case.numerics.max_unknowns * MARCHED_SHARE[d]) if marches else 0
    megabytes = max(megabytes, megabytes_for(int(marched), d, is_marched=True))
    if d == 3:  # its march is as dear as a larger steady net; a row's is fastest on one rank
        unknowns = max(unknowns, int(marched / MARCHED_SHARE[d]))
    return with_margin(megabytes, seconds + marches * _MARCHING[d], unknowns)
