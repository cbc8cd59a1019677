"""Snakemake's own ways with configs, folders and modules, by dry runs."""

import os
import re

import pandas as pd
import pytest

from helpers import OSMOSTUDY, ROOT, SNAKEMAKE, run
from osmostudy.presentation.sweeps import sweep_table


@pytest.fixture
def dry_run(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])

    def output(*arguments, **options):
        command = [*SNAKEMAKE, "--dry-run", "--printshellcmds", "--cores", "2", *arguments]
        return run(command, cwd=tmp_path, **options)

    return output


def test_a_change_to_one_channel_leaves_those_that_share_its_anchor(dry_run, tmp_path):
    with (tmp_path / "Snakefile").open("a") as file:
        file.write("\nfor [job] in PLAN.jobs['channels'].values():\n")
        file.write("    print('LEVEL', job.case.numerics.fixed_level)\n")
    change = "channels={spacer-fast-bdm-k1: {set: {numerics: {fixed_level: 0}}}}"
    levels = re.findall(r"LEVEL (\d)", dry_run("--config", change, "--", "channels"))
    assert levels == ["2", "2", "2", "0"]


def test_a_local_run_keeps_within_the_machines_memory_even_with_jobs(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    command = [*SNAKEMAKE, "results/meshes/square-2.msh", "--cores", "2", "--jobs", "4"]
    assert re.search("Provided resources:.*mem_mb", run(command, cwd=tmp_path))


def test_a_config_file_is_read_alike_wherever_it_is_given(dry_run, tmp_path):
    text = (
        "results: ~/out\nconvergence: {square: {cr: [004, 010]}}\n"
        "sweeps: {s: {case: config/cases/single-membrane.yaml, vary: {fluid.diffusivity: [1e-9]}}}"
    )
    for name in ("config/config.yaml", "other.yaml"):
        (tmp_path / name).write_text(text)
    outputs = [
        dry_run(*flags, env={"HOME": str(tmp_path)})
        for flags in ([], ["--configfile", "other.yaml"])
    ]
    files = [set(re.findall(r"output: (\S+?),?\s", output)) for output in outputs]
    assert files[0] == files[1] and f"{tmp_path}/out/meshes/square-10.msh" in files[0]


def test_another_working_directory_is_explained(dry_run, tmp_path):
    output = dry_run("--directory", tmp_path / "scratch", status=1)
    assert f"working directory, {tmp_path}/scratch" in output and "--config results=" in output


def test_a_host_workflow_keeps_its_default_target_and_our_local_rules(dry_run, tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import osmostudy\n"
        "rule all:\n    input: 'results/tables/paper_comparison.parquet'\n"
        "module osmo:\n"
        "    snakefile: str(osmostudy.workflow_path())\n"
        "    config: {'convergence': {'square': {'cr': [2]}}}\n"
        "use rule * from osmo as osmo_*\n"
        "print('LOCAL', *(rule.name for rule in workflow.rules if workflow.is_local(rule)))\n"
    )
    output = dry_run()
    assert "rule all:" in output and "rule osmo_html_report:" not in output
    local = re.search("LOCAL(.*)", output)[1].split()
    assert {"osmo_convergence_table", "osmo_paper_comparison", "osmo_case_figures"} <= set(local)


@pytest.mark.slow
def test_the_generic_profile_asks_for_a_core_for_each_rank(tmp_path):
    run([*OSMOSTUDY, "init", tmp_path])
    (tmp_path / "config/config.yaml").write_text(
        "convergence: {square: {cr: [2]}}\nresources: {large_unknowns: 1, large_ranks: 8}"
    )
    run([*SNAKEMAKE, "--cores", "1", "results/meshes/square-2.msh"], cwd=tmp_path)
    (tmp_path / "qsub").write_text('#!/bin/sh\necho "$@" >asked\nexit 1\n')
    (tmp_path / "qsub").chmod(0o755)
    env = {"OSMOSTUDY_SCHEDULER": "pbs", "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    target = "results/convergence/square/cr/level-0.parquet"
    options = ["--profile", ROOT / "profiles/cluster-generic", "--retries", "0"]
    run([*SNAKEMAKE, target, *options], cwd=tmp_path, env=env, status=1, timeout=120)
    assert "ncpus=8:mpiprocs=8" in (tmp_path / "asked").read_text()


def test_a_sweep_shows_its_values_as_they_were_written():
    summaries = pd.DataFrame({"changes": ['{"a": null, "b": 1}', '{"a": 1000, "b": 0.5}']})
    table = sweep_table(summaries)
    assert list(table["a"]) == ["null", "1000"] and list(table["b"]) == [1, 0.5]
