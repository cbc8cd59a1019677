"""A manufactured problem on one mesh under one scheme, with its data integrated accurately."""

import logging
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
from osmostudy.meshing.data import Boundary, diameters
from osmostudy.paper.formulas.tree import is_smooth
from osmostudy.paper.problems.case import ProblemCase
from osmostudy.paper.records import BROKEN, TOO_THIN
from osmostudy.paper.solving.manufactured import Coefficients, exact_solution, manufactured_problem
from osmostudy.paper.solving.norms import broken_multiplier_error, error_norms, jumps_squared
from osmostudy.paper.solving.quadrature_mesh import quadrature_mesh
from osmostudy.physics.problem import Forcing, Problem
from osmostudy.physics.water import Expr
from osmostudy.runtime.parallel import on_root

log = logging.getLogger(__name__)

_MOST_CELLS, _MOST_WEIGHTS = 300_000, 1e8  # of the quadrature's mesh; `Nesting` keeps the weights
_EXTRA_DEGREE = 4  # a source has two derivatives more than its field, and must cancel a flux


class DiscreteProblem:
    """Where the mesh is too coarse for the fields, sources and norms take a finer one."""

    def __init__(
        self, domain: Domain, case: ProblemCase, scheme: Scheme, *, stretched_cells: bool = False
    ) -> None:
        self.domain, self.case, self._scheme = domain, case, scheme
        self._stretched_cells = stretched_cells
        self.exact = exact_solution(domain, case)
        s, d = self._plain(domain), domain.dimension
        degree = max(scheme.flow_degree(d), s.salt_degree)
        most = int(min(_MOST_CELLS, _MOST_WEIGHTS / comb(degree + d, d) ** 2))
        resolved = max(s.velocity_degree, s.salt_degree)
        make_mesh = partial(quadrature_mesh, domain.data, case, resolved, most)
        mesh, parents, self._unresolved = on_root(domain.comm, make_mesh)
        self._nesting: Nesting | None = None
        if is_finer := len(parents) > len(domain.data.cells):
            log.info("sources and norms are integrated on %d cells", len(parents))
        # The salt's source is then integrated by parts, which also takes in that of a kink.
        if is_finer or not is_smooth(case.typed_out(d).trees()["theta"]):
            self._nesting = Nesting(domain, Domain(mesh, domain.comm), parents, degree)
            self._parents = parents

    def warnings(self) -> Iterator[str]:
        if self._unresolved:
            yield (
                f"a layer in {' and '.join(self._unresolved)} is {TOO_THIN}, so "
                "the sources and the errors may be off by far more than 1 %; widen the layer"
            )

    def setting(self, coefficients: Coefficients | None = None) -> Setting:
        """Return the setting, by default with the case's own coefficients."""
        s = self._plain(self.domain, coefficients)
        if self._nesting is None:
            return s
        return replace(s, problem=self._projected(s.problem, self._finer(coefficients)))

    def errors(self, found: Fields) -> dict[str, float | None]:
        errors = self._norms(found)
        if self.case.broken_norm:
            s, norm = self._plain(self.domain), self.case.broken_norm
            errors[f"error_{BROKEN}"] = broken_multiplier_error(s, found, self.exact, norm)
        return errors

    def _norms(self, found: Fields) -> dict[str, float | None]:
        s, nesting = self._plain(self.domain), self._nesting
        jumps = jumps_squared(s, found.u)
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
        exact = exact_solution(fine, self.case)
        return error_norms(self._finer(), Fields.of(carried), exact, jumps, h)

    def _plain(self, domain: Domain, coefficients: Coefficients | None = None) -> Setting:
        exact = exact_solution(domain, self.case)
        problem = manufactured_problem(domain, exact, self.case, coefficients)
        return Setting(domain, problem, self._scheme, self._stretched_cells)

    def _finer(self, coefficients: Coefficients | None = None) -> Setting:
        assert self._nesting
        plain = self._plain(self._nesting.fine, coefficients)
        return replace(plain, extra_data_degree=_EXTRA_DEGREE)

    def _projected(self, problem: Problem, fine: Setting) -> Problem:
        """Turn each load into the cell-wise polynomial that acts alike on a test function."""
        nesting, forcing, d = self._nesting, fine.problem.forcing, self.domain.dimension
        assert nesting and forcing and fine.problem.permeate_velocity

        def momentum(axis: int) -> Projection:
            load = partial(flow_terms.momentum_load, fine, forcing.body_force, forcing.stress)
            direction = fine.domain.constant(np.eye(d)[axis])
            return Projection(nesting, lambda tau: load(tau * direction))

        salt = Projection(nesting, lambda tau: salt_terms.salt_load_by_parts(fine, forcing, tau))
        no_flux, no_stress = (self.domain.constant(np.zeros((d,) * rank)) for rank in (1, 2))
        force = ufl.as_vector([self._polynomials(momentum(axis)) for axis in range(d)])
        sources = Forcing(force, self._polynomials(salt), no_stress, no_flux, no_flux)
        if self.case.source_data == "exact":
            problem = replace(problem, forcing=sources)
        if self.case.membrane_data != "exact":
            return problem
        law = fine.problem.permeate_velocity(0)
        data = self._polynomials(Projection.of(nesting, law, fine.data_degree, Boundary.MEMBRANE))
        return replace(problem, permeate_velocity=lambda concentration: data - concentration)

    def _polynomials(self, projection: Projection) -> Expr:
        assert self._nesting
        function = fem.Function(function_space(self.domain.mesh, f"DG{self._nesting.degree}"))
        set_cell_values(self.domain, function, projection.values())
        return function
