"""The files of the paper's meshes, which all schemes of a study share."""

from collections.abc import Sequence
from pathlib import Path

from osmostudy.meshing.msh import write_msh
from osmostudy.problem.definition.unit_box import unit_box


def write_unit_mesh(inputs: Sequence[Path], out: Path, domain: str, divisions: str) -> None:
    """Mesh the unit `square` or `cube`. As a rule calls this, it gets `inputs`, which are empty."""
    write_msh(unit_box(2 if domain == "square" else 3, int(divisions)), out)
