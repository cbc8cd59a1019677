"""What a scheme is made of."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from osmostudy.errors import InputError
from osmostudy.inputs.elements import ELEMENTS, Continuity, Element, choice_for
from osmostudy.inputs.terms.term import MAX_PARAMETERS, Term
from osmostudy.inputs.validation import AnyCase, Name, Number, Positive, Strict, validated

if TYPE_CHECKING:
    VelocityElement = str
    PressureElement = str
    MultiplierElement = str
    SaltElement = str
else:
    VelocityElement, PressureElement = choice_for("velocity"), choice_for("pressure")
    MultiplierElement, SaltElement = choice_for("multiplier"), choice_for("salt")
StabilisedStress = Annotated[Literal["whole", "pressure"], AnyCase]
MembraneNitsche = Annotated[Literal["tangential", "whole"], AnyCase]
BoundaryFlux = Annotated[Literal["moments", "points"], AnyCase]
Parameters = Annotated[
    dict[Annotated[str, Field(pattern=r"^[^\W\d]\w{0,30}$")], Number],
    Field(max_length=MAX_PARAMETERS),
]
ELEMENT_KEYS = ("velocity", "pressure", "multiplier", "salt")
TERM_KEYS = ("terms", "equation_terms")


class Scheme(Strict):
    """The elements for the four unknowns, and the terms that tie them together."""

    name: Name
    velocity: VelocityElement
    pressure: PressureElement
    multiplier: MultiplierElement | None
    salt: SaltElement
    interior_penalty: bool = False
    penalty: Positive = 20.0
    penalty_3d: Positive | None = None
    delta: Number | None = None
    alpha0: Positive = 0.1
    stabilised_stress: StabilisedStress = "whole"
    projected_jumps: bool = False
    upwind_inflow: bool = False
    supg: bool = False
    barycentric: bool = False
    membrane_nitsche: MembraneNitsche = "tangential"
    boundary_flux: BoundaryFlux = "moments"
    terms: tuple[Term, ...] = ()
    parameters: Parameters = Field(default_factory=dict)
    velocity_3d: VelocityElement | None = None
    pressure_3d: PressureElement | None = None
    multiplier_3d: MultiplierElement | None = None
    salt_3d: SaltElement | None = None

    def _faults(self) -> Iterator[str]:
        if self.u.is_hdiv and not self.interior_penalty:
            yield f"{self.velocity} is discontinuous; set interior_penalty: true"
        if self.delta is not None and self.multiplier is None:
            yield "delta stabilises a multiplier; give one, or set delta: null"
        if self.projected_jumps and not self.is_penalised:
            yield "projected_jumps changes a penalty, and this scheme has none; drop it"
        if self.upwind_inflow and not self.interior_penalty:
            yield "upwind_inflow extends the flux of interior_penalty; drop it"
        if self.parameters and not self.terms:
            yield (
                "parameters: are for a scheme's own terms, and it has none; add terms, or drop them"
            )
        if self.membrane_nitsche == "whole" and not (self.interior_penalty and self.multiplier):
            yield "membrane_nitsche: whole needs interior_penalty and a multiplier; drop it"
        if self.boundary_flux == "points" and not self.u.has_nodal_fluxes:
            yield f"boundary_flux: points is for a BDM velocity, not {self.velocity}; drop it"

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    @property
    def u(self) -> Element:
        return ELEMENTS[self.velocity]

    @property
    def p(self) -> Element:
        return ELEMENTS[self.pressure]

    @property
    def theta(self) -> Element:
        return ELEMENTS[self.salt]

    @property
    def lam(self) -> Element | None:
        return ELEMENTS[self.multiplier] if self.multiplier else None

    def flow_degree(self, dimension: int) -> int:
        """Return the highest of velocity, pressure and multiplier."""
        return max(e.highest_degree(dimension) for e in (self.u, self.p, self.lam) if e)

    @property
    def is_exact(self) -> bool:
        """Tell whether the multiplier holds all of u·n."""
        if self.u.is_hdiv and self.lam:
            return self.has_facetwise_multiplier and self.lam.degree == self.u.order
        return self.has_trace_multiplier

    @property
    def has_trace_multiplier(self) -> bool:
        """Tell whether the multiplier is a continuous velocity's u·n, and so is 0 on its rim."""
        return self.lam == self.u and self.delta is None

    @property
    def has_facetwise_multiplier(self) -> bool:
        return self.lam is not None and self.lam.continuity is Continuity.NONE

    @property
    def is_pressure_robust(self) -> bool:
        """Tell whether no gradient force can move the velocity, beside a flat membrane."""
        is_broken = self.p.continuity is Continuity.NONE
        holds_divergence = is_broken and self.p.degree >= self.u.degree - 1
        return self.is_exact and holds_divergence

    def terms_under(self, key: str) -> list[Term]:
        """Return those of its terms that a config lists under one of the `TERM_KEYS`."""
        return [term for term in self.terms if term.is_in_equation == (key == "equation_terms")]

    def has_korn(self, dimension: int) -> bool:
        """Tell whether the cell-wise ε(u), with the penalty, controls the velocity's gradient.

        That takes a jump's moments against each facet's rigid motions (Mardal and Winther, Math.
        Comp. 75, 2006, 1). The mean of a linear jump holds them all only for BDM in 2D.
        """
        if self.u.continuity is Continuity.FULL:
            return True
        sees_only_means = self.projected_jumps and self.u.degree == 1
        return self.interior_penalty and (
            not sees_only_means or (self.u.is_hdiv and dimension == 2)
        )

    def in_3d(self) -> "Scheme":
        others = {key: getattr(self, f"{key}_3d") for key in ELEMENT_KEYS}
        return self.model_copy(update={key: name for key, name in others.items() if name})

    @property
    def is_penalised(self) -> bool:
        return self.interior_penalty or self.multiplier is None

    def alpha(self, dimension: int) -> float:
        """Return the penalty of the interior-penalty and Nitsche terms."""
        return self.penalty_3d if dimension == 3 and self.penalty_3d else self.penalty

    def changed(self, source: object, **changes: Any) -> "Scheme":
        """Return a validated copy. A change holds in 3D too, unless it has a value for 3D."""
        reset = {f"{key}_3d": None for key in ("penalty", *ELEMENT_KEYS) if key in changes}
        scheme = validated(Scheme, dict(self) | reset | changes, source)
        if {"penalty", "penalty_3d"} & set(changes) and not scheme.is_penalised:
            raise InputError(f"{source}: {scheme.name} has no penalty term; drop the penalty")
        for key in ("alpha0", "stabilised_stress"):
            if key in changes and scheme.delta is None:
                cure = f"set delta, or drop {key}"
                raise InputError(f"{source}: {scheme.name} is not stabilised; {cure}")
        return scheme


def family(name: str) -> str:
    """Return what a scheme's name starts with. The schemes of a family share a figure."""
    return name.split("-")[0]
