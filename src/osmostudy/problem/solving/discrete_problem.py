"""A problem on one mesh under one scheme, with its data integrated accurately."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import comb

import numpy as np
import ufl
from dolfinx import fem

from osmostudy.discretisation import flow_terms, salt_terms
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.setting import Setting
from osmostudy.discretisation.spaces import Fields, function_space, set_cell_values
from osmostudy.discretisation.transfer import Nesting, Projection
from osmostudy.inputs.schemes import Scheme
from osmostudy.meshing.data import Boundary, diameters, measures
from osmostudy.physics.problem import Forcing, Problem
from osmostudy.physics.water import Expr
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.formulas.tree import is_smooth
from osmostudy.problem.measuring.norms import broken_multiplier_error, error_norms, jumps_squared
from osmostudy.problem.records import BROKEN
from osmostudy.problem.solving.manufactured import (
    ExactSolution,
    MadeUpLaw,
    exact_solution,
    manufactured_problem,
)
from osmostudy.problem.solving.physics import NO_EASING, Easing, given_problem, pressure_level
from osmostudy.problem.solving.quadrature_mesh import quadrature_mesh
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

_MOST_CELLS, _MOST_WEIGHTS = 300_000, 1e8  # of the quadrature's mesh; `Nesting` keeps the weights
_EXTRA_DEGREE = 4  # a source has two derivatives more than its field, and must cancel a flux


class DiscreteProblem:
    """A problem that is given by its data, and so has no errors to measure."""

    exact: ExactSolution | None = None

    def __init__(
        self, domain: Domain, case: ProblemCase, scheme: Scheme, *, stretched_cells: bool = False
    ) -> None:
        self.domain, self.case, self._scheme = domain, case, scheme
        self._stretched_cells = stretched_cells

    def unresolved(self) -> Iterator[str]:
        """Yield the reasons why no solution on this mesh could be trusted."""
        yield from ()

    def setting(self, easing: Easing = NO_EASING) -> Setting:
        problem = given_problem(self.domain, self.case, easing)
        return Setting(self.domain, problem, self._scheme, self._stretched_cells)

    def errors(self, found: Fields) -> dict[str, float | None]:
        return {
            "divergence": math.sqrt(
                abs(self.domain.integrate(ufl.div(found.u) ** 2 * self.domain.dx()))
            )
        }


class ManufacturedProblem(DiscreteProblem):
    """Where the mesh is too coarse for the fields, sources and norms take a finer one."""

    exact: ExactSolution

    def __init__(
        self, domain: Domain, case: ProblemCase, scheme: Scheme, *, stretched_cells: bool = False
    ) -> None:
        super().__init__(domain, case, scheme, stretched_cells=stretched_cells)
        d = domain.dimension
        degree = max(scheme.flow_degree(d), scheme.theta.degree)
        most = int(min(_MOST_CELLS, _MOST_WEIGHTS / comb(degree + d, d) ** 2))
        resolved = max(scheme.u.degree, scheme.theta.degree)
        make_mesh = partial(quadrature_mesh, domain.data, case, resolved, most)
        mesh, parents, self._unresolved = on_root(domain.comm, make_mesh)
        self._nesting: Nesting | None = None
        if is_finer := len(parents) > len(domain.data.cells):
            log.info("sources and norms are integrated on %d cells", len(parents))
        # The salt's source is then integrated by parts, which also takes in that of a kink.
        if is_finer or not is_smooth(case.typed_out(d).trees()["theta"]):
            self._nesting = Nesting(
                domain, Domain(mesh, domain.comm, domain.sides), parents, degree
            )
            self._parents = parents
        self._mean_pressure: float | None = None
        if pressure_level(domain, case) == "mean":
            fine = self._nesting.fine if self._nesting else domain
            integral = fine.integrate(
                self._exact_on(fine).p * fine.dx(2 * resolved + 2 + _EXTRA_DEGREE)
            )
            self._mean_pressure = integral / measures(mesh.points, mesh.cells).sum()
        self.exact = self._exact_on(domain)
        self._settings: dict[tuple[Domain, Easing], Setting] = {}

    def unresolved(self) -> Iterator[str]:
        if self._unresolved:
            yield (
                f"a layer in {' and '.join(self._unresolved)} is too thin for the quadrature, so "
                "neither the sources nor the errors can be found to 1 %; widen the layer"
            )

    def setting(self, easing: Easing = NO_EASING) -> Setting:
        s = self._plain(self.domain, easing)
        if self._nesting is None:
            return s
        return replace(s, problem=self._projected(s.problem, self._finer(easing)))

    def errors(self, found: Fields) -> dict[str, float | None]:
        s = self._plain(self.domain, NO_EASING)
        errors = self._norms(s, found._replace(level=None))
        if norm := self.case.broken_norm:
            errors[f"error_{BROKEN}"] = broken_multiplier_error(s, found, self.exact, norm)
        return errors

    def _norms(self, s: Setting, found: Fields) -> dict[str, float | None]:
        jumps, nesting = jumps_squared(s, found.u), self._nesting
        if nesting is None:
            return error_norms(s, found, self.exact, jumps, ufl.CellDiameter(self.domain.mesh))
        fine, mesh = nesting.fine, self.domain.data
        if found.lam is not None:
            same = Nesting(self.domain, self.domain, np.arange(len(mesh.cells)), nesting.degree)
            trace = Projection.of(same, found.lam, 2 * nesting.degree, Boundary.MEMBRANE)
            found = found._replace(lam=self._polynomials(trace))
        carried = {}
        for field, function in found.present().items():
            is_vector = bool(function.ufl_shape)
            space = function_space(fine.mesh, f"DG{nesting.degree}", vector=is_vector)
            carried[field] = fem.Function(space)
            nesting.prolong(function, carried[field])
        h = fem.Function(function_space(fine.mesh, "DG0"))
        set_cell_values(fine, h, diameters(mesh.points, mesh.cells)[self._parents])
        return error_norms(
            self._finer(NO_EASING), Fields.of(carried), self._exact_on(fine), jumps, h
        )

    def _exact_on(self, domain: Domain) -> ExactSolution:
        """Return the exact fields. In a closed domain, their pressure gets the mean zero too."""
        exact = exact_solution(domain, self.case)
        if self._mean_pressure is None:
            return exact
        return exact._replace(p=exact.p - domain.constant(self._mean_pressure))

    def _plain(self, domain: Domain, easing: Easing) -> Setting:
        if (key := (domain, easing)) not in self._settings:
            problem = manufactured_problem(domain, self._exact_on(domain), self.case, easing)
            self._settings[key] = Setting(domain, problem, self._scheme, self._stretched_cells)
        return self._settings[key]

    def _finer(self, easing: Easing) -> Setting:
        assert self._nesting
        return replace(self._plain(self._nesting.fine, easing), extra_data_degree=_EXTRA_DEGREE)

    def _projected(self, problem: Problem, fine: Setting) -> Problem:
        """Turn each load into the cell-wise polynomial that acts alike on a test function."""
        nesting, forcing, d = self._nesting, fine.problem.forcing, self.domain.dimension
        assert nesting and forcing

        def momentum(axis: int) -> Projection:
            load = partial(flow_terms.momentum_load, fine, forcing.body_force, forcing.stress)
            direction = fine.domain.constant(np.eye(d)[axis])
            return Projection(nesting, lambda tau: load(tau * direction))

        def salt_load(tau: Expr) -> ufl.Form:
            load = salt_terms.salt_load_by_parts(fine, forcing, tau)
            if not fine.problem.source:
                return load
            u, _, theta = self._exact_on(fine.domain)
            return load - fine.problem.source(u, theta) * tau * fine.domain.dx(fine.data_degree)

        if self.case.source_data == "exact":
            no_flux, no_stress = (self.domain.constant(np.zeros((d,) * rank)) for rank in (1, 2))
            force = ufl.as_vector([self._polynomials(momentum(axis)) for axis in range(d)])
            salt = self._polynomials(Projection(nesting, salt_load))
            sources = Forcing(force, salt, no_stress, no_flux, no_flux)
            problem = replace(problem, forcing=sources, pointwise_forcing=problem.forcing)
        law, finely = problem.permeate_velocity, fine.problem.permeate_velocity
        if (
            not (isinstance(law, MadeUpLaw) and isinstance(finely, MadeUpLaw))
            or self.case.membrane_data != "exact"
        ):
            return problem
        data = Projection.of(nesting, finely.data, fine.data_degree, Boundary.MEMBRANE)
        return replace(problem, permeate_velocity=replace(law, data=self._polynomials(data)))

    def _polynomials(self, projection: Projection) -> Expr:
        assert self._nesting
        function = fem.Function(function_space(self.domain.mesh, f"DG{self._nesting.degree}"))
        set_cell_values(self.domain, function, projection.values())
        return function
