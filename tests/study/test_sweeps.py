"""A sweep changes what its jobs solve, or is refused; and its table keeps every row."""

import json
import math

import pandas as pd
import pytest

import osmostudy
from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run
from osmostudy import InputError
from osmostudy.inputs.plausible import entries
from osmostudy.inputs.text import read_yaml
from osmostudy.spacer.report.verdict import findings
from osmostudy.study.plan import Plan

CONFIG = ROOT / "config"
ROW, DESIGN = str(CONFIG / "spacers/zigzag-row.yaml"), str(CONFIG / "vessels/design.yaml")
SWEEPS = [
    *({"case": str(path)} for path in sorted(CONFIG.glob("*/*.yaml"))),
    {"case": DESIGN, "spacer": "row"},
]


def resolved(sweep):
    jobs = Plan({"spacers": {"row": ROW}, "sweeps": {"s": sweep}}, "study").sweeps["s"].values()
    return [job.case for job, *_ in jobs]


@pytest.mark.parametrize("sweep", SWEEPS, ids=lambda sweep: sweep["case"].rsplit("/")[-1])
def test_a_sweep_over_any_key_changes_the_resolved_input_or_is_refused(sweep):
    key = next(iter(data := read_yaml(ROOT / sweep["case"])))
    [case] = resolved(sweep | {"vary": {key: [data[key]]}})
    numbers = {key: value for key, value, _ in entries(case) if isinstance(value, float)}
    numbers |= {"spacer.thickness": 7e-4} if "spacer" in sweep else {}
    accepted = 0
    for key, value in numbers.items():
        try:
            one, other = resolved(sweep | {"vary": {key: [value, 0.97 * value or 1e-9]}})
        except InputError:
            continue
        accepted += 1
        assert [{k: v for k, v, _ in entries(c)}[key] for c in (one, other)] == pytest.approx(
            [value, 0.97 * value or 1e-9], rel=1e-9, abs=0
        )
    assert accepted >= 3


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (
            {"case": DESIGN, "spacer": "row", "vary": {"spacer.thickness": ["0.5 mm", "banana"]}},
            "spacer.thickness: would have no effect",
        ),
        ({"case": ROW, "vary": {"spacer.spacing": ["3 mm", 0.003]}}, "give the same results"),
        (
            {"case": ROW, "set": {"fluid": "paper"}, "vary": {"operation.concentration": [1, 600]}},
            "vary.operation.concentration: 1 and 600 give the same results",
        ),
        (
            {
                "case": str(CONFIG / "problems/through-flow.yaml"),
                "vary": {"parameters.forse": [1, 2]},
            },
            "vary.parameters.forse",
        ),
        (
            {"case": ROW, "vary": {"numerics.tolerance": [0.1, 0.2], "numerics": [{}]}},
            "vary.numerics.tolerance",
        ),
    ],
)
def test_a_sweep_that_would_change_nothing_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        resolved(sweep)


@pytest.mark.slow
def test_a_point_that_cannot_be_fitted_is_a_row_in_a_config_of_any_encoding(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    vary = {"membrane.datasheet.pressure": ["20 bar", "55 bar"], "fluid.temperature": ["15 °C"]}
    sweep = {"case": "config/vessels/datasheet.yaml", "allow_failures": True, "vary": vary}
    text = "# at 25 °C\n" + json.dumps({"sweeps": {"test": sweep}}, ensure_ascii=False)
    (tmp_path / "cp.yaml").write_bytes(text.encode("cp1252"))
    run([*SNAKEMAKE, "test", "--cores", "2", "--config", "file=cp.yaml"], cwd=tmp_path)
    failed, solved = pd.read_parquet(tmp_path / "results/tables/sweep-test.parquet")["status"]
    assert "below the test's osmotic pressure" in failed and solved == "converged"
    assert r"15 $^\circ$C" in (tmp_path / "results/tables/sweep-test.tex").read_text()


def spacers(**columns):
    rows = {"case": list("aabb"), "pumping_power": [1, 4, 1, 4], "sherwood": 1.0}
    rows["superficial_velocity"] = [0.1, 0.18] * 2
    rows |= {"mass_transfer_coefficient": [1e-5, 2e-5, 1.1e-5, 2.2e-5], "estimated_error": 0.02}
    return " ".join(
        findings(pd.DataFrame(rows | {"status": "converged", "above_onset": False} | columns))
    )


def test_the_verdict_on_spacers_reads_error_bars_status_and_onset():
    assert spacers().endswith("b leads.")
    assert spacers(superficial_velocity=[0.02, 0.18] * 2).endswith("cannot be told apart.")
    assert spacers(estimated_error=0.06).endswith("b and a cannot be told apart.")
    assert "rows of a, b that did not reach" in spacers(
        status="budget reached before the tolerance"
    )
    assert "not ranked" in spacers(above_onset=True) and "µm/s" not in spacers(above_onset=True)
    assert "Rows of a are above the onset" in spacers(above_onset=[False, True, False, False])
    assert "steady was not found for a, b" in spacers(above_onset=None)


@pytest.mark.slow
def test_a_sweeps_rates_are_taken_between_the_meshes_of_one_point(tmp_path):
    problem = str(CONFIG / "problems/through-flow.yaml")
    sweep = {"case": problem, "schemes": ["bdm-k1"], "levels": [4, 8]}
    config = {"sweeps": {"nu": sweep | {"vary": {"viscosity": [1, 0.25]}}}}
    (tmp_path / "study.yaml").write_text(json.dumps(config))
    options = ["-s", ROOT / "Snakefile", "--configfile", "study.yaml", "--cores", "1"]
    run([*SNAKEMAKE, "nu", *options], cwd=tmp_path)
    path = tmp_path / "results/tables/sweep-nu.parquet"
    for table in (osmostudy.read_results(path), pd.read_parquet(path)):
        assert table["viscosity"].nunique() == 2
        for _, rows in table.groupby("viscosity"):
            coarse, fine = rows.sort_values("divisions").to_dict("records")
            assert fine["rate_u"] == pytest.approx(math.log2(coarse["error_u"] / fine["error_u"]))
            assert pd.isna(coarse["rate_u"])
