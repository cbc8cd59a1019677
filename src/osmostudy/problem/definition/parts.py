"""The sections within a problem's file."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from osmostudy.inputs.validation import AnyCase, Count, Number, Strict
from osmostudy.problem.definition.text import OUTPUT_KINDS

_Index = Annotated[Number, Field(gt=1, le=100)]
_Point = Annotated[list[Number], Field(min_length=2, max_length=3)]


class Side(Strict):
    """The data on one part of the boundary, as formulas of x, y and z."""

    u: str | None = None
    """The velocity there, as in `[1, 0]`. By default it is zero."""
    theta: str | None = None
    """The concentration there. Without it, no salt diffuses through that side."""


class Output(Strict):
    """A number that is computed from the solution. Give one of the first four keys."""

    integral: str | None = None
    """A formula to integrate over the domain, or `over` a side."""
    value: str | None = None
    """A formula to evaluate `at` a point. Between cells, their values are averaged."""
    minimum: str | None = None
    """A formula whose least value `along` a line is wanted."""
    maximum: str | None = None
    """A formula whose greatest value `along` a line is wanted."""
    over: Annotated[str, AnyCase, Field(coerce_numbers_to_str=True)] | None = None
    """A side, a group of the mesh, or a role such as `membrane`. There `n` is the normal."""
    at: _Point | None = None
    """The point's coordinates."""
    along: Annotated[list[_Point], Field(min_length=2, max_length=2)] | None = None
    """The two ends of a straight line, which is sampled at 2,001 points."""
    reference: Number | None = None
    """A known value, to be shown beside the computed ones."""

    @property
    def kind(self) -> str:
        return next(kind for kind in OUTPUT_KINDS if getattr(self, kind) is not None)

    def _faults(self) -> Iterator[str]:
        if sum(getattr(self, kind) is not None for kind in OUTPUT_KINDS) != 1:
            yield f"give just one of {', '.join(OUTPUT_KINDS)}"
            return
        place = {"integral": "over", "value": "at"}.get(self.kind, "along")
        for key in ("over", "at", "along"):
            if key != place and getattr(self, key) is not None:
                yield f"{key}: does not go with {self.kind}; write {place}"
        if place != "over" and getattr(self, place) is None:
            yield f"{place}: is missing; say where the {self.kind} is taken"


class Regularity(Strict):
    """The smoothness of singular fields. It enters no solve, but only the predicted rates."""

    u: _Index | None = None
    """The number s such that u lies in every Sobolev space below Hˢ, and p in those one lower."""
    theta: _Index | None = None
    """The same for the concentration."""


class BrokenNorm(Strict):
    """A second norm for λ's error, in a discontinuous space, as the paper probably took it."""

    extra_degree: Annotated[Count, Field(le=3)] = 1
    """The degree m of the norm's discontinuous space less the multiplier's, from 1 to 3."""
    penalty: Annotated[Number, Field(ge=20, le=1e4)] = 20.0
    """The factor γ in the norm's interior penalty γm/h, from 20 to 10,000."""
