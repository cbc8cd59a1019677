"""What release 0.4.0 stored still serves, and what its manual shows still works.

`own` holds the inputs of `records`, and MADE_BY their commands. `study` is the folder `results`
that `study.yaml` gave. The stored pictures were drawn at a low resolution, to keep them small.
"""

import hashlib
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from ufl import div

import osmostudy
from frozen import RELEASES, assert_agrees, assert_whole, command, copy_config, init_study
from helpers import ERRORS, OSMOSTUDY, run

RELEASED = RELEASES / "0.4.0"
RECORDS, STUDY = RELEASED / "records", RELEASED / "study"
MADE_BY = {
    "brine.parquet": "verify --problem own/brine.yaml --config study.yaml --scheme th-grad-div "
    "--divisions 3 --adapt 2 --inf-sup",
    "two-streams": "simulate own/two-streams.yaml --no-figures",
    "cell": "simulate own/cell.yaml --no-figures",
    "row": "spacer own/row.yaml --no-figures",
    "with-row": "vessel own/with-row.yaml",  # from the stored spacer's laws
}

# The columns that the changelog lists as corrected since.
CORRECTED = {
    "cell": "water_permeability_error salt_permeability_error",
    "row": "regime estimated_error",
}


@pytest.fixture(autouse=True)
def as_stored(tmp_path, monkeypatch):
    """Work in a copy of the folder in which the release ran."""
    monkeypatch.chdir(tmp_path)
    copy_config("0.4.0", tmp_path)
    shutil.copy(RELEASED / "study.yaml", tmp_path)
    for name, copy in {"own": "own", "records": "records", "study": "results"}.items():
        shutil.copytree(RELEASED / name, copy)


def init():
    shutil.rmtree("config")
    init_study("0.4.0", Path())


def assert_exist(folder, names):
    assert [name for name in names.split() if not Path(folder, name).is_file()] == []


@pytest.mark.parametrize("name", MADE_BY)
def test_its_command_runs_over_what_it_stored_and_agrees(name, tmp_path):
    out = Path("records", name)
    output = command(f"osmostudy {MADE_BY[name]} --out {out}")
    assert_agrees(out, RECORDS / name, but=CORRECTED.get(name, ""))
    record = out / "summary.parquet" if out.is_dir() else out
    before = pd.read_parquet(RELEASED / record)
    assert pd.read_parquet(record)["created"][0] != before["created"][0]
    for handout in (RECORDS / name).glob("re*.*"):  # its own page and workbook are replaced
        assert (out / handout.name).read_bytes() != handout.read_bytes(), output


@pytest.mark.slow
@pytest.mark.parametrize("start", ["afresh", "over the stored results"])
def test_its_study_runs_agrees_and_is_archived(start, tmp_path):
    init()
    if start == "afresh":
        shutil.rmtree("results")
    command("snakemake --cores 1 --configfile study.yaml")
    assert_agrees(Path("results"), STUDY)
    assert "tab:grad-div" in Path("results/tables/sweep-gamma.tex").read_text(encoding="utf-8")
    if start == "afresh":
        command("osmostudy archive results --out study.zip")


def test_its_study_is_archived_whole():
    assert Path("results/.study.json").is_file()
    command("osmostudy archive results --config study.yaml --out study.zip")
    with zipfile.ZipFile("study.zip") as archive:
        archive.extractall("unpacked")
    assert_exist("unpacked", "README.md ro-crate-metadata.json")
    for line in Path("unpacked/SHA256SUMS").read_text(encoding="utf-8").splitlines():
        digest, name = line.split(maxsplit=1)
        assert hashlib.sha256(Path("unpacked", name).read_bytes()).hexdigest() == digest
    assert {"terms.py", "brine.yaml", "seawater.yaml"} <= {
        p.name for p in Path("unpacked").rglob("*")
    }
    command("osmostudy compare results unpacked/results --rtol 1e-8")
    assert osmostudy.read_results("unpacked/results/vessels/seawater").summary["recovery"][0] > 0


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("compare records/cell records/two-streams", 1),
        ("vessel own/cell.yaml --out vessel", 2),
    ],
)
def test_its_exit_statuses(line, status):
    run([*OSMOSTUDY, *line.split()], status=status)


def test_its_list_of_schemes():
    names = "bdm-k0 bdm-k0-projected bdm-k1-exact bdm-k2 cr rt-k1 rt-k2 sv th-p1-sym mini-p1"
    assert set(names.split()) <= set(command("osmostudy schemes").split())


def test_its_workflow_is_a_module():
    assert osmostudy.workflow_path().is_file()
    Path("Snakefile").write_text(
        "import osmostudy\n"
        "module osmo:\n"
        "    snakefile: str(osmostudy.workflow_path())\n"
        '    config: config["osmostudy"]\n'
        "use rule * from osmo as osmo_*\n"
    )
    Path("host.yaml").write_text("osmostudy: {results: moved, convergence: {square: {cr: [2]}}}")
    command("snakemake moved/report.html --dry-run --cores 2 --configfile host.yaml")


def test_the_study_of_its_manual_is_planned():
    init()
    Path("mine.yaml").write_text(
        """
schemes:
  bdm-k1: {penalty: 60}
  bdm-soft: {base: bdm-k0, penalty: 6, projected_jumps: true}
  th-cubic: {base: th-p1-sym, velocity: P3, pressure: P2, salt: P3, alpha0: 0.01}
convergence:
  square: {bdm-k1: [10, 20, 40], th-cubic: [4, 8, 16], cr: [2, 3, 5]}
work_precision: {bdm-soft: [2, 6], cr: [2, 6]}
channels:
  mine: config/cases/spacer-fast.yaml
  mine-at-55-bar: {case: config/cases/spacer-fast.yaml, set: {operation.pressure: 55 bar}}
  osmosis: config/cases/forward-osmosis.yaml
  cell: config/cases/sepa-cell.yaml
problems:
  mine: {case: config/problems/through-flow.yaml, schemes: [bdm-k1, th-cubic], levels: [4, 8, 16]}
  adapted: {case: own/brine.yaml, levels: [2], adapt: 2, inf_sup: true, gallery: true}
spacers:
  square:
    case: config/spacers/diamond.yaml
    set: &fast {operation.superficial_velocity: [0.08, 0.16]}
  narrow: {case: config/spacers/diamond.yaml, set: {<<: *fast, spacer.angle: 60}}
vessels:
  with-square: {case: config/vessels/design.yaml, spacer: square}
  with-narrow: {case: config/vessels/design.yaml, spacer: narrow}
sweeps:
  diameters:
    case: config/cases/spacer-fast.yaml
    vary:
      geometry.spacers.0.diameter: [0.2 mm, 0.36 mm]
      operation.mean_velocity: [0.05, 0.1, 0.15]
"""
    )
    targets = "th-cubic diameters design nets gallery work-precision out/report.html"
    files = "out/convergence/square/cr/level-2.parquet out/tables/correlations-diameters.csv"
    options = "--dry-run --cores 4 --configfile mine.yaml --config results=out"
    command(f"snakemake {targets} {files} {options}")


def test_verify_and_solve_take_each_argument():
    def grad_div(f):
        return f.parameters["gamma"] * div(f.u) * div(f.v) * f.dx

    stored = osmostudy.read_results("results/problems/brine/th-grad-div.parquet")
    scheme = {"base": "th-p1-sym", "terms": [grad_div], "parameters": {"gamma": 10}}
    changes = {"scheme.parameters.gamma": 1}
    rows = osmostudy.verify(scheme, "square", [2, 4], problem="own/brine.yaml", changes=changes)
    columns = [*ERRORS, "rate_u", "salt"]
    pd.testing.assert_frame_equal(rows[columns], stored[columns], rtol=1e-6)

    shared = {"domain": "square", "mesh": "results/meshes/square-2.msh", "config": "study.yaml"}
    shared |= {"solver": "direct", "nonlinear": "newton", "adapt": 1, "inf_sup": True}
    shared |= {"changes": changes, "out": "record.parquet"}
    rows = osmostudy.verify(
        scheme="th-grad-div", problem="own/brine.yaml", divisions=2, fields="a.vtu", **shared
    )
    assert len(rows) == 2 and (rows["inf_sup"] > 0).all()
    assert_whole(rows, "record.parquet")
    solution = osmostudy.solve("own/brine.yaml", "th-grad-div", 2, fields="b.vtu", **shared)
    pd.testing.assert_frame_equal(solution.record[columns], rows[columns], rtol=1e-6)
    assert_exist(".", "a.vtu b.vtu")
    assert solution.integrate(solution.theta * solution.dx) == pytest.approx(rows["salt"][1])
    assert solution.lam is not None and solution.exact is not None


def test_a_solution_has_its_fields():
    cavity = {"viscosity": 0.01, "boundaries": {"top": {"u": [1, 0]}}}
    found = osmostudy.solve(problem=cavity, scheme="bdm-k1", divisions=4)
    assert found.record["status"] == "converged" and found.exact is None
    assert found.u.function_space.mesh is found.mesh
    assert found.at([[0.5, 0.25]])["u_x"][0] < 0
    assert 0 < found.integrate(found.u**2 / 2 * found.dx) < 0.5
    assert found.integrate(found.p * found.dx) == pytest.approx(0, abs=1e-9)
    assert found.integrate(found.x[1] * found.n[1] * found.ds("top")) == pytest.approx(1)
    assert found.integrate(found.h("+") * found.dS) > 0
    assert found.plot("fields.png").axes
    found.write("fields.vtu")
    assert_exist(".", "fields.png fields.vtu")


def test_a_channel_from_python():
    changes = {"geometry.length": "50 cm"}
    case = osmostudy.load_case(path="config/cases/sea-leaf.yaml", changes=changes)
    assert isinstance(case, osmostudy.Case) and case.geometry.length == 0.5
    assert case.fluid and case.membrane and case.numerics and case.other_side is None

    case = osmostudy.load_case("own/two-streams.yaml")
    changes = {"operation.pressure": "1 bar"}
    results = osmostudy.simulate(source=case, out="channel", changes=changes, figures=True)
    assert isinstance(results, osmostudy.Results) and results.warnings
    assert results.summary["mean_permeate_velocity"][0] > 0 > results.summary["mean_salt_flux"][0]
    assert {"x", "concentration"} <= set(osmostudy.read_results(folder="channel").membrane)
    assert_exist(results.folder, "fields.vtu fields.png membrane.png report.html results.xlsx")


def test_a_spacer_from_python_feeds_a_vessel():
    changes = {"operation.superficial_velocity": [0.08, 0.18]}  # which span the vessel's
    row = osmostudy.solve_spacer(source="own/row.yaml", out="row", changes=changes, figures=True)
    assert row.laws[["formula", "a", "b", "c"]].shape == (2, 4)
    assert_exist(row.folder, "net.png membrane.png laws.png report.html results.xlsx")

    changes = {"spacer": {"results": str(Path("row").resolve())}, "operation.pressure": "60 bar"}
    vessel = osmostudy.solve_vessel(
        source="config/vessels/seawater.yaml", out="vessel", changes=changes, figures=False
    )
    assert vessel.summary["permeate_flow_error"][0] > 0
    assert (len(vessel.stages), len(vessel.elements), len(vessel.runs)) == (1, 7, 0)


@pytest.mark.parametrize(
    ("scheme", "error"), [("bdm-kl", osmostudy.InputError), ("mini-p1", osmostudy.SolveError)]
)
def test_its_errors(scheme, error):
    with pytest.raises(error) as caught:
        osmostudy.verify(scheme=scheme, divisions=4)
    assert isinstance(caught.value, osmostudy.OsmostudyError)
