"""Warnings about a spacer's shape, and about its numbers at one velocity."""

from collections.abc import Iterator

from osmostudy.records.schemas import CONVERGED
from osmostudy.spacer.geometry.shape import CYLINDER_ROWS, SLIT
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measuring.quantities import PointResults

ABOUT_CYLINDERS = (
    "a 2D row mixes so poorly that a real channel may never reach this fully developed mass "
    "transfer, and has more; `osmostudy simulate` solves one of a given length"
)
NOT_FLAT = (
    "the solid could not be meshed with cells that are flat across the gap, so they are of even "
    "shape, and the tolerance takes more of them"
)
STRONG_GRAD_DIV = (
    "a flow was found only with the stronger grad-div term, so the estimate is less sure; "
    "lower numerics.tolerance for a finer mesh"
)


def about_case(case: SpacerCase) -> Iterator[str]:
    shape = case.spacer
    if shape.kind in CYLINDER_ROWS:
        yield ABOUT_CYLINDERS
    if shape.kind == "net" and SLIT[0] < shape.overlap < SLIT[1]:
        yield "the two layers barely touch or barely miss each other, so a small weld joins them"
    if shape.kind == "net" and shape.overlap <= SLIT[0]:
        yield (
            f"the two layers miss each other by {-1e3 * shape.overlap * shape.thickness:.3g} mm, "
            "which no real net does; check spacer.diameter and spacer.thickness"
        )


def about_point(point: PointResults, case: SpacerCase) -> Iterator[str]:
    row = point.row
    if row["status"] != CONVERGED:
        yield row["status"]
    if "sherwood" not in row:
        return
    onset, is_marched = row.get("onset_velocity"), "time_step" in row
    where = f", {onset:.3g} m/s" if onset else ""
    if row["above_onset"] and not is_marched:
        yield (
            f"this velocity is above the onset of unsteadiness{where}: the numbers are those of "
            "a steady flow that is not the one observed"
        )
    if onset and abs(row["superficial_velocity"] / onset - 1) < row["onset_error"]:
        yield f"this velocity is within the error of the onset{where}, so its regime is unsure"
    if is_marched and "steady_pressure_gradient" not in row:
        yield "no steady flow was found, so there is none to compare the means with"
    if case.numerics.stability and "growth_rate" not in row and not is_marched:
        yield "no growth rate stood out, so the flow's stability is unknown"
    if row["salt_imbalance"] > 1e-8:
        yield f"the salt balance is off by {row['salt_imbalance']:.1e}"
    if not point.is_grad_div_weak:
        yield STRONG_GRAD_DIV
