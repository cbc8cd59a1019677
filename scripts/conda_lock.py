"""`write` solves conda-forge's stack and writes its lock; `check PREFIX` holds an install to that.

The lock has a name, version, build and hash for each package. `write` also makes the environment
for `snakemake --sdm conda`. It needs micromamba, and the environment of `make install`.
"""

import json
import os
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path

ENVS = Path(__file__).parents[1] / "envs"
LOCK = ENVS / "conda-linux-64.lock"
# The solver's own choice of BLAS varies, and the factorisations are made of little else.
BUILDS = {"petsc": "*real*", "libblas": "*openblas"}
STACK = [
    *("python=3.12", "pip", "c-compiler", "fenics-dolfinx=0.11", "petsc", "petsc4py", "slepc4py"),
    *("libblas", "mpich", "numpy", "python-gmsh"),
    "sqlite=3.53",  # or an old one may be chosen, which overwrites the library that Python needs
]
# The lock must suit older machines than the one that writes it.
OLDEST = {"CONDA_OVERRIDE_ARCHSPEC": "x86_64", "CONDA_OVERRIDE_GLIBC": "2.28"}
NOT_FROM_PIP = {"gmsh", "numpy", "snakemake"}


def _line(package: dict[str, str]) -> str:
    return "{name}={version}={build} # sha256:{sha256}".format(**package)


def _spec(name: str, version: str) -> str:
    return "=".join([name, version, *([BUILDS[name]] if name in BUILDS else [])])


def _needs(name: str) -> set[str]:
    """Return what a job needs from pip for that package."""
    from packaging.requirements import Requirement
    from packaging.utils import canonicalize_name

    listed = map(Requirement, metadata.requires(name) or ())
    direct = {canonicalize_name(r.name) for r in listed if not r.marker or r.marker.evaluate()}
    return set().union(*({other, *_needs(other)} for other in direct - NOT_FROM_PIP))


def write() -> None:
    specs = [_spec(name, "*") if name in BUILDS else name for name in STACK]
    options = ["--dry-run", "--json", "--platform", "linux-64", "--override-channels"]
    command = ["micromamba", "create", "-n", "lock", *options, "-c", "conda-forge", *specs]
    answer = subprocess.run(command, env=os.environ | OLDEST, capture_output=True, check=True)
    solved = {package["name"]: package for package in json.loads(answer.stdout)["actions"]["LINK"]}
    made = "# Written by `make lock`."
    LOCK.write_text("\n".join([made, *sorted(map(_line, solved.values())), ""]))

    pins = dict(re.findall(r"^(\S+)==(\S+)", (ENVS / "requirements.lock").read_text(), re.M))
    names = (spec.partition("=")[0] for spec in STACK)
    lines = [
        f"{made} It is what jobs run in under `snakemake --sdm conda`.",
        *("name: osmostudy", "channels:", "  - conda-forge", "dependencies:"),
        *(f"  - {_spec(name, solved[name]['version'])}" for name in names),
        "  - pip:",
        *(f"      - {name}=={pins[name]}" for name in sorted(_needs("osmostudy"))),
    ]
    (ENVS / "environment.yaml").write_text("\n".join([*lines, ""]))


def check(prefix: str) -> None:
    records = Path(prefix, "conda-meta").glob("*.json")
    installed = {_line(json.loads(path.read_text(encoding="utf-8"))) for path in records}
    if differing := set(LOCK.read_text().splitlines()[1:]) - installed:
        sys.exit("\n".join([f"These are not installed as {LOCK} has them:", *sorted(differing)]))


if __name__ == "__main__":
    {"write": write, "check": check}[sys.argv[1]](*sys.argv[2:])
