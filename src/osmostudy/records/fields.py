"""The solution on quadratic cells, in a VTK file that ParaView opens."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from osmostudy.errors import InputError


class FieldSample(NamedTuple):
    """The fields on cells that list their corners, then their edges' midpoints, as VTK does."""

    points: NDArray
    cells: NDArray
    velocity: NDArray
    pressure: NDArray
    concentration: NDArray
    scalars: Mapping[str, NDArray] = {}
    """Any further scalars, by name."""

    def arrays(self) -> dict[str, Any]:
        """Return the mesh and the fields that every sample has, by name."""
        return {name: getattr(self, name) for name in self._fields[:-1]}

    def scaled(self, length: float, speed: float, stress: float, feed: float) -> "FieldSample":
        """Return the sample in SI units, given those of the solver."""
        return self._replace(
            points=self.points * length,
            velocity=self.velocity * speed,
            pressure=self.pressure * stress,
            concentration=self.concentration * feed,
        )

    def mirrored(self, signs: NDArray, shift: NDArray) -> "FieldSample":
        """Return the sample with its axes turned by those signs, and then shifted."""
        return self._replace(points=self.points * signs + shift, velocity=self.velocity * signs)

    @classmethod
    def joined(cls, samples: Sequence["FieldSample"]) -> "FieldSample":
        starts = np.cumsum([0, *(len(one.points) for one in samples)])
        cells = np.concatenate([one.cells + at for one, at in zip(samples, starts, strict=False)])
        points, velocity, pressure, concentration = (
            np.concatenate([getattr(one, name) for one in samples]) for name in ("points", *_VALUES)
        )
        scalars = {
            n: np.concatenate([one.scalars[n] for one in samples]) for n in samples[0].scalars
        }
        return cls(points, cells, velocity, pressure, concentration, scalars)


_VALUES = ("velocity", "pressure", "concentration")
_IF_TAKEN = " (scalar)"  # follows the name of a further scalar that is called like one of those
QUARTERS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]  # of a quadratic triangle
_MIRRORED = {6: [0, 2, 1, 5, 4, 3], 10: [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]}


def write_fields(sample: FieldSample, path: Path) -> None:
    import meshio  # slow to load, and most jobs write no fields

    kind = {6: "triangle6", 10: "tetra10"}[sample.cells.shape[1]]
    values = {name: getattr(sample, name) for name in _VALUES}
    for name, scalar in sample.scalars.items():
        values[name + _IF_TAKEN if name in _VALUES else name] = scalar
    meshio.vtu.write(path, meshio.Mesh(sample.points, [(kind, _right_handed(sample))], values))


def write_series(files: Mapping[float, str], path: Path) -> None:
    """Write the list by which ParaView plays some files beside it, given by their times."""
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for time, name in files.items():
        ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.9g}", file=name)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _right_handed(sample: FieldSample) -> NDArray:
    """Swap two corners of each left-handed cell, to which VTK would give a negative volume."""
    mirrored = _MIRRORED[sample.cells.shape[1]]
    d = 2 if len(mirrored) == 6 else 3
    edges = sample.points[sample.cells[:, 1 : d + 1], :d] - sample.points[sample.cells[:, :1], :d]
    return np.where(np.linalg.det(edges)[:, None] < 0, sample.cells[:, mirrored], sample.cells)


def read_fields(path: Path) -> FieldSample:
    import meshio

    try:
        mesh = meshio.vtu.read(path)
        velocity, pressure, concentration = map(mesh.point_data.pop, _VALUES)
    except Exception as error:  # XML, base64 and zlib each have their own
        raise InputError(f"{path}: missing or damaged ({error}); run the case again") from None
    scalars = {name.removesuffix(_IF_TAKEN): values for name, values in mesh.point_data.items()}
    return FieldSample(mesh.points, mesh.cells[0].data, velocity, pressure, concentration, scalars)
