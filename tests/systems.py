"""The discrete equations of a manufactured problem, for tests that look inside a solve."""

from mpi4py import MPI

from osmostudy.discretisation.discretisation import Discretisation
from osmostudy.discretisation.domain import Domain
from osmostudy.problem.definition.case import ProblemCase
from osmostudy.problem.definition.unit_box import unit_box
from osmostudy.problem.solving.discrete_problem import ManufacturedProblem
from osmostudy.solvers.system import System


def on_unit_box(dimension, divisions, scheme, case=None):
    domain = Domain(unit_box(dimension, divisions), MPI.COMM_SELF)
    return ManufacturedProblem(Discretisation(domain, scheme), case or ProblemCase())


def papers_system(dimension, divisions, scheme, solver=None):
    problem = on_unit_box(dimension, divisions, scheme)
    return System(problem.discretisation, problem.model(), solver)
