"""A study with a user's terms, outputs and sweep, and what a change to it reruns."""

import math
import re
import shutil

import pandas as pd
import pytest

from helpers import OSMOSTUDY, SNAKEMAKE, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("own study")]

FILES = {
    "terms.py": "from ufl import div\nfrom weights import SCALE\n\ndef grad_div(f):\n"
    '    """Holds <b>div u</b> down."""\n'
    '    return SCALE * f.parameters["gamma"] * div(f.u) * div(f.v) * f.dx\n',
    "weights.py": "SCALE = 1\n",
    "flow.yaml": "u: curl(y + sin(x*y))\np: 9*x^3\ntheta: 1 + x\noutputs: {mean_p: {integral: p}}",
    "study.yaml": """
schemes:
  mine: {base: th-p0, terms: [terms.py:grad_div], parameters: {gamma: 1}}
convergence: {square: {mine: [2], cr: &levels [2, 5]}}
problems:
  flow:
    case: flow.yaml
    schemes: [mine, cr]
    levels: *levels
    latex: {columns: [dofs, mean_p, rate_u], caption: '5 % of \\input{x}', label: 'tab:mine'}
sweeps:
  penalty: {case: flow.yaml, schemes: [bdm-k0], levels: *levels, vary: {scheme.penalty: [10, 100]}}
""",
}


class Study:
    def __init__(self, folder):
        self.folder = folder
        run([*OSMOSTUDY, "init", folder])
        for name, text in FILES.items():
            (folder / name).write_text(text)

    def snakemake(self, *arguments):
        return run(
            [*SNAKEMAKE, *arguments, "--cores", 2, "--configfile", "study.yaml"], cwd=self.folder
        )

    def solves(self):
        names = "convergence", "problem-flow", "sweep-penalty"
        return pd.concat(
            pd.read_parquet(self.folder / f"results/tables/{n}.parquet") for n in names
        )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    made = Study(tmp_path_factory.mktemp("own"))
    made.snakemake()
    return made


def test_the_report_says_what_an_own_scheme_is(study):
    page = (study.folder / "results/report.html").read_text(encoding="utf-8")
    assert "gamma = 1" in page and "terms.py:grad_div: Holds &lt;b&gt;div u" in page


def test_a_sweep_of_a_schemes_value_has_rates_for_each_point(study):
    finest = study.solves().dropna(subset=["scheme.penalty", "rate_u"]).set_index("scheme.penalty")
    for penalty, rows in study.solves().groupby("scheme.penalty"):
        coarse, fine = rows["error_u"]
        assert finest.loc[penalty, "rate_u"] == pytest.approx(math.log(coarse / fine, 5 / 2))
    assert finest.loc[100, "error_p"] > 2 * finest.loc[10, "error_p"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_chosen_table_goes_into_a_paper(study):
    tables = study.folder / "results/tables"
    assert r"unknowns & mean\_p & $r(u)$ \\" in (tables / "problem-flow.tex").read_text()
    (tables / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        r"\input{problem-flow}\input{sweep-penalty}\end{document}"
    )
    log = run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"], cwd=tables)
    assert "Overfull" not in log and r"\newlabel{tab:mine}" in (tables / "paper.aux").read_text()


@pytest.mark.parametrize("file", ["terms.py", "weights.py"])
def test_editing_a_terms_file_reruns_just_the_solves_that_use_it(study, file):
    (study.folder / file).write_text(FILES[file] + "# changed\n")
    planned = study.snakemake("--dry-run")
    (study.folder / file).write_text(FILES[file])
    assert set(re.findall(r"wildcards: .*scheme=([\w-]+)", planned)) == {"mine"}
    assert set(re.findall(r"rule (solve_\w+)", planned)) == {"solve_square_mine", "solve_problem"}
    assert f"{file} has changed" in planned


def test_a_new_level_is_all_that_is_solved(study):
    study.snakemake()
    before = study.solves()
    (study.folder / "study.yaml").write_text(FILES["study.yaml"].replace("[2, 5]", "[2, 3, 5]"))
    study.snakemake()
    after = study.solves()
    assert set(after["divisions"][~after["created"].isin(before["created"])]) == {3}
    assert list(after["level"][after["divisions"] == 5]) == [2] * 5
    assert after["rate_u"][after["divisions"] == 5].between(0.7, 3.5).all()

    study.snakemake("--forcerun", "solve_point")
    forced = study.solves().dropna(subset="scheme.penalty")
    assert not forced["created"].isin(after["created"]).any()
