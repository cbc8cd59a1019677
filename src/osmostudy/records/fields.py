"""The solution on quadratic cells, in a VTK file that ParaView opens."""

from pathlib import Path
from typing import NamedTuple

import meshio
from numpy.typing import NDArray

from osmostudy.errors import InputError


class FieldSample(NamedTuple):
    """Cells list their corners, then their edges' midpoints, in VTK's order."""

    points: NDArray
    cells: NDArray
    velocity: NDArray
    pressure: NDArray
    concentration: NDArray

    def scaled(self, length: float, speed: float, stress: float, feed: float) -> "FieldSample":
        """In SI units, given those of the solver."""
        units = length, 1, speed, stress, feed
        return FieldSample(*(values * unit for values, unit in zip(self, units, strict=True)))


_VALUES = FieldSample._fields[2:]


def write_fields(sample: FieldSample, path: Path) -> None:
    kind = {6: "triangle6", 10: "tetra10"}[sample.cells.shape[1]]
    values = {name: getattr(sample, name) for name in _VALUES}
    meshio.vtu.write(path, meshio.Mesh(sample.points, [(kind, sample.cells)], values))


def read_fields(path: Path) -> FieldSample:
    try:
        mesh = meshio.vtu.read(path)
        values = [mesh.point_data[name] for name in _VALUES]
    except Exception as error:  # XML, base64 and zlib each have their own
        raise InputError(f"{path}: missing or damaged ({error}); run the case again") from None
    return FieldSample(mesh.points, mesh.cells[0].data, *values)
