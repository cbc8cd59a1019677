import os
import shlex
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd

import osmostudy
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.solver import SolverSettings
from osmostudy.jobs.folder import run_jobs
from osmostudy.meshing.data import distinct
from osmostudy.problem.inputs import ProblemJob
from osmostudy.runtime.machine import mpi_launcher
from osmostudy.subjects import subject_named

ROOT = Path(__file__).parents[1]
CASES = ROOT / "config" / "cases"
SPACERS = ROOT / "config" / "spacers"
REFERENCE = ROOT / "src" / "osmostudy" / "paper" / "reference"
CHANNEL_REFERENCE = ROOT / "src" / "osmostudy" / "channel" / "reference"
ERRORS = ["error_u", "error_p", "error_lambda", "error_theta"]
OSMOSTUDY = [sys.executable, "-m", "osmostudy"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def verify(job):
    rows, _ = run_jobs(subject_named("problem"), [job], None)
    return rows[0]


@cache
def solved(domain, scheme, divisions, **solver):
    settings = SolverSettings(**solver)
    job = ProblemJob(domain=domain, scheme=CATALOGUE[scheme], divisions=divisions, solver=settings)
    return verify(job)


def errors_of(record):
    return [record[name] for name in ERRORS if record[name] is not None]


def mpi(ranks):
    return [*shlex.split(mpi_launcher()), "-n", str(ranks)] if ranks > 1 else []


def run(command, *, status=0, env=None, timeout=900, **options):
    """The command's output, after checking its exit status."""
    done = subprocess.run(
        list(map(str, command)),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=timeout,
        env={**os.environ, **(env or {})},
        **options,
    )
    assert done.returncode == status, done.stdout[-4000:]
    return done.stdout


def verify_command(domain, scheme, divisions, out):
    options = ["--domain", domain, "--scheme", scheme, "--divisions", divisions, "--out", out]
    return [*OSMOSTUDY, "verify", *map(str, options)]


def contents(folder):
    """Every file in a folder or below it, hidden ones too."""
    files = filter(Path.is_file, folder.rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def record(path):
    return pd.read_parquet(path).iloc[0]


def simulate_mesh(path, geometry=None, **sections):
    """Brackish water through a mesh in millimetres, by default on that mesh alone."""
    entries = {
        "geometry": {"mesh": path, "mesh_unit": "mm", **(geometry or {})},
        "operation": {"mean_velocity": 0.02, "concentration": "2 g/L", "pressure": "5 bar"},
        "numerics": {"fixed_level": 0},
    }
    for name, changes in sections.items():
        entries[name] = entries.get(name, {}) | changes
    found = osmostudy.simulate(osmostudy.Case(**entries), path.parent / "out", figures=False)
    return found.summary.iloc[0], found.membrane


def assert_balanced(summary):
    assert max(summary["water_imbalance"], summary["salt_imbalance"]) < 1e-8


def facets_of(mesh):
    corners = mesh.cells[:, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]]
    return distinct(corners.reshape(-1, 3))[0]
