"""A scheme as a config or a Python call describes it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from osmostudy.errors import InputError
from osmostudy.inputs import schemes
from osmostudy.inputs.catalogue import find_scheme
from osmostudy.inputs.changes import replaced
from osmostudy.inputs.elements import names_for
from osmostudy.inputs.schemes import TERM_KEYS
from osmostudy.inputs.terms.term import MAX_TERMS, Term
from osmostudy.inputs.validation import (
    Name,
    Number,
    Positive,
    Strict,
    listed,
    suggestion,
    validated,
    without_repeats,
)

_Terms = Annotated[list[Any], Field(max_length=MAX_TERMS), listed, without_repeats]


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
    supg: bool | None = None
    """Stabilises every scalar of a problem along the streamlines, and imposes its given values
    weakly. That keeps it from oscillating where convection dominates."""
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
    terms: _Terms | None = None
    """Up to 20 terms of your own, each as `FILE:FUNCTION`, such as `terms.py:grad_div`. That file
    is run as Python. They replace any of the base's."""
    equation_terms: _Terms | None = None
    """Up to 20 more, which are a part of the equations and not of their discretisation. Exact
    fields get a source for them, so that they need not vanish there. They replace the base's."""
    parameters: schemes.Parameters | None = None
    """Up to 50 named numbers for those terms. They add to the base's."""

    def scheme(
        self, name: str, known: Mapping[str, schemes.Scheme], where: str, config: Path | None = None
    ) -> schemes.Scheme:
        """Return the scheme. Only an entry of a `config` may name files to be run."""
        changes = {key: getattr(self, key) for key in self.model_fields_set - {"base"}}
        changes |= {"name": name, "parameters": self.parameters or {}}
        is_new = self.velocity and not self.base and name not in known
        base = None if is_new else find_scheme(self.base or name, where, known)
        by_key = {key: base.terms_under(key) if base else [] for key in TERM_KEYS}
        for key in (key for key in TERM_KEYS if key in changes):
            found = (_term(term, f"{where}.{key}", config) for term in changes.pop(key) or ())
            by_key[key] = [t.model_copy(update={"is_in_equation": key != "terms"}) for t in found]
        if twice := set(map(str, self.terms or ())) & set(map(str, self.equation_terms or ())):
            raise InputError(f"{where}.equation_terms: {min(twice)} is under terms too; keep one")
        changes["terms"] = [term for terms in by_key.values() for term in terms]
        if base is None:
            return validated(schemes.Scheme, changes, where)
        if changes["terms"]:
            changes["parameters"] = base.parameters | changes["parameters"]
        return base.changed(where, **changes)


def scheme_from(given: Any, known: Mapping[str, schemes.Scheme]) -> schemes.Scheme:
    """Return the scheme for a name, or for a mapping with the keys of a config's scheme."""
    if isinstance(given, schemes.Scheme):
        return given
    if isinstance(given, str):
        return find_scheme(given, "scheme", known)
    if not isinstance(given, Mapping):
        raise InputError(f"scheme: expected a name or a mapping, not {given!r:.60}")
    entry = validated(SchemeEntry, given, "scheme")
    if not (entry.base or entry.velocity):
        raise InputError("scheme: give a base to start from, or all four elements")
    name = f"{entry.base.lower()}-changed" if entry.base else "custom"
    return entry.scheme(name, known, "scheme")


def _term(given: Any, where: str, config: Path | None) -> Term:
    if callable(given):
        return Term.of(given)
    if not isinstance(given, str):
        raise InputError(f"{where}: expected a function, or FILE:FUNCTION, not {given!r:.60}")
    if config is None:
        cure = "pass the function itself, or name the scheme in a config"
        raise InputError(f"{where}: a file is run only where a study's config names it; {cure}")
    try:
        return Term.named(given, config.parent)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def with_values(
    scheme: schemes.Scheme, changes: Mapping[str, Any], source: object
) -> schemes.Scheme:
    """Replace some of a scheme's values, by dotted keys such as `scheme.parameters.gamma`."""
    entries: Any = {}
    for key, value in changes.items():
        path = key.split(".")[1:]
        if path[:1] in (["base"], ["terms"], ["equation_terms"], []):
            cure = "give each such scheme a name, and list those under schemes"
            raise InputError(f"{source}: {key}: cannot be changed here; {cure}")
        entries = replaced(entries, path, value, f"{source}: {key}")
    if not entries:
        return scheme
    where = f"{source}: scheme"
    entry = validated(SchemeEntry, entries, where)
    for name in (entry.parameters or {}).keys() - scheme.parameters.keys():
        cure = (
            suggestion(name, scheme.parameters)
            if scheme.parameters
            else "list only schemes that have it"
        )
        raise InputError(f"{where}.parameters.{name}: {scheme.name} has no such parameter; {cure}")
    return entry.model_copy(update={"base": scheme.name}).scheme(
        scheme.name, {scheme.name: scheme}, where
    )
