"""Penalising less: smaller pressure errors, with no loss of stability."""

import numpy as np
import pytest
import scipy.linalg
import ufl
from dolfinx import fem
from mpi4py import MPI

from drawing import draw, polygon
from helpers import solved, verify
from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.discretisation.equation import Kind
from osmostudy.discretisation.fields import Fields
from osmostudy.discretisation.flow import NAVIER_STOKES, Flow
from osmostudy.discretisation.flow_conditions import Velocity
from osmostudy.discretisation.model import Model
from osmostudy.discretisation.spaces import function_space
from osmostudy.discretisation.variables import Variables
from osmostudy.discretisation.weak_form import weak_form
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.meshing.data import Boundary
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.inputs import ProblemJob


@pytest.mark.parametrize("k", range(3))
def test_a_third_of_the_pressure_error_on_an_unstructured_square(tmp_path, k):
    square = polygon([(0, 0), (1, 0), (1, 1), (0, 1)], 1 / 12, wall="1:4")
    mesh = draw(tmp_path / "square.msh", square)
    plain, projected = (
        verify(ProblemJob(domain="square", scheme=CATALOGUE[f"bdm-k{k}{end}"], mesh=mesh))
        for end in ("", "-projected")
    )
    assert projected["error_p"] < plain["error_p"] / 3
    assert projected["error_u"] < plain["error_u"]
    assert projected["error_theta"] < 1.01 * plain["error_theta"]


@pytest.mark.parametrize(("d", "k"), [(2, 0), (2, 1), (2, 2), (3, 0)])
@pytest.mark.parametrize("stretch", [1, 100])
def test_the_viscous_form_stays_coercive_on_stretched_cells(d, k, stretch):
    """Against the broken H¹ norm, in which it would be exactly 1 without the facet terms."""
    box = unit_box(d, 5 - d)
    domain = Domain(box.moved(box.points * np.r_[stretch, np.ones(d - 1)]), MPI.COMM_SELF)
    s = Discretisation(domain, CATALOGUE[f"bdm-k{k}-projected"], stretched_cells=True)
    walls = Velocity((Boundary.INLET, Boundary.WALL, Boundary.MEMBRANE))
    viscous = tuple(term for term in NAVIER_STOKES if term.is_componentwise)
    flow = Flow(density=None, viscosity=domain.constant(1.0), terms=viscous, conditions=(walls,))
    space = function_space(domain.mesh, s.scheme.velocity)
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    norm = (ufl.inner(ufl.grad(u), ufl.grad(v)) + ufl.dot(u, v) / stretch**2) * domain.dx()
    forms = weak_form(Variables(s, Model(flow), Fields(u=u), Fields(u=v)), Kind.LINEAR), norm
    matrices = (fem.assemble_matrix(domain.compile(form)).to_dense() for form in forms)
    assert scipy.linalg.eigvalsh(*matrices)[0] > 0.3


def test_they_cost_multigrid_less_than_a_quarter_more_iterations():
    plain, projected = (
        solved("cube", scheme, 8, linear="iterative") for scheme in ("bdm-k0", "bdm-k0-projected")
    )
    assert projected["solver"] == "multigrid"
    assert projected["linear_iterations"] < 1.25 * plain["linear_iterations"]
    assert projected["error_p"] < plain["error_p"] / 3


def test_any_penalised_scheme_can_take_the_option():
    scheme = CATALOGUE["bdm-k0-exact"].changed("test", projected_jumps=True)
    projected = verify(ProblemJob(domain="square", scheme=scheme, divisions=9))
    assert projected["error_p"] < solved("square", "bdm-k0-exact", 9)["error_p"] / 3
