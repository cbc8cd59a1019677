"""The table of finite elements. Other code asks an element what it is, and never for its name."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from math import comb
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator


class Continuity(Enum):
    """What a function keeps across a facet."""

    FULL = auto()
    NORMAL = auto()
    """A vector's normal component, which is what its unknowns on a facet stand for: H(div)."""
    MEAN = auto()
    NONE = auto()


class Element(NamedTuple):
    family: str
    """The family, as Basix calls it."""
    degree: int
    continuity: Continuity
    fields: str = ""
    """The fields that a scheme may use it for."""
    has_bubble: bool = False
    dimensions: tuple[int, ...] = (2, 3)
    is_complete: bool = True
    """Whether it holds every polynomial of its degree."""

    @property
    def is_hdiv(self) -> bool:
        return self.continuity is Continuity.NORMAL

    @property
    def has_nodal_fluxes(self) -> bool:
        """Tell whether it is in H(div), and yet can have a basis tied to the Lagrange nodes."""
        return self.is_hdiv and self.is_complete

    @property
    def is_lagrange(self) -> bool:
        return self.continuity is Continuity.FULL and not self.has_bubble

    @property
    def order(self) -> int:
        """Return the degree up to which it holds all polynomials, which is also that of u·n."""
        return self.degree - (not self.is_complete)

    def highest_degree(self, dimension: int) -> int:
        return max(self.degree, (dimension + 1) * self.has_bubble)

    def copies_for_a_vector(self, dimension: int) -> int:
        return 1 if self.is_hdiv else dimension

    def unknowns(self, entities: Sequence[float]) -> float:
        """Count the unknowns on so many vertices, edges, and so on up to the cells."""
        d, k, facets, cells = len(entities) - 1, self.degree, entities[-2], entities[-1]
        match self.continuity:
            case Continuity.NONE:
                return cells * comb(k + d, d)
            case Continuity.MEAN:
                return facets
            case Continuity.NORMAL:
                on_facet = comb(self.order + d - 1, d - 1)
                in_all = d * comb(self.order + d, d) + on_facet * (not self.is_complete)
                return facets * on_facet + cells * (in_all - (d + 1) * on_facet)
        nodes = sum(count * comb(k - 1, dim) for dim, count in enumerate(entities))
        return nodes + cells * self.has_bubble


def _up_to(degree: int, **highest: int) -> str:
    return " ".join(field for field, limit in highest.items() if degree <= limit)


_DEGREES = range(1, 10)  # norms and projections need higher ones than schemes do

ELEMENTS: Mapping[str, Element] = {
    **{f"BDM{k}": Element("BDM", k, Continuity.NORMAL, "velocity") for k in range(1, 5)},
    # Numbered as Basix does, so that RT2 holds P1.
    **{
        f"RT{k}": Element("RT", k, Continuity.NORMAL, "velocity", is_complete=False)
        for k in range(2, 5)
    },
    "CR1": Element("CR", 1, Continuity.MEAN, "velocity"),
    **{
        f"P{k}": Element(
            "P", k, Continuity.FULL, _up_to(k, velocity=4, pressure=3, multiplier=4, salt=6)
        )
        for k in _DEGREES
    },
    "P1+bubble": Element("P", 1, Continuity.FULL, "velocity", has_bubble=True),
    # A cell bubble alone does not make P2 stable on tetrahedra.
    "P2+bubble": Element("P", 2, Continuity.FULL, "velocity", has_bubble=True, dimensions=(2,)),
    **{
        f"DG{k}": Element("DG", k, Continuity.NONE, _up_to(k, pressure=3, multiplier=4))
        for k in (0, *_DEGREES)
    },
}


def names_for(field: str) -> list[str]:
    return [name for name, element in ELEMENTS.items() if field in element.fields.split()]


def _as_listed(name: Any) -> Any:
    return next((known for known in ELEMENTS if known.lower() == str(name).lower()), name)


def choice_for(field: str) -> Any:
    """Return the type of a key that names an element for that field, in any letter case."""
    return Annotated[Literal[*names_for(field)], BeforeValidator(_as_listed)]
