"""A scheme as a config or a Python call describes it."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from osmostudy.inputs import schemes
from osmostudy.inputs.catalogue import find_scheme
from osmostudy.inputs.elements import names_for
from osmostudy.inputs.validation import Name, Number, Positive, Strict, validated

# Earlier releases had no such schemes, so a config may have given its own these names.
_ONCE_FREE = ("rt-k1", "rt-k2", "sv")


def _element(field: str, meaning: str) -> Any:
    return Field(None, description=meaning.format(", ".join(f"`{n}`" for n in names_for(field))))


class SchemeEntry(Strict):
    """Some changes to the catalogue's scheme of that name, or a new scheme."""

    base: Name | None = None
    """The scheme to start from. Without one, a new scheme must give all four elements."""
    velocity: schemes.VelocityElement | None = _element("velocity", "The velocity's element: {}.")
    pressure: schemes.PressureElement | None = _element(
        "pressure", "The pressure's element: {}. `DG` is discontinuous."
    )
    multiplier: schemes.MultiplierElement | None = _element(
        "multiplier", "The multiplier's element: {}. With `null`, Nitsche's method replaces it."
    )
    salt: schemes.SaltElement | None = _element("salt", "The concentration's element: {}.")
    interior_penalty: bool | None = None
    """Adds the interior penalty and the upwind flux, which a discontinuous velocity needs."""
    penalty: Positive | None = None
    """α, the weight of the interior penalty and of Nitsche's terms."""
    penalty_3d: Positive | None = None
    """Another α for 3D. Without it, `penalty` holds there too."""
    projected_jumps: bool | None = None
    """Penalises only the lower moments of each jump. That lowers the pressure's error."""
    upwind_inflow: bool | None = None
    """Extends the upwind flux to where fluid enters. That keeps errors low at a small viscosity."""
    barycentric: bool | None = None
    """Splits each cell at its centre first, as the elements of Scott and Vogelius need."""
    delta: Number | None = None
    """δ of the multiplier's stabilisation: −1, 0 or 1 in the paper. `null` turns that term off."""
    alpha0: Positive | None = None
    """α₀, the weight of the multiplier's stabilisation."""
    stabilised_stress: schemes.StabilisedStress | None = None
    """The stress in that stabilisation: `whole`, or only the `pressure`, as in the paper's runs."""
    membrane_nitsche: schemes.MembraneNitsche | None = None
    """The part of the velocity that Nitsche's terms set on the membrane: the `tangential` one, or
    the `whole`, as probably in the paper's runs. That needs the exact velocity."""
    boundary_flux: schemes.BoundaryFlux | None = None
    """How BDM takes u·n on the inlet and the walls: by its `moments`, or by its values at evenly
    spaced `points` inside each facet, as probably in the paper's runs. That misses the flow rate
    a little."""

    def scheme(self, name: str, known: Mapping[str, schemes.Scheme], where: str) -> schemes.Scheme:
        changes = self.model_dump(exclude_unset=True, exclude={"base"}) | {"name": name}
        is_whole = set(schemes.ELEMENT_KEYS) <= set(changes)
        is_known = name in known and not (is_whole and name in _ONCE_FREE)
        if self.base or is_known or not self.velocity:
            return find_scheme(self.base or name, where, known).changed(where, **changes)
        return validated(schemes.Scheme, changes, where)
