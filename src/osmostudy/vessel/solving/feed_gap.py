"""The gap that the feed flows in, from published laws or from a computed spacer's record."""

import math
from pathlib import Path
from typing import Any, NamedTuple

from osmostudy.errors import InputError
from osmostudy.physics.spacer_laws import LAWS_OF, ONE_PLATE, PUBLISHED, PiecewiseLaws
from osmostudy.records import parquet
from osmostudy.records.schemas import LAWS_SCHEMA
from osmostudy.vessel.inputs import Spacer


class FeedGap(NamedTuple):
    laws: PiecewiseLaws
    thickness: float
    porosity: float
    hydraulic_diameter: float
    open_area: float = 1.0
    """The share of the membrane that passes water."""
    errors: tuple[tuple[float, float], ...] = ()
    """The relative errors of each piece's f and Sh. Those of published laws are unknown."""
    unsteady_reynolds: float = math.inf
    schmidt: float | None = None
    """The Schmidt number at which the laws were computed."""
    is_row: bool = False
    is_empty: bool = False
    """Whether it is the gap between bare plates."""
    warnings: tuple[str, ...] = ()

    def worse(self, law: str) -> "FeedGap":
        """Return the gap with f raised by its error, or else with Sh lowered by its own."""
        pieces = (
            one._replace(friction=one.friction.times(1 + of_f))
            if law == LAWS_OF[0]
            else one._replace(sherwood=one.sherwood._replace(a=one.sherwood.a / (1 + of_k)))
            for one, (of_f, of_k) in zip(self.laws.pieces, self.errors, strict=True)
        )
        return self._replace(laws=PiecewiseLaws(tuple(pieces)))

    def with_friction_times(self, factor: float) -> "FeedGap":
        pieces = (one._replace(friction=one.friction.times(factor)) for one in self.laws.pieces)
        return self._replace(laws=PiecewiseLaws(tuple(pieces)))


def feed_gap(spacer: Spacer, membranes: int) -> FeedGap:
    if spacer.record:
        return _computed(spacer.record)
    assert spacer.laws and spacer.thickness
    porosity = spacer.porosity or 1.0
    diameter = 4 * porosity * spacer.thickness / (2 + 8 * (1 - porosity))
    laws = ONE_PLATE if (spacer.laws, membranes) == ("plates", 1) else PUBLISHED[spacer.laws]
    is_empty = spacer.laws == "plates"
    return FeedGap(PiecewiseLaws((laws,)), spacer.thickness, porosity, diameter, is_empty=is_empty)


def _computed(path: Path) -> FeedGap:
    try:
        table = parquet.read([path], LAWS_SCHEMA).sort_values("reynolds_min", kind="stable")
    except InputError as error:
        raise InputError(f"spacer.results: {error}") from None
    if (count := int((table["piece"].fillna(1) == 1).sum()) // 2) > 1:
        raise InputError(
            f"spacer.results: {path} holds the laws of {count} spacers; name the folder "
            "of one, such as results/spacers/NAME"
        )
    whole = table["estimated_error"] + table["worst_residual"]
    errors = [whole[table["quantity"] == name].tolist() for name in LAWS_OF]
    if not errors[0] or len(errors[0]) != len(errors[1]):
        raise InputError(
            f"spacer.results: {path} has no laws, as no velocity has results; see its status"
        )
    rows: list[Any] = table.to_dict("records")
    f = rows[0]
    return FeedGap(
        PiecewiseLaws.of(rows),
        **{key: f[key] for key in ("thickness", "porosity", "hydraulic_diameter", "open_area")},
        errors=tuple(zip(*errors, strict=True)),
        unsteady_reynolds=f["unsteady_reynolds"] if f["unsteady_reynolds"] > 0 else math.inf,
        schmidt=f["schmidt"],
        is_row=f["kind"] not in ("net", "cad", "none"),
        is_empty=f["kind"] == "none",
        warnings=tuple(f["warnings"].splitlines() if isinstance(f["warnings"], str) else ()),
    )
