"""The gap that the feed flows in, from published laws or from a computed spacer's record."""

import math
from pathlib import Path
from typing import NamedTuple

from osmostudy.errors import InputError
from osmostudy.physics.spacer_laws import PUBLISHED, Friction, Sherwood, SpacerLaws
from osmostudy.records import parquet
from osmostudy.records.laws import LAWS_SCHEMA
from osmostudy.vessel.inputs import Spacer


class FeedGap(NamedTuple):
    laws: SpacerLaws
    thickness: float
    porosity: float
    hydraulic_diameter: float
    open_area: float = 1.0
    """The share of the membrane that passes water."""
    errors: tuple[float, float] | None = None
    """Of f and of Sh, relative. Those of published laws are unknown."""
    unsteady_reynolds: float = math.inf
    schmidt: float | None = None
    """At which the laws were computed."""
    is_row: bool = False
    warnings: tuple[str, ...] = ()

    def perturbed(self, friction: float, sherwood: float) -> "FeedGap":
        """With f and Sh multiplied by these."""
        f, transfer, known = self.laws
        f = Friction(f.a * friction, f.b * friction, f.c)
        return self._replace(laws=SpacerLaws(f, transfer._replace(a=transfer.a * sherwood), known))


def feed_gap(spacer: Spacer) -> FeedGap:
    if spacer.record:
        return _computed(spacer.record)
    assert spacer.laws and spacer.thickness
    porosity = spacer.porosity or 1.0
    diameter = 4 * porosity * spacer.thickness / (2 + 8 * (1 - porosity))
    return FeedGap(PUBLISHED[spacer.laws], spacer.thickness, porosity, diameter)


def _computed(path: Path) -> FeedGap:
    try:
        rows = parquet.read([path], LAWS_SCHEMA).set_index("quantity")
    except InputError as error:
        raise InputError(f"spacer.results: {error}") from None
    if rows.index.has_duplicates:
        raise InputError(
            f"spacer.results: {path} holds the laws of {len(rows) // 2} spacers; name the folder "
            "of one, such as results/spacers/NAME"
        )
    if not {"friction_factor", "sherwood"} <= set(rows.index):
        raise InputError(
            f"spacer.results: {path} has no laws, as no velocity was solved; see its summary"
        )
    f, transfer = rows.loc["friction_factor"].to_dict(), rows.loc["sherwood"].to_dict()
    laws = SpacerLaws(
        Friction(*(f[key] for key in "abc")),
        Sherwood(*(transfer[key] for key in "abc")),
        (f["reynolds_min"], f["reynolds_max"]),
    )
    of_friction, of_transfer = (
        law["estimated_error"] + law["worst_residual"] for law in (f, transfer)
    )
    return FeedGap(
        laws,
        **{key: f[key] for key in ("thickness", "porosity", "hydraulic_diameter", "open_area")},
        errors=(of_friction, of_transfer),
        unsteady_reynolds=f["unsteady_reynolds"] if f["unsteady_reynolds"] > 0 else math.inf,
        schmidt=f["schmidt"],
        is_row=f["kind"] not in ("net", "cad", "none"),
        warnings=tuple(f["warnings"].splitlines() if isinstance(f["warnings"], str) else ()),
    )
