"""The channel's shape: a rectangle with round spacers, or the user's own mesh."""

import math
from collections.abc import Iterator
from itertools import cycle
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Discriminator, Field, Tag

from osmostudy.inputs.units import Gap, Length, LengthUnit, to_si
from osmostudy.inputs.validation import AnyCase, Boundaries, Count, Strict, refuse_any

MAX_SPACERS = 200
MAX_ASPECT, MAX_WIDTH = 1e5, 1000
_WIDE = 5  # the least width, in heights, at which a section stands for a channel by default
_ALIKE = 0.05  # the share by which the spacers of one row may differ in size and place
NARROWEST_GAP = 0.01  # of a diameter: anything closer must touch, as a mesh could not resolve it

type Position = Literal["bottom", "top", "middle"]


class Spacer(Strict):
    """A cylinder across the channel."""

    x: Length
    """The distance of a spacer's centre from the inlet."""
    diameter: Gap
    """That spacer's diameter."""
    position: Annotated[Position, AnyCase] | None = None
    """`middle`, or touching the `bottom` (the default) or the `top`."""
    y: Gap | None = None
    """The height of its centre, in place of `position`."""

    def _faults(self) -> Iterator[str]:
        if self.position and self.y:
            yield "give position or y, not both"


class Layout(Strict):
    """A row of equal spacers."""

    layout: Annotated[Literal["cavity", "zigzag", "submerged"], AnyCase]
    """`cavity`: on the bottom; `zigzag`: bottom and top in turn; `submerged`: at mid-height."""
    count: Annotated[Count, Field(le=MAX_SPACERS)]
    """The number of spacers in a layout."""
    spacing: Length
    """The distance between the centres of neighbours in a layout."""
    diameter: Gap
    """The diameter of each spacer in a layout."""
    start: Length | None = None
    """The first centre's distance from the inlet. By default the row is centred."""

    def spacers(self, length: float) -> list[Spacer]:
        start = self.start or (length - (self.count - 1) * self.spacing) / 2
        if start <= 0:
            raise ValueError("spacers: the row is longer than the channel; lower count or spacing")
        turns = {"cavity": ["bottom"], "zigzag": ["bottom", "top"], "submerged": ["middle"]}
        places = start + self.spacing * np.arange(self.count)
        sides = zip(places.tolist(), cycle(turns[self.layout]))
        return [Spacer(x=x, diameter=self.diameter, position=side) for x, side in sides]


class Circle(NamedTuple):
    """A placed spacer, in units of the channel's height."""

    x: float
    y: float
    radius: float

    @property
    def on_bottom(self) -> bool:
        return math.isclose(self.y, self.radius, rel_tol=1e-6)

    @property
    def on_top(self) -> bool:
        return math.isclose(1 - self.y, self.radius, rel_tol=1e-6)


class SpacerRow(NamedTuple):
    """A repeating pattern of spacers, in units of the channel's height."""

    layout: str
    diameter: float
    spacing: float


Spacers = Annotated[
    Annotated[list[Spacer], Field(max_length=MAX_SPACERS), Tag("<list>")]
    | Annotated[Layout, Tag("<row>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<row>"),
]


class Geometry(Strict):
    """Give `length` and `height`, or else `mesh` and `mesh_unit`."""

    length: Length | None = None
    """The distance from inlet to outlet. Required without a mesh."""
    height: Gap | None = None
    """The gap between the two sides. Required without a mesh."""
    width: Length | None = None
    """The membrane's width across the flow. It is needed for `flow_rate`, `permeate_flow` and
    `side_walls`."""
    side_walls: bool | None = None
    """Whether to solve in 3D, between walls that are `width` apart. Required if that is under 5
    heights."""
    gravity: Annotated[Literal["down", "up", "none"], AnyCase] | None = None
    """Which way gravity points: `down` is towards the bottom, `up` towards the top, and `none`
    leaves buoyancy out. Required where buoyancy would stir the salt."""
    membranes: Annotated[Literal["bottom", "both"], AnyCase] | None = None
    """Which sides are membrane: `bottom` (the default) or `both`."""
    spacers: Spacers | None = None
    """A list of spacers, or a layout."""
    mesh: Path | None = None
    """A gmsh file, relative to the case file, with groups inlet, outlet, wall and membrane."""
    mesh_unit: LengthUnit | None = None
    """The unit of the mesh's coordinates, such as `mm`."""
    boundaries: Boundaries | None = None
    """For a mesh whose groups have other names, or only numbers: `{inflow: inlet, 13: wall}`."""

    def _faults(self) -> Iterator[str]:
        refuse_any(self._misplaced_keys())
        if self.mesh is None and not 0.5 <= self.aspect <= MAX_ASPECT:
            yield (
                f"length is {self.aspect:.3g} times height, outside the limits of 0.5 and "
                f"{MAX_ASPECT:g}; check the units (a bare number is in metres)"
            )
        elif self.mesh is None:
            yield from _faults_of(self.circles(), self.aspect)

    def _misplaced_keys(self) -> Iterator[str]:
        of_mesh = "mesh_unit", "boundaries"
        built_in = "length", "height", "membranes", "spacers", "side_walls"
        needed, barred = (of_mesh[:1], built_in) if self.mesh else (built_in[:2], of_mesh)
        for key in needed:
            if getattr(self, key) is None:
                yield f"{key} is missing; give length and height, or mesh and mesh_unit"
        for key in barred:
            if getattr(self, key) is not None:
                yield f"{key} has no meaning with {'a' if self.mesh else 'no'} mesh; drop it"
        if self.side_walls and not (self.width or self.mesh):
            yield "side_walls needs their distance; add width"
        ratio = self.width / self.height if self.width and self.height else _WIDE
        if self.side_walls is None and ratio < _WIDE:
            yield (
                f"side_walls is missing, and walls only {ratio:.2g} heights apart raise the "
                "pressure drop by an eighth or more; add `side_walls: true` to solve in 3D, or "
                "`side_walls: false` for a strip of a wide channel"
            )
        if self.side_walls and not 0.2 <= ratio <= MAX_WIDTH:
            yield (
                f"width is {ratio:.3g} times height, outside the limits of 0.2 and {MAX_WIDTH} "
                "for side_walls; check the units, or drop side_walls for a wide channel"
            )

    @property
    def hydraulic_diameter(self) -> float:
        assert self.height
        flatness = self.height / self.width if self.side_walls and self.width else 0
        return 2 * self.height / (1 + flatness)

    @property
    def aspect(self) -> float:
        """Return length over height."""
        assert self.length and self.height
        return self.length / self.height

    @property
    def metres_per_mesh_unit(self) -> float:
        return to_si(f"1 {self.mesh_unit}", "m", "mm")

    def circles(self) -> list[Circle]:
        spacers: Any = self.spacers
        if not (spacers and self.length and self.height):
            return []
        placed = spacers.spacers(self.length) if isinstance(spacers, Layout) else spacers
        return [_circle(spacer, self.height) for spacer in placed]

    def row(self) -> SpacerRow | None:
        """Return the pattern of the spacers, if several equal ones stand at equal distances."""
        if len(circles := sorted(self.circles())) < 2:
            return None
        x, y, radii = np.transpose(circles)
        if np.ptp(radii) > _ALIKE * radii[0] or np.ptp(np.diff(x)) >= _ALIKE * (x[1] - x[0]):
            return None
        is_touching = all(circle.on_bottom or circle.on_top for circle in circles)
        turns = np.abs(np.diff(y)) > _ALIKE
        fits = {
            "cavity": is_touching and not turns.any(),
            "zigzag": is_touching and turns.all(),
            "submerged": np.abs(y - 0.5).max() < _ALIKE,
        }
        layout = next((name for name in fits if fits[name]), None)
        return SpacerRow(layout, 2 * radii.mean(), np.diff(x).mean()) if layout else None


def _circle(spacer: Spacer, height: float) -> Circle:
    radius = spacer.diameter / 2 / height
    named = {"bottom": radius, "middle": 0.5, "top": 1 - radius}[spacer.position or "bottom"]
    return Circle(spacer.x / height, spacer.y / height if spacer.y else named, radius)


def _faults_of(circles: list[Circle], length: float) -> Iterator[str]:
    misplaced = {n: fault for n, c in enumerate(circles) if (fault := _misplaced(c, length))}
    yield from (f"spacers.{number} {fault}" for number, fault in misplaced.items())
    along = sorted((c, number) for number, c in enumerate(circles) if number not in misplaced)
    for at, (a, i) in enumerate(along):
        for b, j in along[at + 1 :]:
            if b.x - a.x > 1:  # further than any diameter
                break
            if math.dist(a[:2], b[:2]) < (a.radius + b.radius) * (1 + NARROWEST_GAP):
                first, second = sorted((i, j))
                yield f"spacers.{first} and spacers.{second} overlap or touch; move them apart"


def _misplaced(circle: Circle, length: float) -> str | None:
    x, y, radius = circle
    gap = 2 * radius * NARROWEST_GAP
    if radius > 0.475:
        return "blocks the channel; keep its diameter below 95 % of the height, and check its unit"
    if radius < 0.005:
        return "has a diameter below the limit of 1 % of the height; check the units"
    if not radius + gap < x < length - radius - gap:
        where = "at the inlet or the outlet"
        return f"leaves the channel {where}; change x or the length, or their units"
    if circle.on_bottom or circle.on_top:
        return None
    if not radius < y < 1 - radius:
        return "leaves the channel through a side; change y, or use position"
    if not radius + gap < y < 1 - radius - gap:
        return "is within 1 % of its diameter of a side; use position: bottom or top"
    return None
