"""The linear solvers agree with each other and across ranks, and recover or fail plainly."""

from dataclasses import replace

import pytest
import ufl

from helpers import errors_of, mpi, record, run, solved, verify, verify_command
from osmostudy.discretisation.equation import Kind, Term
from osmostudy.errors import SolveError
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.solver import SolverSettings
from osmostudy.problem.inputs import ProblemJob
from osmostudy.solvers.direct import Factors
from osmostudy.solvers.solve import solve
from osmostudy.solvers.system import System
from systems import on_unit_box, papers_system


def square_system(divisions, solver=None):
    return papers_system(2, divisions, CATALOGUE["bdm-k0"], solver)


@pytest.mark.parametrize(
    ("domain", "scheme", "divisions"),
    [
        ("cube", "bdm-k0", 1),
        ("cube", "bdm-k0", 6),
        ("cube", "bdm-k1", 3),
        ("cube", "cr-divfree", 6),
        ("cube", "th-p0", 4),
        ("square", "bdm-k2-exact", 9),
        ("square", "bdm-k1-projected", 9),
        ("square", "mini-p1-sym", 9),
        ("square", "p2b-p1-sym", 5),
    ],
)
def test_multigrid_finds_the_direct_solution(domain, scheme, divisions):
    iterative, direct = (
        solved(domain, scheme, divisions, linear=s) for s in ("iterative", "direct")
    )
    assert (iterative["solver"], direct["solver"]) == ("multigrid", "direct")
    assert errors_of(iterative) == pytest.approx(errors_of(direct), rel=1e-6)
    assert iterative["divergence"] == pytest.approx(direct["divergence"], abs=1e-10)


def test_iterations_hardly_grow_with_the_mesh():
    coarse, fine = (solved("cube", "bdm-k0", n, linear="iterative") for n in (6, 12))
    per_step = [r["linear_iterations"] / r["newton_iterations"] for r in (coarse, fine)]
    assert per_step[1] < 1.3 * per_step[0]


def test_stalled_multigrid_falls_back_and_says_so():
    stalled = solved("square", "bdm-k0", 9, linear="iterative", max_linear_iterations=2)
    assert "stalled" in stalled["solver"]
    assert errors_of(stalled) == pytest.approx(errors_of(solved("square", "bdm-k0", 9)), rel=1e-6)


def test_a_stall_is_still_told_by_the_next_solve():
    settings = SolverSettings(linear="iterative", max_linear_iterations=2)
    system = square_system(4, settings)
    solve(system, settings)
    system.y.zeroEntries()
    assert "stalled" in solve(system, settings).solver


def test_mumps_gets_more_workspace_when_it_runs_out(caplog):
    system = square_system(40)
    b, x, product = (system.y.duplicate() for _ in range(3))
    system.residual(system.y, b, at_rest=True)
    system.update_jacobian()
    factors = Factors(system.jacobian, 2, workspace_percent=1)
    with caplog.at_level("DEBUG", "osmostudy"):
        factors.update()
    factors.apply(b, x)
    system.jacobian.mult(x, product)
    assert "workspace" in caplog.text
    assert (product - b).norm() < 1e-10 * b.norm()


@pytest.mark.parametrize(
    ("domain", "scheme", "divisions", "ranks"),
    [
        ("cube", "bdm-k0", 8, 2),
        ("cube", "th-p0", 4, 3),
        ("square", "bdm-k1", 9, 4),  # the upper ranks hold no membrane
    ],
)
@pytest.mark.slow
def test_ranks_give_the_serial_errors(tmp_path, domain, scheme, divisions, ranks):
    serial = solved(domain, scheme, divisions)
    run([*mpi(ranks), *verify_command(domain, scheme, divisions, tmp_path / "out.parquet")])
    parallel = record(tmp_path / "out.parquet")
    assert parallel["ranks"] == ranks
    assert errors_of(parallel) == pytest.approx(errors_of(serial), rel=1e-6)


def test_a_solve_that_does_not_converge_has_no_numbers():
    hurried = SolverSettings(max_newton_steps=2)
    job = ProblemJob(domain="square", scheme=CATALOGUE["bdm-k0"], divisions=4, solver=hurried)
    with pytest.raises(SolveError, match="no convergence"):
        verify(job)
    expected = verify(job.model_copy(update={"may_fail": True}))
    assert expected["status"].startswith("no convergence")
    assert not [key for key in expected if key.startswith("error") or key == "divergence"]


def test_not_a_number_is_a_failure():
    system = square_system(4)
    system.variables.density.value = float("nan")
    with pytest.raises(SolveError, match="not a number"):
        solve(system, SolverSettings())


def test_an_appended_term_on_interior_facets_takes_effect_with_either_solver():
    problem = on_unit_box(3, 3, CATALOGUE["bdm-k0"])
    plain = problem.model()
    penalty = Term(Kind.LINEAR, lambda f: 1000 * ufl.inner(ufl.jump(f.u), ufl.jump(f.v)) * f.dS)
    model = replace(plain, flow=replace(plain.flow, terms=(*plain.flow.terms, penalty)))
    errors = {}
    for linear, method in (("direct", "direct"), ("iterative", "multigrid")):
        system = System(problem.discretisation, model, settings := SolverSettings(linear=linear))
        assert solve(system, settings).solver == method
        errors[linear] = errors_of(problem.errors(system.variables))
    assert errors["direct"][0] > 1.2 * solved("cube", "bdm-k0", 3, linear="iterative")["error_u"]
    assert errors["iterative"] == pytest.approx(errors["direct"], rel=1e-6)
