"""The sections within a problem's file."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

from pydantic import Discriminator, Field, Tag

from osmostudy.inputs.validation import AnyCase, Count, Number, Strict
from osmostudy.problem.definition.entries import OUTPUT_KINDS

COEFFICIENTS = 1e-12, 1e12

_Index = Annotated[Number, Field(gt=1, le=100)]
_Point = Annotated[list[Number], Field(min_length=2, max_length=3)]
_Coefficient = Annotated[Number, Field(ge=COEFFICIENTS[0], le=COEFFICIENTS[1])]
Law = Annotated[
    Annotated[_Coefficient, Tag("<number>")] | Annotated[str, Tag("<formula>")],
    Discriminator(lambda value: "<formula>" if isinstance(value, str) else "<number>"),
]
"""A coefficient: a number within its limits, or a formula."""


class Scalar(Strict):
    """A further scalar. Like the concentration, it is carried by the flow and diffuses."""

    diffusivity: Law = 1.0
    """Its diffusivity, from 1e-12 to 1e12. It may be a formula, as the salt's may."""
    source: str | None = None
    """Its source for each volume, which may use what the salt's source may."""
    exact: str | None = None
    """Its exact field. It is required if the problem has exact fields, and refused otherwise."""


class ScalarInRegion(Strict):
    """What differs for a further scalar within one region."""

    diffusivity: Law | None = None
    """That scalar's diffusivity in this region, in place of the problem's."""
    source: str | None = None
    """A source of that scalar in this region, which is added to the problem's."""


class RegionPhysics(Strict):
    """What differs within one group of a mesh's cells."""

    viscosity: Law | None = None
    """The viscosity in this region, in place of the problem's."""
    diffusivity: Law | None = None
    """The salt's diffusivity in this region, in place of the problem's."""
    force: str | None = None
    """A force in this region, which is added to the problem's. Darcy's drag is `-mu/K*u`."""
    source: str | None = None
    """A source of salt in this region, which is added to the problem's."""
    scalars: dict[str, ScalarInRegion] = Field(default_factory=dict)
    """What differs in this region for the further scalars, by their names."""

    elsewhere: ClassVar = {
        **dict.fromkeys(("mu", "μ", "µ"), "write viscosity"),
        **dict.fromkeys(("density", "rho", "ρ"), "all regions have the problem's density; drop it"),
        **dict.fromkeys(("permeability", "K"), "write Darcy's drag, as in force: -mu/K*u"),
    }


class Output(Strict):
    """A number that is computed from the solution. Give one of the first six keys."""

    integral: str | None = None
    """A formula to integrate over the domain, or `over` a part of the mesh."""
    value: str | None = None
    """A formula to evaluate `at` a point. Between cells, their values are averaged."""
    minimum: str | None = None
    """A formula whose least value `along` a line is wanted."""
    maximum: str | None = None
    """A formula whose greatest value `along` a line is wanted."""
    force: Annotated[Literal["x", "y", "z"], AnyCase] | None = None
    """The component of the force that the fluid exerts on the side `over`. It is taken from the
    residual, and so converges at twice the order of an integral of the stress."""
    flux: str | None = None
    """The scalar, such as `theta`, whose outflow through the side `over` is wanted: what the fluid
    carries and what diffuses. It is taken from the residual too."""
    factor: Annotated[Number, Field(ge=-1e30, le=1e30)] = 1.0
    """What a `force` or a `flux` is multiplied by, to give a drag coefficient for instance."""
    over: Annotated[str, AnyCase, Field(coerce_numbers_to_str=True)] | None = None
    """A side or a role such as `membrane`, where `n` is the outward normal; or a region; or an
    interface, which is an interior group of facets or a periodic side."""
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
        place = {"minimum": "along", "maximum": "along", "value": "at"}.get(self.kind, "over")
        for key in ("over", "at", "along"):
            if key != place and getattr(self, key) is not None:
                yield f"{key}: does not go with {self.kind}; write {place}"
        if self.kind != "integral" and getattr(self, place) is None:
            yield f"{place}: is missing; say where the {self.kind} is taken"
        if self.factor != 1 and not (self.force or self.flux):
            yield f"factor: is for a force or a flux; write it into the {self.kind}'s formula"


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
