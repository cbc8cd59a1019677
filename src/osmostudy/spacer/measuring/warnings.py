"""The notes and the warnings about a spacer, and about its numbers at one velocity."""

from collections.abc import Iterator

from osmostudy.spacer.geometry.shape import CYLINDER_ROWS, SLIT
from osmostudy.spacer.inputs import SpacerCase
from osmostudy.spacer.measuring.quantities import PointResults

STRONG_GRAD_DIV = (
    "a flow was found only with the stronger grad-div term, so the estimate is less sure; "
    "lower numerics.tolerance for a finer mesh"
)


def notes(case: SpacerCase, *, is_flat: bool) -> Iterator[str]:
    """Yield what is worth knowing about results that are right. `is_flat` is of the mesh."""
    shape = case.spacer
    yield from case.fluid.notes()
    if shape.kind in CYLINDER_ROWS:
        yield (
            "a 2D row mixes so poorly that a real channel may never reach this fully developed "
            "mass transfer, and has more; `osmostudy simulate` solves one of a given length"
        )
    if shape.kind == "net" and SLIT[0] < shape.overlap < SLIT[1]:
        yield "the two layers barely touch or barely miss each other, so a small weld joins them"
    if not is_flat:
        yield (
            "the solid could not be meshed with cells that are flat across the gap, so they are "
            "of even shape, and the tolerance takes more of them"
        )


def about_laws(case: SpacerCase) -> Iterator[str]:
    """Yield the warnings about a file. They also concern a vessel which uses the spacer's laws."""
    shape = case.spacer
    if shape.kind == "net" and shape.overlap <= SLIT[0]:
        yield (
            f"the two layers miss each other by {-1e3 * shape.overlap * shape.thickness:.3g} mm, "
            "which no real net does; check spacer.diameter and spacer.thickness"
        )
    if not case.numerics.stability:
        yield (
            "the flow was not checked for oscillation, above whose onset these numbers are not "
            "the real ones; to check it, write numerics.stability: true"
        )


def about_point(point: PointResults) -> Iterator[str]:
    """Yield the warnings about one velocity, beginning with the reason for its status."""
    row = point.row
    if row["warnings"]:
        yield row["warnings"]
    if "sherwood" not in row:
        return
    onset, is_marched = row.get("onset_velocity"), "time_step" in row
    if onset and not is_marched and row["superficial_velocity"] > onset * (1 - row["onset_error"]):
        yield (
            f"this velocity is within the error of the onset, {onset:.3g} m/s, so the flow may "
            "have just begun to oscillate; lower numerics.tolerance to decide that"
        )
    if not point.is_grad_div_weak:
        yield STRONG_GRAD_DIV
