import importlib.util

import pandas as pd
import pytest

from helpers import CASES, REFERENCE, ROOT, verify
from osmostudy.errors import InputError
from osmostudy.inputs.text import read_yaml
from osmostudy.study.plan import Plan

CASE = str(CASES / "single-membrane.yaml")


def test_the_default_study_holds_every_row_of_the_paper(monkeypatch):
    monkeypatch.chdir(ROOT)
    plan = Plan(read_yaml(ROOT / "config" / "config.yaml"), "config")
    for row in pd.read_csv(REFERENCE / "paper_convergence.csv").itertuples():
        job = plan.paper.levels[row.domain, row.scheme, row.level]
        assert row.domain == "cube" or job.divisions == row.divisions
    assert plan.study.benchmark.schemes == list(
        pd.read_csv(REFERENCE / "paper_benchmark3d.csv")["scheme"]
    )


def test_a_scheme_defined_in_the_config_converges_at_its_rate():
    cubic = {"base": "th-p1-sym", "velocity": "P3", "pressure": "P2", "salt": "P3", "alpha0": 0.01}
    plan = Plan({"schemes": {"cubic": cubic}, "convergence": {"square": {"cubic": [4, 8]}}}, "c")
    coarse, fine = map(verify, plan.paper.levels.values())
    assert coarse["error_u"] / fine["error_u"] == pytest.approx(2**3, rel=0.1)


def test_a_new_penalty_holds_in_both_dimensions():
    scheme = Plan({"schemes": {"bdm-k1": {"penalty": "1e2"}}}, "c").schemes["bdm-k1"]
    assert (scheme.alpha(2), scheme.alpha(3)) == (100, 100)


def test_a_sweep_is_every_combination_and_its_points_keep_their_names():
    def points(pressures):
        vary = {"operation.pressure": pressures, "geometry.height": ["1 mm", 5e-4]}
        return Plan({"sweeps": {"s": {"case": CASE, "vary": vary}}}, "c").sweeps["s"]

    few, more = points(["50 bar"]), points(["40 bar", "50 bar"])
    assert [job.case.geometry.height for [job] in few.values()] == [1e-3, 5e-4]
    assert len(more) == 4 and few.items() <= more.items()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"convergance": {}}, "did you mean 'convergence'"),
        ({"convergence": {"square": {"bdm-kl": [2]}}}, "convergence.square.*did you mean 'bdm-k"),
        ({"convergence": {"square": {"cr": [4, 2]}}}, "coarse to fine"),
        ({"convergence": {"cube": {"p2b-p0": [2]}}}, "2D only"),
        ({"convergence": {"cube": {"cr": [500]}}}, "above the limit"),
        ({"expected_failures": {"cube": ["mini-p2"]}}, "expected_failures.cube.*did you mean"),
        ({"schemes": {"bdm-k11": {"penalty": 5}}}, "schemes.bdm-k11.*did you mean 'bdm-k1'"),
        ({"schemes": {"mine": {"velocity": "P2"}}}, "schemes.mine: pressure: is missing"),
        ({"schemes": {"mine": {"base": "cr", "velocity": "BDM1"}}}, "interior_penalty: true"),
        ({"schemes": {"cr": {"penalty": 5}}}, "schemes.cr.*no penalty term"),
        ({"schemes": {"th-p0": {"alpha0": 5}}}, "schemes.th-p0.*set delta"),
        *(
            ({"schemes": {name: {"base": "cr"}}}, "cannot be a target")
            for name in ("all", "solve", "vessels", "paper-cr")
        ),
        ({"sweeps": {"design": {"case": CASE, "vary": {"a": [1]}}}}, "cannot be a target"),
        ({"channels": {"a; b": CASE}}, "no usable name"),
        ({"channels": {"a": "absent.yaml"}}, "absent.yaml: cannot be read"),
        ({"sweeps": {"s": {"case": CASE, "vary": {"fluid.densty": [1]}}}}, "did you mean"),
        ({"sweeps": {"s": {"case": CASE, "vary": {k: [*range(11)] for k in "abc"}}}}, "limit"),
    ],
)
def test_faults_are_found_before_any_job(config, message):
    with pytest.raises(InputError, match=message):
        Plan(config, "study.yaml")


def test_schemas_and_key_tables_match_the_models():
    spec = importlib.util.spec_from_file_location("reference", ROOT / "scripts/write_reference.py")
    script = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(script)
    for path, text in script.generated().items():
        assert path.read_text(encoding="utf-8") == text, f"{path} is stale: run `make reference`"


def test_the_faults_of_all_cases_are_reported_at_once():
    channels = {"a": "absent.yaml", "b": {"case": CASE, "set": {"fluid.densty": 1}}}
    with pytest.raises(InputError, match=r"(?s)'bdm-kl'.*absent.yaml.*densty"):
        Plan({"channels": channels, "convergence": {"square": {"bdm-kl": [2]}}}, "study.yaml")


def test_solver_keys_that_no_job_follows_are_refused_and_a_mixed_study_is_warned():
    row = str(ROOT / "config/spacers/zigzag-row.yaml")
    config = {"spacers": {"row": row}, "solver": {"max_newton_steps": 1}}
    with pytest.raises(InputError, match=r"solver\.max_newton_steps: is for manufactured problems"):
        Plan(config, "study")
    [warning] = Plan(config | {"convergence": {"square": {"cr": [2]}}}, "study").warnings
    assert "solver.max_newton_steps" in warning


@pytest.mark.parametrize(
    ("section", "case", "key"),
    [("channels", "cases/sepa-cell", "cases/sepa-runs"), ("vessels", "vessels/measured", "")],
)
def test_a_table_of_runs_is_checked_before_any_job(section, case, key, tmp_path):
    """The cell's table is above the limit of a channel, and the vessel's has no readings."""
    lines = (ROOT / f"config/{key}.csv").read_text("utf-8").splitlines() if key else ["a,b", "1,2"]
    (tmp_path / "runs.csv").write_text("\n".join(lines + lines[-1:] * 200), encoding="utf-8")
    changes = {"membrane.measurements": str(tmp_path / "runs.csv")}
    entry = {"case": ROOT / f"config/{case}.yaml", "set": changes}
    with pytest.raises(InputError, match="above the limit of 200" if key else "names the columns"):
        Plan({section: {"mine": entry}}, "config")
