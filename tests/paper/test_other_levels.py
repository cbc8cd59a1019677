"""The report of a study that has few of the paper's rows, or none."""

import json

import numpy as np
import pandas as pd
import pytest

from helpers import OSMOSTUDY, SNAKEMAKE, run
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.paper.references import paper_convergence
from osmostudy.paper.report.comparison import QUANTITIES, paper_comparison
from osmostudy.paper.report.index import entries
from osmostudy.paper.report.plot_comparison import draw_comparison
from osmostudy.paper.report.verdict import verdict

NO_ROW = "This study runs none of the rows of the paper's convergence tables."
BDM_LEVELS = "The paper has bdm-k1 on the square at the levels 10, 20, 30, 40, 50, 60."


def study(*meshes, failed=()):
    """The tables of solves that give the paper's values where it has any, and otherwise 1."""
    rows = pd.DataFrame(meshes, columns=["domain", "scheme", "divisions"])
    rows = rows.merge(paper_convergence(), how="left").fillna(dict.fromkeys(QUANTITIES, 1.0))
    rows = rows.assign(
        level=range(len(rows)),
        status="converged",
        inputs=[
            json.dumps({"scheme": CATALOGUE[name].model_dump(mode="json")})
            for name in rows["scheme"]
        ],
    )
    has_failed = rows["divisions"].isin(failed)
    rows.loc[has_failed, "status"] = "no convergence"
    rows.loc[has_failed, rows.filter(regex="^(error|rate)_").columns] = np.nan
    benchmark = rows.assign(divergence=1.0).iloc[:0]
    comparison = paper_comparison(rows)
    return {"convergence": rows, "paper_comparison": comparison, "benchmark3d": benchmark}


def summary(tables):
    return " ".join(finding.text for finding in verdict(tables) if finding.question)


@pytest.mark.parametrize(
    ("meshes", "sentences"),
    [
        ([("square", "bdm-k1", 4), ("square", "bdm-k1", 8)], [NO_ROW, BDM_LEVELS]),
        ([("cube", "bdm-k0", 2)], [NO_ROW, "bdm-k0 on the cube at the levels 1, 4, 8, 16, 20."]),
        ([("square", "rt-k1", 2), ("cube", "cr", 2)], [NO_ROW, "no table for its schemes"]),
        ([("cube", "bdm-k0", 1)], ["4 of 4 on the cube", "on 1 of its 93 rows"]),
        # The level 20 follows another mesh than in the paper, so only its errors are compared.
        ([("square", "bdm-k1", 4), ("square", "bdm-k1", 20)], ["4 of 4 on the square"]),
        ([("square", "bdm-k1", 4), ("square", "cr", 2)], ["4 of 4 on the square", BDM_LEVELS]),
    ],
)
def test_the_summary_says_what_can_be_compared(meshes, sentences, tmp_path):
    tables = study(*meshes)
    text = summary(tables)
    assert all(sentence in text for sentence in sentences), text
    assert (NO_ROW in text) == (NO_ROW in sentences)
    tables["paper_comparison"].to_parquet(tmp_path / "comparison.parquet")
    draw_comparison([tmp_path / "comparison.parquet"], tmp_path / "comparison.png")
    assert (tmp_path / "comparison.png").exists()


def test_a_study_without_convergence_says_nothing_of_the_paper():
    tables = {name: table.iloc[:0] for name, table in study(("square", "cr", 2)).items()}
    assert summary(tables) == ""


def test_the_index_does_not_count_a_table_without_a_common_mesh():
    outcomes = {
        entry.target: entry.outcome
        for entry in entries(study(("square", "bdm-k1", 4), ("square", "cr", 2)))
    }
    assert outcomes["paper-bdm-square"] == "none of our meshes is in the paper's table"
    assert outcomes["paper-cr"] == "4 of 4 reproduced"


@pytest.mark.parametrize(("failed", "count"), [([3], "4 of 12"), ([2, 3], "0 of 12")])
def test_a_failed_level_is_named_as_the_reason(failed, count, tmp_path):
    tables = study(("square", "cr", 2), ("square", "cr", 3), failed=failed)
    text = summary(tables)
    assert text.startswith(count) and f"failed on {len(failed)} of the compared rows" in text
    [listed] = (f.table[0] for f in verdict(tables) if f.section == "differences")
    assert set(", ".join(listed["sizes"]).split(", ")) == {"no value"}
    tables["paper_comparison"].to_parquet(tmp_path / "comparison.parquet")
    draw_comparison([tmp_path / "comparison.parquet"], tmp_path / "comparison.png")


@pytest.mark.slow
def test_one_level_that_the_paper_lacks_gives_a_report(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    (tmp_path / "config/config.yaml").write_text("convergence: {square: {bdm-k1: [4]}}")
    run([*SNAKEMAKE, "--cores", "1"], cwd=tmp_path)
    assert f"{NO_ROW} {BDM_LEVELS}" in (tmp_path / "results/verdict.txt").read_text()
    assert "There are no rates" in (tmp_path / "results/report.html").read_text()
