"""What holds for each release alike: its records open, and its files and configs are understood."""

import json
import shutil
from pathlib import Path

import pytest

import osmostudy
from frozen import (
    RELEASES,
    VERSIONS,
    assert_holds,
    assert_whole,
    command,
    copy_config,
    init_study,
    read_json,
)

# For each release, what its files resolved to: the `inputs` that their records hold.
RESOLVED = {
    "0.1.0": {f"cases/{k}": v for k, v in read_json(RELEASES / "0.1.0/cases.json").items()},
    **{version: read_json(RELEASES / version / "resolved.json") for version in VERSIONS[1:]},
}
FRAMES = {"summary", "laws", "stages", "elements", "profile", "runs"}


def stored(*patterns):
    return sorted(str(path.relative_to(RELEASES)) for p in patterns for path in RELEASES.glob(p))


def files_of(kind):
    """Each file of a kind, with the releases that had it."""
    names = {name for files in RESOLVED.values() for name in files if name.startswith(kind)}
    return {name: [v for v in VERSIONS if name in RESOLVED[v]] for name in sorted(names)}


@pytest.mark.parametrize("name", stored("*/records/*/", "*/study/vessels/*/"))
def test_a_stored_folder_opens_whole_and_is_shown(name, tmp_path):
    folder = shutil.copytree(RELEASES / name, tmp_path / "stored")
    results = osmostudy.read_results(folder)
    frames = FRAMES if (folder / "laws.parquet").exists() else FRAMES | {"membrane"}
    for path in folder.glob("*.parquet"):
        if path.stem in frames:
            assert_whole(getattr(results, path.stem), path)
    assert results.folder == folder and isinstance(results.warnings, list)
    assert results.summary["status"][0][:14] in repr(results)
    assert "<table" in results._repr_html_()


RECORDS = stored(
    "*/records/*.parquet",
    "*/study/convergence/*/*/*.parquet",
    "*/study/problems/*/*.parquet",
    "*/study/sweeps/*/*/summary.parquet",
    "*/study/tables/*.parquet",
)


@pytest.mark.parametrize("name", RECORDS)
def test_a_stored_record_or_table_opens_whole(name):
    assert_whole(osmostudy.read_results(RELEASES / name), RELEASES / name)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_releases_channels_mean_the_same(version, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_config(version, tmp_path)
    for name, entries in RESOLVED[version].items():
        if name.startswith("cases/"):
            case = osmostudy.load_case(f"config/{name}.yaml")
            assert_holds(case.model_dump(mode="json"), entries)
            Path("resolved.yaml").write_text(json.dumps(entries))
            assert osmostudy.load_case("resolved.yaml") == case == osmostudy.Case(**entries)


def assert_means_the_same(name, versions, inputs_of):
    """In the working directory: a file's record has each release's `inputs`, as they have."""
    by_text = {}
    for version in versions:
        copy_config(version, Path())
        path, entries = Path(f"config/{name}.yaml"), RESOLVED[version][name]
        if (text := path.read_bytes()) not in by_text:
            by_text[text] = inputs_of(path)
        assert_holds(by_text[text], entries)
        assert inputs_of(entries) == by_text[text]


@pytest.mark.parametrize(("name", "versions"), files_of("vessels/").items())
def test_a_released_vessel_means_the_same(name, versions, tmp_path, monkeypatch):
    def inputs_of(source):
        return json.loads(osmostudy.solve_vessel(source, "out", figures=False).summary["inputs"][0])

    monkeypatch.chdir(tmp_path)
    assert_means_the_same(name, versions, inputs_of)


@pytest.mark.slow
def test_the_released_problems_mean_the_same(tmp_path, monkeypatch):
    def inputs_of(problem):
        divisions = 1 if name in ("problems/corner", "problems/ethier-steinman") else 4
        found = osmostudy.verify("bdm-k1-exact", problem=problem, divisions=divisions)
        return json.loads(found["inputs"])["problem"]

    monkeypatch.chdir(tmp_path)
    for name, versions in files_of("problems/").items():
        assert_means_the_same(name, versions, inputs_of)


def test_a_study_takes_the_released_spacers_and_their_inputs(tmp_path):
    """A net takes minutes to solve, so these are only planned."""
    init_study(VERSIONS[-1], tmp_path)
    spacers = {}
    for name, versions in files_of("spacers/").items():
        spacers[Path(name).name] = f"config/{name}.yaml"
        for version in versions:
            entry = f"{Path(name).name}-{version.replace('.', '-')}"
            (tmp_path / f"{entry}.yaml").write_text(json.dumps(RESOLVED[version][name]))
            spacers[entry] = f"{entry}.yaml"
    (tmp_path / "all.yaml").write_text(json.dumps({"spacers": spacers}))
    files = " ".join(f"results/spacers/{entry}/laws.parquet" for entry in spacers)
    command(f"snakemake {files} --dry-run --cores 16 --configfile all.yaml", tmp_path)


def study(version, options, targets, *marks):
    name = f"{version}-{'quick' if 'quick' in options else 'whole'}"
    return pytest.param(version, options, targets, id=name, marks=marks)


@pytest.mark.parametrize(
    ("version", "options", "targets"),
    [
        study(
            "0.1.0",
            "--configfile config/config.yaml",
            "convergence benchmark channels sweeps layouts bdm-k1 p2b-p1-skew",
        ),
        study(
            "0.1.0",
            "--configfile config/quick.yaml",
            "velocity results/tables/paper_comparison.tex",
        ),
        study(
            "0.2.0",
            "--configfile config/config.yaml",
            "problems spacers vessels nets design work-precision viscosity",
            pytest.mark.slow,
        ),
        study(
            "0.2.0",
            "--configfile config/quick.yaml",
            "design work-precision results/tables/problem-through-flow.tex",
        ),
        study(
            "0.3.0",
            "--config file=config/config.yaml",
            "gallery nets design work-precision sweeps sv rt-k2",
            pytest.mark.slow,
        ),
        study(
            "0.4.0",
            "--config file=config/quick.yaml",  # the same file as in 0.3.0
            "design work-precision gallery",
        ),
        study(
            "0.4.0",
            "--resources mem_mb=64000",
            """
            convergence benchmark problems channels spacers vessels sweeps layouts viscosity
            work-precision gallery nets design bdm-k1 bdm-k1-inflow mini-p0-skew
            paper-bdm-square paper-bdm-cube paper-cr paper-cr-divfree-square paper-cr-divfree-cube
            paper-th-p0 paper-th-p1 paper-single-membrane paper-double-membrane paper-spacer
            results/verdict.txt results/work-precision.html results/gallery.html results/nets.html
            results/design.html results/design.txt
            results/convergence/square/cr/level-2.parquet
            results/convergence/cube/bdm-k0/level-0.parquet
            results/benchmark/cr/first-step-0.parquet results/benchmark/cr/solve-0.parquet
            results/problems/kovasznay/sv.parquet
            results/channels/sea-leaf/summary.parquet results/channels/sea-leaf/membrane.parquet
            results/channels/sea-leaf/fields.vtu results/channels/sea-leaf/fields.png
            results/spacers/diamond/laws.parquet results/spacers/diamond/net.png
            results/vessels/plant/stages.parquet results/vessels/plant/profile.png
            results/tables/convergence.csv results/tables/paper_comparison.md
            results/tables/benchmark3d.tex results/tables/channels.parquet
            results/tables/convergence_as_published.csv results/tables/spacers.csv
            results/tables/laws.csv results/tables/vessels.csv results/tables/paper-th-p0.tex
            results/tables/paper_steps.md results/tables/problem-kovasznay.tex
            results/tables/sweep-layouts.csv results/tables/correlations-layouts.csv
            results/tables/schemes/bdm-k1.tex results/figures/schemes/bdm-k1.pdf
            results/tables/precision.csv results/tables/soonest.csv results/tables/rates.csv
            results/tables/spacers_nets.csv results/tables/vessels_design.csv
            """,
            pytest.mark.slow,
        ),
    ],
)
def test_a_releases_config_has_its_targets(version, options, targets, tmp_path):
    init_study(version, tmp_path)
    command(f"snakemake results/report.html {targets} --dry-run --cores 16 {options}", tmp_path)


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        (
            "verify",
            "--domain --scheme --out --divisions --mesh --solver --nonlinear --penalty --problem "
            "--projected-jumps --config --adapt --inf-sup --fields",
        ),
        *((name, "--out --figures --no-figures") for name in ("simulate", "spacer", "vessel")),
        ("doctor", "--help"),
    ],
)
def test_a_command_has_its_flags(name, flags, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setenv("NO_COLOR", "1")
    assert set(flags.split()) <= set(command(f"osmostudy {name} --help").split())


def test_the_version_is_no_earlier_than_the_last_release():
    assert [*map(int, VERSIONS[-1].split("."))] <= [*map(int, osmostudy.__version__.split(".")[:3])]
