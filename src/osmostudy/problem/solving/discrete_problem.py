"""A problem on one mesh under one scheme, with its data integrated accurately."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import numpy as np
import ufl
from dolfinx import fem

from osmostudy.discretisation.discretisation import Discretisation, with_quadrature
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.equation import Kind
from osmostudy.discretisation.fields import LAM, LEVEL, Fields, P, U
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.scalar_conditions import Value
from osmostudy.discretisation.spaces import function_space, set_cell_values
from osmostudy.discretisation.transfer import Nesting, Projection
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import total
from osmostudy.meshing.data import Boundary, diameters
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.samples import Samples
from osmostudy.problem.formulas.tree import is_smooth
from osmostudy.problem.measuring.norms import broken_multiplier_error, error_norms, jumps_squared
from osmostudy.problem.records import BROKEN
from osmostudy.problem.solving.manufactured import exact_fields, manufactured_model
from osmostudy.problem.solving.model import ModelBuilder, Scalings
from osmostudy.problem.solving.quadrature_mesh import quadrature_mesh
from osmostudy.problem.solving.upwinding import with_supg, with_upwinded_sides
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

_MOST_CELLS, _MOST_WEIGHTS = 300_000, 1e8  # of the quadrature's mesh; `Nesting` keeps the weights
_EXTRA_DEGREE = 4  # a source has two derivatives more than its field, and must cancel a flux


class DiscreteProblem:
    """A problem that is given by its data, and so has no errors to measure."""

    exact: Fields | None = None

    def __init__(self, discretisation: Discretisation, case: ProblemCase) -> None:
        self.discretisation, self.domain, self.case = discretisation, discretisation.domain, case

    def unresolved(self) -> Iterator[str]:
        """Yield the reasons why no solution on this mesh could be trusted."""
        yield from ()

    def model(self, factors: Scalings | None = None) -> Model:
        model = self._galerkin_model(factors)
        return with_supg(model) if self.discretisation.scheme.supg else model

    def _galerkin_model(self, factors: Scalings | None) -> Model:
        return ModelBuilder(self.discretisation, self.case, factors).model()

    def errors(self, found: Variables) -> dict[str, float | None]:
        square = self.domain.integrate(ufl.div(found.u) ** 2 * found.dx)
        return {"divergence": math.sqrt(abs(square))}


class ManufacturedProblem(DiscreteProblem):
    """A problem with exact fields. Where they are steep, they are integrated on a finer mesh."""

    exact: Fields

    def __init__(self, discretisation: Discretisation, case: ProblemCase) -> None:
        super().__init__(discretisation, case)
        domain, scheme, d = self.domain, discretisation.scheme, self.domain.dimension
        degree = max(scheme.flow_degree(d), scheme.theta.degree)
        if domain.is_curved and scheme.u.is_hdiv:  # Piola's map makes it no polynomial
            degree += 2
        most = int(min(_MOST_CELLS, _MOST_WEIGHTS / comb(degree + d, d) ** 2))
        resolved = max(scheme.u.degree, scheme.theta.degree)
        make_mesh = partial(quadrature_mesh, domain.data, case, resolved, most)
        mesh, self._parents, self._unresolved = on_root(domain.comm, make_mesh)
        self._nesting: Nesting | None = None
        if is_finer := len(mesh.cells) > len(domain.data.cells):
            log.info("sources and norms are integrated on %d cells", len(mesh.cells))
        fine = domain
        # A scalar's source is then integrated by parts, which also takes in that of a kink.
        if is_finer or not is_smooth(
            *map(case.typed_out(d).trees().__getitem__, case.scalar_names)
        ):
            fine = Domain(mesh, domain.comm, domain.names)
            self._nesting = Nesting(domain, fine, self._parents, degree)
        self._fine = replace(discretisation, domain=fine, extra_data_degree=_EXTRA_DEGREE)
        self._mean_pressure: float | None = None
        if LEVEL in (coarse := self._exact_on(discretisation)).flow.multipliers:
            integral = fine.integrate(exact_fields(fine, case).p * fine.dx(self._fine.data_degree))
            self._mean_pressure = integral / mesh.volume()
            coarse = self._exact_on(discretisation)
        self._coarse, self.exact = coarse, coarse.unknowns

    def unresolved(self) -> Iterator[str]:
        if self._unresolved:
            yield (
                f"a layer in {' and '.join(self._unresolved)} is too thin for the quadrature, so "
                "neither the sources nor the errors can be found to 1 %; widen the layer"
            )

    def _galerkin_model(self, factors: Scalings | None) -> Model:
        exact = self._exact_on(self.discretisation, factors) if factors else self._coarse
        samples = Samples(self.case, self.domain.data, self.domain.names)
        model = with_upwinded_sides(manufactured_model(exact, self.case), exact, samples)
        if self._nesting is None:
            return model
        fine = self._exact_on(self._fine, factors)
        if self.case.source_data == "exact":
            model = model.changed(partial(self._with_projected_load, fine))
        if (membrane := fine.model.membrane) and self.case.membrane_data == "exact":
            data, degree = membrane.manufactured(fine).data, self._fine.data_degree
            projection = Projection.of(self._nesting, data, degree, Boundary.MEMBRANE)
            model = model.with_membrane_data(self._polynomials(projection))
        return model

    def errors(self, found: Variables) -> dict[str, float | None]:
        errors = self._norms(found)
        if norm := self.case.broken_norm:
            errors[f"error_{BROKEN}"] = broken_multiplier_error(found, self._coarse, norm)
        return errors

    def _norms(self, found: Variables) -> dict[str, float | None]:
        jumps, nesting = jumps_squared(found), self._nesting
        if nesting is None:
            return error_norms(found, self._coarse, jumps, found.h)
        fine, mesh = nesting.fine, self.domain.data
        fields = Fields({name: found.unknowns[name] for name in self.exact})
        if LAM in found.unknowns:
            same = Nesting(self.domain, self.domain, np.arange(len(mesh.cells)), nesting.degree)
            trace = Projection.of(same, found.lam, 2 * nesting.degree, Boundary.MEMBRANE)
            fields[LAM] = self._polynomials(trace)
        for name, function in fields.items():
            space = function_space(fine.mesh, f"DG{nesting.degree}", vector=name == U)
            fields[name] = fem.Function(space)
            nesting.prolong(function, fields[name])
        h = fem.Function(function_space(fine.mesh, "DG0"))
        set_cell_values(fine, h, diameters(mesh.points, mesh.cells)[self._parents])
        exact = self._exact_on(self._fine)
        return error_norms(replace(exact, unknowns=fields), exact, jumps, h)

    def _exact_on(self, where: Discretisation, factors: Scalings | None = None) -> Variables:
        """Return the exact fields. In a closed domain, their pressure gets the mean zero too."""
        exact = exact_fields(where.domain, self.case)
        if self._mean_pressure is not None:
            exact[P] -= where.domain.constant(self._mean_pressure)
        return Variables(where, ModelBuilder(where, self.case, factors).model(), exact)

    def _with_projected_load(self, exact: Variables, name: str, equation: Any) -> Any:
        """Give an equation the cell-wise polynomial that acts as its loads on the finer mesh do."""
        assert self._nesting
        plain = exact.model.equations[name]

        def of_a_scalar(tau: Expr) -> ufl.Form:
            """Return the weak form for the exact fields. In a layer, nothing has to cancel then."""
            f = replace(exact, scalar=name, tests=Fields({name: tau}))
            form = total(term.form(f) for term in plain.all_terms(f))
            for given in (one for one in plain.conditions if isinstance(one, Value)):
                form += ufl.dot(f.total_flux, f.n) * tau * given.ds(f)
            return with_quadrature(form, self._fine.data_degree)

        def of_the_flow(direction: Expr, tau: Expr) -> ufl.Form:
            f = replace(exact, tests=Fields(u=-tau * direction))
            terms = plain.manufactured(exact).all_terms(f)
            return total(term.form(f) for term in terms if term.kind is Kind.MANUFACTURED)

        axes = map(exact.domain.constant, np.eye(self.domain.dimension))
        loads = [partial(of_the_flow, axis) for axis in axes] if name == U else [of_a_scalar]
        parts = [self._polynomials(Projection(self._nesting, load)) for load in loads]
        return replace(equation, projected_load=ufl.as_vector(parts) if name == U else parts[0])

    def _polynomials(self, projection: Projection) -> Expr:
        assert self._nesting
        function = fem.Function(function_space(self.domain.mesh, f"DG{self._nesting.degree}"))
        set_cell_values(self.domain, function, projection.values())
        return function
