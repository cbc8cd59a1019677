"""A model: a flow, and the named scalars that it carries. Every subject solves one.

Each equation is a list of terms, a mass term and its boundary conditions. A subject adds physics by
appending a term, as this porous drag does:

    drag = Term(Kind.LINEAR, lambda f: 100 * dot(f.u, f.v) * f.dx)
    flow = Flow(density=rho, viscosity=mu, terms=(*NAVIER_STOKES, drag), conditions=(walls,))
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import basix.ufl
from dolfinx import fem

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.equation import Equation, Fixed
from osmostudy.discretisation.fields import LAM, Fields, P, U
from osmostudy.discretisation.flow import Flow
from osmostudy.discretisation.interpolation import first_unknown
from osmostudy.discretisation.membrane import Membrane
from osmostudy.discretisation.spaces import function_space
from osmostudy.discretisation.transport import Transport
from osmostudy.discretisation.variables import Variables
from osmostudy.physics.water import Expr


@dataclass(frozen=True)
class Model:
    flow: Flow | None = None
    scalars: Mapping[str, Transport] = field(default_factory=dict)
    wind: fem.Function | None = None
    """The given velocity that carries the scalars, where no flow is solved for."""
    exact: Fields | None = None
    """The fields that it was manufactured for, if it was."""

    @property
    def equations(self) -> dict[str, Equation]:
        """Return the equations, each by the name of its unknown. The flow's is `u`."""
        return {**({U: self.flow} if self.flow else {}), **self.scalars}

    @property
    def membrane(self) -> Membrane | None:
        conditions = self.flow.conditions if self.flow else ()
        return next((one for one in conditions if isinstance(one, Membrane)), None)

    def changed(self, change: Callable[[str, Any], Any]) -> Self:
        """Return the model with each equation replaced by `change(name, equation)`."""
        equations = {name: change(name, equation) for name, equation in self.equations.items()}
        return replace(self, flow=equations.pop(U, None), scalars=equations)

    def manufactured(self, exact: Variables) -> Self:
        """Return the model with the sources and the data that make the exact fields solve it."""
        model = self.changed(lambda name, equation: equation.manufactured(exact.of(name)))
        return replace(model, exact=exact.unknowns)

    def with_membrane_data(self, data: Expr) -> Self:
        """Return the model with another manufactured part in the membrane's law."""
        old = self.membrane
        assert self.flow and old
        conditions = tuple(replace(old, data=data) if c is old else c for c in self.flow.conditions)
        return replace(self, flow=replace(self.flow, conditions=conditions))

    def spaces(self, discretisation: Discretisation) -> Fields:
        """Return the space of each unknown, in the order in which a system holds them."""
        domain, scheme, spaces = discretisation.domain, discretisation.scheme, Fields()
        if self.flow:
            spaces[U] = function_space(domain.mesh, scheme.velocity, vector=True)
            spaces[P] = function_space(domain.mesh, scheme.pressure)
        spaces |= {name: function_space(domain.mesh, scheme.salt) for name in self.scalars}
        if self.membrane and scheme.multiplier:
            spaces[LAM] = function_space(domain.membrane, scheme.multiplier)
        for name, shape in self.flow.multipliers.items() if self.flow else ():
            numbers = basix.ufl.real_element(domain.mesh.basix_cell(), shape)
            spaces[name] = fem.functionspace(domain.mesh, numbers)
        return spaces

    def fixed(self, f: Variables, pinned: Collection[str]) -> Iterator[Fixed]:
        """Yield the given degrees of freedom. If one comes twice, the later value holds.

        The first one of each `pinned` field is zero.
        """
        yield from (Fixed(name, first_unknown(f.unknowns[name].function_space)) for name in pinned)
        for name, equation in self.equations.items():
            for condition in equation.conditions:
                yield from condition.fixed(f.of(name))
