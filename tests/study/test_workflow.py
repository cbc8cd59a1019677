"""The quick study, in a copy of the checkout whose path has spaces and non-ASCII letters."""

import os
import re
import shutil
import zipfile

import pandas as pd
import pytest

import osmostudy
from helpers import ERRORS, ROOT, SNAKEMAKE, errors_of, run, solved

pytestmark = pytest.mark.xdist_group("workflow")

RESULTS = "meine Ergebnisse ü"
OF_PAPER, OF_CHANNELS = (
    {"solve_level", "timed_solve", "solve_problem"},
    {"solve_channel", "solve_point"},
)
SOLVES = OF_PAPER | OF_CHANNELS | {"solve_spacer", "solve_vessel"}


class Checkout:
    def __init__(self, folder):
        self.folder, self.results = folder, folder / RESULTS
        for name in ("src", "workflow", "config", "profiles", "envs"):
            shutil.copytree(ROOT / name, folder / name)
        shutil.copy(ROOT / "Snakefile", folder)

    def snakemake(self, *arguments, status=0):
        settings = ["--configfile", "config/quick.yaml", "--config", f"results={RESULTS}"]
        command = [*SNAKEMAKE, *arguments, "--cores", "2", *settings]
        env = {"PYTHONPATH": str(self.folder / "src")}
        return run(command, cwd=self.folder, env=env, status=status)

    def would_run_after(self, file, addition):
        """The dry run's output, with a file changed for its duration."""
        path = self.folder / file
        original = path.read_bytes()
        path.write_bytes(original + addition.encode())
        try:
            return self.snakemake("--dry-run")
        finally:
            path.write_bytes(original)

    def table(self, name):
        return pd.read_parquet(self.results / "tables" / f"{name}.parquet")


def rules_in(output):
    """The rules of the jobs in a log. Those that solve a scheme's levels count as one."""
    rules = re.findall(r"^ *(?:local)?rule (\S+):", output, re.M)
    return {re.sub("^solve_(square|cube)_.*", "solve_level", rule) for rule in rules}


def schemes_in(output):
    return set(re.findall(r"^ +log: .*/convergence/(?:square|cube)[_/]([\w-]+)", output, re.M))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    checkout = Checkout(tmp_path_factory.mktemp("étude one"))
    checkout.output = checkout.snakemake()
    return checkout


def test_a_run_ends_with_the_verdict_that_its_table_gives(study):
    verdicts = study.table("paper_comparison")["verdict"]
    headline = f"{(verdicts == 'reproduced').sum()} of {len(verdicts)} published values"
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert headline in study.output and f"{RESULTS}/report.html" in study.output
    assert headline in page
    results = study.table("paper_comparison").query("quantity.str.match('error|rate')")["verdict"]
    assert f"{(results == 'reproduced').sum()} of {len(results)} published errors and rates" in page
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)"', page))
    links = [link for link in re.findall(r'href="([^"]*)"', page) if not link.startswith("#")]
    assert links and all((study.results / link).exists() for link in links)


def test_each_of_the_papers_tables_is_indexed_and_is_a_target(study):
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert set(re.findall(r'href="#([^"]*)"', page)) <= set(re.findall(r'id="([^"]*)"', page))
    assert "<code>paper-bdm-square</code>" in page and "<code>paper-spacer</code>" in page
    table = study.table("paper-bdm-square")
    assert list(table["error_lambda"]) == pytest.approx([0.223, 0.0708, 0.0384], rel=0.03)
    planned = study.snakemake("paper-th-p0", "--dry-run", "--forceall")
    assert schemes_in(planned) == {"th-p0", "th-p0-sym"}


def test_a_step_accounts_for_what_the_described_method_misses(study):
    compared = study.table("paper_comparison").query("scheme == 'bdm-k0'")
    missed = compared.query("verdict == 'reproduced' and verdict_as_described == 'differs'")
    steps = study.table("paper_steps").set_index("step")["values"]
    assert steps["BDM's boundary"] == len(missed) == 4 and steps["quadratic sources"] == 0


def test_another_clean_run_gives_the_same_errors(study):
    for row in study.table("convergence").itertuples():
        again = solved(row.domain, row.scheme, row.divisions)
        assert [getattr(row, e) for e in ERRORS] == pytest.approx(errors_of(again), rel=1e-10)


def test_an_expected_failure_is_a_row_without_numbers(study):
    benchmark = study.table("benchmark3d").set_index("scheme")
    assert benchmark.loc["mini-p1", "status"].startswith("singular matrix")
    assert benchmark.loc["mini-p1", [*ERRORS, "total_s"]].isna().all()
    assert benchmark.loc["cr", [*ERRORS, "total_s", "solve_s"]].gt(0).all()


def test_a_sweep_finds_the_laminar_friction_law(study):
    fit = study.table("correlations-velocity").iloc[0]
    assert (fit["friction_coefficient"], fit["friction_exponent"]) == pytest.approx((96, -1), 0.02)
    assert fit["sherwood_exponent"] == pytest.approx(1 / 3, abs=0.03)


def test_an_own_problem_converges_at_its_schemes_rate(study):
    assert study.table("problem-through-flow")["rate_u"].iloc[-1] == pytest.approx(1, abs=0.1)


def test_a_vessel_takes_the_laws_of_the_spacer_that_it_names(study, tmp_path):
    changes = {"spacer": {"results": study.results / "spacers" / "zigzag-row"}}
    changes["operation.flow_rate"] = "5.4 m^3/h"
    file = ROOT / "config" / "vessels" / "design.yaml"
    alone = osmostudy.solve_vessel(file, tmp_path, changes, figures=False).summary.iloc[0]
    chained = study.table("vessels").set_index("case").loc["with-row"]
    assert chained["pressure"] == pytest.approx(alone["pressure"], rel=1e-9)
    assert chained["pressure_error"] > 0


def test_a_second_run_does_nothing(study):
    assert "Nothing to be done" in study.snakemake()


def test_a_schemes_parameter_reruns_that_scheme_only(study):
    output = study.would_run_after("config/quick.yaml", "schemes: {bdm-k0: {penalty: 30}}\n")
    assert rules_in(output) & SOLVES == {"solve_level", "solve_problem"}
    assert schemes_in(output) == {"bdm-k0"}


def test_solver_code_reruns_solves(study):
    rules = rules_in(study.would_run_after("src/osmostudy/solvers/newton.py", "# new\n"))
    assert rules >= SOLVES and "unit_mesh" not in rules


@pytest.mark.parametrize("file", ["presentation/units.py", "jobs/report.html.j2"])
def test_what_presents_results_reruns_no_solve(study, file):
    rules = rules_in(study.would_run_after(f"src/osmostudy/{file}", "\n"))
    assert {"family_figures", "html_report"} <= rules and not rules & {*SOLVES, "unit_mesh"}


@pytest.mark.parametrize(
    ("file", "solves"),
    [
        ("channel/measuring/profile.py", OF_CHANNELS),
        ("problem/measuring/norms.py", OF_PAPER),
        ("spacer/measuring/laws.py", {"solve_spacer", "solve_vessel"}),
        ("vessel/solving/plant.py", {"solve_vessel"}),
    ],
)
def test_a_subjects_code_reruns_no_other_subjects_solves(study, file, solves):
    assert rules_in(study.would_run_after(f"src/osmostudy/{file}", "# new\n")) & SOLVES == solves


def test_a_scheme_is_a_target(study):
    assert not rules_in(study.snakemake("th-p0")) & SOLVES
    assert list(study.table("schemes/th-p0")["dofs"]) == [86, 166, 404, 1192]


def test_the_pages_outside_the_default(study):
    output = study.snakemake("design", "work-precision", "gallery")
    assert list(study.table("rates")["predicted"]) == [1, 1, 1] and "theory predicts" in output
    assert not rules_in(output) & SOLVES and "is reached soonest" in output
    assert list(study.table("vessels_design")["case"]) == ["with-row"]
    assert "with-row" in (study.results / "design.html").read_text(encoding="utf-8")
    assert "needs a net under spacers" in study.snakemake("nets", status=1)


def test_snakemakes_own_report(study):
    study.snakemake("--report", "report.zip")
    names = zipfile.ZipFile(study.folder / "report.zip").namelist()
    assert any(name.endswith("paper_comparison.csv") for name in names)
    page = zipfile.ZipFile(study.folder / "report.zip").read("report/report.html").decode()
    assert re.search(r'"labels": \{"name": "spacer-slow/fields", "kind": "figure"', page)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_tables_compile_alone_and_in_a_document(study, tmp_path):
    tables = sorted((study.results / "tables").glob("*.tex"))
    for table in tables:
        shutil.copy(table, tmp_path)
    inputs = "".join(rf"\input{{{table.name}}}" for table in tables)
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(preamble + inputs + r"\typeout{REACHED}\end{document}")
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode"]
    assert "REACHED" in run([*latex, "paper.tex"], cwd=tmp_path)
    assert "Output written" in run([*latex, "convergence.tex"], cwd=tmp_path)


def test_a_misspelt_key_stops_the_workflow_before_any_job(tmp_path):
    checkout = Checkout(tmp_path)
    with (tmp_path / "config" / "quick.yaml").open("a") as file:
        file.write("solvr: {}\n")
    assert "did you mean 'solver'" in checkout.snakemake(status=1)
    assert not checkout.results.exists()


def test_an_unexpected_failure_fails_its_job_with_the_reason(tmp_path):
    checkout = Checkout(tmp_path)
    target = "convergence/square/mini-p1/level-0"
    checkout.snakemake(f"{RESULTS}/{target}.parquet", status=1)
    assert (
        "singular matrix" in (checkout.results / "logs/convergence/square_mini-p1.log").read_text()
    )
    assert not (checkout.results / f"{target}.parquet").exists()


def test_the_workflow_is_a_module(tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import osmostudy\n"
        "module osmo:\n"
        "    snakefile: str(osmostudy.workflow_path())\n"
        "    config: {'results': 'mine', 'convergence': {'square': {'cr': [2]}}}\n"
        "use rule * from osmo as osmo_*\n"
    )
    output = run([*SNAKEMAKE, "--cores", "16", "mine/tables/convergence.parquet"], cwd=tmp_path)
    assert list(pd.read_parquet(tmp_path / "mine/tables/convergence.parquet")["dofs"]) == [51]
    machine_mb = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**20
    assert int(re.search(r"Provided resources:.*mem_mb\D*(\d+)", output)[1]) < machine_mb


@pytest.mark.parametrize(
    ("scheduler", "program", "expected"),
    [
        ("pbs", "qsub", "ncpus=2:mpiprocs=2:mem=3000mb -l walltime=01:30:00 -l place=excl job.sh"),
        ("sge", "qsub", "-pe smp 2 -l m_mem_free=1500M,h_rt=01:30:00"),
        ("lsf", "bsub", "-n 2 -W 90 -M 3000MB"),
    ],
)
def test_the_generic_profile_asks_for_the_jobs_resources(tmp_path, scheduler, program, expected):
    (tmp_path / program).write_text('#!/bin/sh\necho "$@" >&2\necho 7\n')
    (tmp_path / program).chmod(0o755)
    env = {"OSMOSTUDY_SCHEDULER": scheduler, "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    submit = ["sh", ROOT / "profiles/cluster-generic/submit", 2, 3000, 90, "timed_solve", "job.sh"]
    assert expected in run(submit, cwd=tmp_path, env=env)
