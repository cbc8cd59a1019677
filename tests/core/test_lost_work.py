"""A failure at any stage of any job leaves earlier results whole, and the other rows written."""

import re
import resource
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import psutil
import pytest
from mpi4py import MPI

import osmostudy
from helpers import CASES, ROOT, SPACERS, contents
from osmostudy.channel.inputs import ChannelJob
from osmostudy.inputs.text import read_yaml
from osmostudy.jobs.folder import run_jobs
from osmostudy.runtime import machine
from osmostudy.solvers import direct
from osmostudy.solvers import refinement as accuracy
from osmostudy.spacer import inputs, resources
from osmostudy.spacer.solving import flow
from osmostudy.study.plan import Plan
from osmostudy.subjects import subject_named

ROW = {"numerics.tolerance": 0.5, "spacer.spacing": "1.5 mm"}
SOLVERS = "solvers.direct.Factors.update", "solvers.system.System.residual"
WRITING = "records.parquet.write", "records.atomic.os.fsync"
STAGES = {
    "channel": [
        *("channel.solving.case.meshes_for", *SOLVERS, "channel.solving.case.membrane_profile"),
        *("channel.job.sample_fields", "channel.job.write_fields", *WRITING),
    ],
    "spacer": [
        *("spacer.job.sizes_of", "spacer.geometry.sequence.mesh_cell", *SOLVERS),
        *(
            "spacer.solving.steady.solution_of",
            "spacer.job.laws_of",
            "spacer.measuring.quantities.write_fields",
        ),
        *WRITING,
    ],
    "vessel": [
        *(
            "vessel.solving.membrane.feed_gap",
            "vessel.solving.membrane.fit_test",
            "vessel.solving.plant.plug_flow",
        ),
        *("vessel.measuring.quantities.elements", *WRITING),
    ],
}
ERRORS = osmostudy.SolveError("injected"), MemoryError(), RuntimeError("injected")


def solve(subject, out, changes=None):
    function, file, own = {
        "channel": (osmostudy.simulate, CASES / "single-membrane.yaml", {}),
        "spacer": (osmostudy.solve_spacer, SPACERS / "zigzag-row.yaml", ROW),
        "vessel": (osmostudy.solve_vessel, ROOT / "config/vessels/datasheet.yaml", {}),
    }[subject]
    return function(file, out, own | (changes or {}), figures=False)


def plant(patch, target, error, when=lambda *_: True):
    """`target` raises the error, on the calls that `when` picks."""
    path, _, name = target.rpartition(".")
    owner = resolve_name(f"osmostudy.{path}")
    whole = getattr(owner, name)

    def failing(*arguments, **options):
        if when(*arguments):
            raise error
        return whole(*arguments, **options)

    patch.setattr(owner, name, failing)


def only_once():
    is_later = after(1)
    return lambda *_: not is_later()


def after(calls):
    made = iter(range(10**6))
    return lambda *_: next(made) >= calls


@pytest.mark.slow
@pytest.mark.parametrize("subject", STAGES)
def test_a_failed_rerun_leaves_the_earlier_results(subject, tmp_path, monkeypatch):
    # On a busy machine a run would leave checkpoints, and the next would skip its stages.
    monkeypatch.setattr("osmostudy.spacer.checkpoints._WORTH_RESUMING", float("inf"))
    solve(subject, tmp_path)
    (tmp_path / "membrane.png").write_bytes(b"an earlier figure")
    before = contents(tmp_path)
    for at, stage in enumerate(STAGES[subject]):
        with pytest.MonkeyPatch.context() as patch:
            plant(patch, stage, ERRORS[at % len(ERRORS)])
            with pytest.raises((osmostudy.SolveError, MemoryError, RuntimeError)):
                solve(subject, tmp_path)
        assert contents(tmp_path) == before, stage

    with pytest.MonkeyPatch.context() as patch:
        rename, is_second = Path.replace, after(1)
        patch.setattr(Path, "replace", lambda *names: 1 / 0 if is_second() else rename(*names))
        with pytest.raises(ZeroDivisionError):
            solve(subject, tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: type(error).__name__)
def test_a_point_of_a_sweep_that_may_fail_is_a_row_whatever_its_failure(
    error, tmp_path, monkeypatch
):
    solve("channel", tmp_path)
    plant(monkeypatch, "channel.solving.case.membrane_profile", error)
    case = osmostudy.load_case(CASES / "single-membrane.yaml")
    run_jobs(
        subject_named("channel"),
        [ChannelJob.of(case, "case", may_fail=True)],
        tmp_path / "summary.parquet",
    )
    assert osmostudy.read_results(tmp_path).membrane.empty
    assert set(contents(tmp_path)) == {"summary.parquet", ".osmostudy/summary.parquet.json"}
    assert re.search("injected|memory", pd.read_parquet(tmp_path / "summary.parquet")["status"][0])


@pytest.mark.parametrize(
    "stage",
    [
        "problem.definition.geometry.unit_box",
        "problem.job.System",
        "problem.measuring.fractional_norm.negative_half_norm",
    ],
)
def test_a_failed_level_of_a_problem_leaves_the_others(stage, tmp_path, monkeypatch):
    entry = {"case": ROOT / "config/problems/through-flow.yaml", "schemes": ["bdm-k0"]}
    entry |= {"levels": [4, 8], "allow_failures": True}
    plant(monkeypatch, stage, RuntimeError("injected"), after(1))
    run_jobs(
        subject_named("problem"),
        Plan({"problems": {"p": entry}}, "c").jobs["problems"]["p"],
        tmp_path / "rows",
    )
    solved, failed = pd.read_parquet(tmp_path / "rows").to_dict("records")
    assert solved["error_u"] > 0 and pd.isna(failed["error_u"]) and "injected" in failed["status"]


@pytest.mark.parametrize(
    ("stage", "is_the_slow_one"),
    [
        ("spacer.solving.flow.CellFlow.solve", lambda _, gap_reynolds: 0 < gap_reynolds < 50),
        ("spacer.solving.salt.CellSalt.solve", lambda _, wind, peclet: peclet < 3e4),
        ("spacer.solving.steady.solution_of", only_once()),
    ],
)
def test_a_failure_at_one_velocity_leaves_the_others(stage, is_the_slow_one, tmp_path, monkeypatch):
    plant(monkeypatch, stage, osmostudy.SolveError("MUMPS failed"), is_the_slow_one)
    found = solve("spacer", tmp_path)
    assert list(found.summary["status"]) == ["MUMPS failed", "converged"]
    assert list(found.laws["points"]) == [1, 1] and (tmp_path / "fields-2.vtu").exists()
    assert "MUMPS failed" in found.laws["warnings"][0]


def test_a_finer_mesh_that_fails_leaves_what_the_coarser_found(tmp_path, monkeypatch):
    plant(
        monkeypatch,
        "spacer.geometry.sequence.mesh_cell",
        osmostudy.InputError("gmsh failed"),
        after(1),
    )
    monkeypatch.setattr("osmostudy.spacer.geometry.sequence._FIRST_SIZE", {2: 10})
    rows = solve("spacer", tmp_path, {"numerics.tolerance": 1e-4}).summary
    assert rows["status"].str.contains("on a finer mesh, gmsh failed").all()
    assert rows["sherwood"].gt(0).all() and rows["estimated_error"].gt(1e-4).all()


@pytest.mark.parametrize(
    ("subject", "module"),
    [("spacer", "spacer.solving.flow"), ("channel", "channel.solving.stability")],
)
def test_a_failed_growth_rate_loses_nothing_else(subject, module, tmp_path, monkeypatch):
    plant(monkeypatch, f"{module}.leading_mode", osmostudy.SolveError("injected"))
    rows = solve(subject, tmp_path, {"numerics.stability": True}).summary
    assert (rows["status"] == "unresolved").all() and rows["steady_sherwood"].gt(0).all()
    assert rows["warnings"].str.contains("stability is unknown").all()


def test_a_higher_degree_that_fails_from_the_lower_is_continued_from_rest(tmp_path, monkeypatch):
    plain, near = solve("spacer", tmp_path).summary, flow.CellFlow.solve_near

    def only_after_a_solve(self, state, gap_reynolds, **how):
        return self.reached == gap_reynolds and near(self, state, gap_reynolds, **how)

    monkeypatch.setattr(flow.CellFlow, "solve_near", only_after_a_solve)
    again = solve("spacer", tmp_path).summary
    assert list(again["sherwood"]) == pytest.approx(list(plain["sherwood"]), rel=1e-3)


def test_a_flow_that_needs_the_strong_grad_div_term_keeps_it_and_says_so(tmp_path, monkeypatch):
    plain, near = solve("spacer", tmp_path).summary, flow.CellFlow.solve_near

    def only_strong(self, state, gap_reynolds, *, is_grad_div_weak=True):
        return not is_grad_div_weak and near(self, state, gap_reynolds, is_grad_div_weak=False)

    monkeypatch.setattr(flow.CellFlow, "solve_near", only_strong)
    again = solve("spacer", tmp_path).summary
    assert again["warnings"].str.contains("stronger grad-div").all()
    error = (again["sherwood"] / plain["sherwood"] - 1).abs()
    assert (error < again["estimated_error"] + plain["estimated_error"]).all()


@pytest.mark.parametrize("tolerance", [0.5, 0.03, 0.01])
def test_a_spacer_asks_for_the_memory_that_its_guard_wants(tolerance, monkeypatch):
    path = SPACERS / "diamond.yaml"
    case = inputs.case_from(read_yaml(path), path, {"numerics.tolerance": tolerance})
    planned, in_use = resources.expected_unknowns(case), 700
    monkeypatch.setattr(
        accuracy,
        "free_megabytes",
        lambda _: resources.resources_of(inputs.SpacerJob(case=case)).mem_mb - in_use,
    )
    assert not accuracy.obstacle(
        planned, planned, resources.megabytes_for(planned, 3), MPI.COMM_SELF
    )


@pytest.mark.parametrize(("name", "times"), [("diamond", 2), ("zigzag-row", 1)])
def test_only_a_net_that_may_oscillate_counts_as_larger(name, times):
    def asked(speed):
        changes = {"numerics.tolerance": 0.5, "operation.superficial_velocity": [speed]}
        case = inputs.case_from(read_yaml(path), path, changes)
        return resources.resources_of(inputs.SpacerJob(case=case))

    path = SPACERS / f"{name}.yaml"
    slow, fast = asked(0.02), asked(0.2)
    assert fast.unknowns == times * slow.unknowns and fast.mem_mb >= slow.mem_mb


def test_a_march_is_expected_by_the_reynolds_number_too():
    data = read_yaml(path := SPACERS / "diamond.yaml")
    data["operation"] = {"reynolds": [10, 40, 300], "concentration": "35 g/L"}
    assert resources.likely_marches(inputs.case_from(data, path, {})) == 1


def test_a_small_job_fits_under_a_limit_on_address_space(tmp_path, monkeypatch):
    """Even if its matrices are taken to need all the free memory, of which there is more."""
    monkeypatch.setattr(direct, "factorised_megabytes", lambda *_: 1e6)
    monkeypatch.setattr(direct, "free_megabytes", lambda _: 50_000)
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2**31, limits[1]))
    try:
        assert machine.address_space_megabytes() == pytest.approx(2048, abs=50)
        assert solve("channel", tmp_path).summary["status"][0] == "converged"
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
