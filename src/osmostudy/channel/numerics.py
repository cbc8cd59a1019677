"""The `numerics` of a channel's file."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from osmostudy.errors import InputError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.scheme_entry import SchemeEntry, scheme_from
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.size import MAX_UNKNOWNS
from osmostudy.inputs.solver import Stability
from osmostudy.inputs.validation import (
    Count,
    Positive,
    Strict,
    Whole,
    suggestion,
)


def _from_catalogue(value: Any) -> Any:
    if isinstance(value, dict) and "name" not in value:  # as a stored, whole scheme has one
        if "salt" in value and "base" in value:
            raise ValueError("a channel chooses the salt's element itself; write salt_degree")
        try:
            return scheme_from(value, CATALOGUE)
        except InputError as error:
            raise ValueError(str(error).removeprefix("scheme: ")) from None
    if isinstance(value, str) and value.lower() not in CATALOGUE:
        raise ValueError(f"unknown scheme '{value[:80]}'; {suggestion(value, CATALOGUE)}")
    return CATALOGUE[value.lower()] if isinstance(value, str) else value


def _for_channels(scheme: Scheme) -> Scheme:
    if scheme.barycentric or (scheme.lam and not scheme.has_facetwise_multiplier):
        raise ValueError(
            f"{scheme.name} is for manufactured problems only, as a channel's mesh is not split "
            "and its multiplier not continuous; take bdm-k1-exact, which is divergence-free too"
        )
    if (scheme.membrane_nitsche, scheme.boundary_flux) != ("tangential", "moments"):
        raise ValueError(
            f"{scheme.name} is for manufactured problems only, as it would not keep a channel's "
            "flow rate or its membrane's law; drop membrane_nitsche and boundary_flux"
        )
    if scheme.supg:
        raise ValueError("supg is for problems; a channel has numerics.salt_stabilisation instead")
    if scheme.terms:
        hint = "pose the channel as a problem, or take a scheme without them"
        raise ValueError(f"{scheme.name} has terms of its own, which only problems take; {hint}")
    return scheme


class Numerics(Strict):
    """How accurately to solve, and by what."""

    scheme: Annotated[
        Scheme,
        BeforeValidator(_from_catalogue, json_schema_input_type=str | Scheme | SchemeEntry),
        AfterValidator(_for_channels),
    ] = CATALOGUE["bdm-k1-exact"]
    """The flow's scheme, by a name from `osmostudy schemes`, or as changes to one:
    `{base: bdm-k1, penalty: 60}`."""
    tolerance: Annotated[Positive, Field(ge=1e-5, le=0.5)] = 0.01
    """The mesh is refined until mean flux and pressure drop are estimated to be this accurate."""
    max_unknowns: Annotated[Count, Field(le=MAX_UNKNOWNS)] | None = None
    """Refinement stops at this many unknowns: by default 2,500,000 in 2D and 1,200,000 in 3D."""
    fixed_level: Annotated[Whole, Field(ge=0, le=8)] | None = None
    """Solves just once, on the first mesh refined this many times. There is then no error
    estimate."""
    salt_degree: Annotated[Count, Field(le=6)] | None = None
    """The concentration's polynomial degree: by default 4 in 2D, and 3 in 3D (up to 5 on your
    own mesh)."""
    salt_stabilisation: bool = True
    """Adds streamline diffusion (SUPG), which keeps the concentration from oscillating."""
    stability: Stability = "auto"
    """Whether to check that the steady flow is stable: `true`, `false`, or `auto` for only where
    it may not be."""

    def budget(self, dimension: int) -> int:
        return self.max_unknowns or (2_500_000 if dimension == 2 else 1_200_000)

    def scheme_for(self, dimension: int) -> Scheme:
        degree = self.salt_degree or (4 if dimension == 2 else 3)
        return self.scheme.changed("numerics", salt=f"P{degree}")
