"""The fluid of one cell: a box less the solid, and less those of its copies that reach into it."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations, product

import gmsh
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from osmostudy.spacer.geometry.cad.placing import millimetres
from osmostudy.spacer.geometry.cad.reading import fault
from osmostudy.spacer.geometry.cad.surface import Face, beside, faces_of, is_inside, volume_of
from osmostudy.spacer.geometry.drawing import Entities, cell_box
from osmostudy.spacer.geometry.shape import Shape

_ON_A_SIDE, _PROBES, _DEPTH = 1e-5, 24, 0.01
_LEAST_POROSITY = 0.3


class CellFluid:
    """A cell's fluid. `frame` has the box's edges; `widths` are the solid's, in periods."""

    def __init__(self, shape: Shape, corner: NDArray, frame: NDArray, widths: NDArray) -> None:
        self._shape, self._corner, self._frame, self._widths = shape, corner, frame, widths
        self.pieces: Entities = []
        self.faces: list[Face] = []
        self.sealed_share = 0.0
        """The share of the cell in pockets that the flow cannot reach."""

    def cut(self, solids: Entities, solid_faces: list[Face]) -> None:
        """Cut out the solid and those copies that add to it, as coinciding faces are slow."""
        occ = gmsh.model.occ
        box = cell_box(self._corner, self._frame[:2], self._frame[2, 2])
        self.pieces, _ = occ.cut([box], solids, removeTool=False)
        occ.synchronize()
        for counts in filter(any, product((-1, 0, 1), repeat=2)):
            if self._reaches_fluid(solid_faces, shift := counts @ self._frame[:2]):
                occ.translate(copy := occ.copy(solids), *shift)
                self.pieces, _ = occ.cut(self.pieces, copy)
                occ.synchronize()
        occ.remove(solids, recursive=True)
        self.faces = faces_of(self.pieces) if self.pieces else []

    def _reaches_fluid(self, faces: list[Face], shift: NDArray) -> bool:
        """Tell whether some face of a copy has fluid on both of its sides."""
        for face in faces:
            off_centre = np.abs(self._in_box(face.places + shift) - 0.5)
            within = np.flatnonzero((off_centre < 0.5 - 1e-3).all(axis=1))
            chosen = within[:: len(within) // _PROBES + 1]
            for pair in (beside(face, chosen, _DEPTH) + shift).swapaxes(0, 1):
                if all(is_inside(self.pieces, point) for point in pair):
                    return True
        return False

    def _in_box(self, points: NDArray) -> NDArray:
        return (points - self._corner) @ np.linalg.inv(self._frame)

    def _on(self, axis: int, end: int) -> list[Face]:
        gaps = (np.abs(self._in_box(face.points)[:, axis] - end).max() for face in self.faces)
        return [face for face, gap in zip(self.faces, gaps, strict=True) if gap < _ON_A_SIDE]

    @property
    def wetted(self) -> list[Face]:
        """Return the spacer's faces."""
        outer = {face.tag for side in product(range(3), (0, 1)) for face in self._on(*side)}
        return [face for face in self.faces if face.tag not in outer]

    @property
    def open_area(self) -> float:
        area = sum(face.area for end in (0, 1) for face in self._on(2, end))
        return area / (2 * abs(np.linalg.det(self._frame[:2, :2])))

    @property
    def wetted_area(self) -> float:
        spacer = sum(face.area for face in self.wetted)
        return 2 * self.open_area + spacer / abs(np.linalg.det(self._frame[:2, :2]))

    @property
    def porosity(self) -> float:
        return self._share(self.pieces)

    def _share(self, pieces: Entities) -> float:
        volume = sum(volume_of(piece, self.faces) for piece in pieces)
        return volume / abs(np.linalg.det(self._frame))

    def check(self) -> NDArray:
        """Refuse what is no spacer, drop sealed pockets, and return the open directions."""
        if self.open_area < 0.5:
            guess = f"covers {1 - self.open_area:.0%} of the membranes, so it seems to be the fluid"
            cure = "export the spacer itself, or subtract this solid from its box"
            raise fault(self._shape, f"{guess}; {cure}")
        links = list(self._links())
        self._check_ends()
        directions = self._keep_what_flows(links)
        if (porosity := self.porosity) < _LEAST_POROSITY:
            share = f"leaves {porosity:.0%} of the cell to the fluid"
            cure = "check spacer.periods and spacer.thickness"
            raise fault(self._shape, f"{share}, below the limit of {_LEAST_POROSITY:.0%}; {cure}")
        return directions

    def _links(self) -> Iterator[tuple[int, int, NDArray]]:
        """Yield each piece that leaves through a side, the one that it enters, and the period."""
        boundaries = (gmsh.model.getBoundary([piece], False, False) for piece in self.pieces)
        owner = {tag: number for number, faces in enumerate(boundaries) for _, tag in faces}
        for axis in (0, 1):
            near, far = self._on(axis, 0), self._on(axis, 1)
            differing = self._not_joined(f" along spacer.periods.{axis}, whose two sides differ")
            for face in far:
                image = face.centre - self._frame[axis]
                there = (other for other in near if np.abs(other.centre - image).max() < 2e-4)
                twins = [other for other in there if abs(other.area / face.area - 1) < 1e-3]
                if not twins:
                    raise differing
                yield owner[face.tag], owner[twins[0].tag], np.eye(2)[axis]
            if len(near) != len(far):
                raise differing

    def _check_ends(self) -> None:
        """Refuse flat ends that meet no copy. A post's side is told from them by its height."""
        wetted = self.wetted
        height = np.ptp(np.concatenate([face.points[:, 2] for face in wetted])) if wetted else 0
        upright = [face for face in wetted if face.is_flat and abs(face.normal[2]) < 1e-3]
        low = [face for face in upright if np.ptp(face.points[:, 2]) < 0.75 * height]
        is_short = self._widths.min() < 1 - 1e-3
        ends = [face for face in low if is_short or not _is_rectangle(face)]
        if any(map(_face_away, combinations(ends, 2))):
            raise self._not_joined(", and its strands end in the fluid")
        rounded = [face for face in upright if not _is_rectangle(face)]
        if is_short and any(map(_face_away, combinations(rounded, 2))):
            raise fault(
                self._shape,
                f"has flat ends that do not join its copies: {self._sizes()}; check "
                "spacer.periods, or if separate pieces are meant, export a patch of two by two",
            )

    def _sizes(self) -> str:
        lengths = np.linalg.norm(self._frame[:2], axis=1)
        mm = partial(millimetres, self._shape, digits=7)
        wide, given = (" by ".join(map(mm, pair)) for pair in (self._widths * lengths, lengths))
        return f"it is {wide} wide, and its periods are {given}"

    def _not_joined(self, how: str) -> Exception:
        what = f"does not join its copy{how}: {self._sizes()}; check spacer.periods"
        return fault(self._shape, what)

    def _keep_what_flows(self, links: list[tuple[int, int, NDArray]]) -> NDArray:
        """Drop the pieces on no loop into another cell, and return the loops' directions."""
        count = len(self.pieces)
        ends = np.array([link[:2] for link in links], dtype=int).reshape(-1, 2)
        graph = coo_array((np.ones(len(ends)), ends.T), shape=(count, count))
        body = connected_components(graph, directed=False)[1]
        incidence = np.eye(count)[ends[:, 1]] - np.eye(count)[ends[:, 0]]
        steps = np.array([link[2] for link in links]).reshape(-1, 2)
        loops = steps - incidence @ np.linalg.lstsq(incidence, steps)[0]
        flowing = np.unique(body[ends[np.abs(loops).max(axis=1, initial=0) > 1e-9, 0]])
        if not len(flowing):
            raise fault(self._shape, "blocks the gap in every direction; check spacer.thickness")
        if len(flowing) > 1:
            parts = f"parts the cell into {len(flowing)} channels that exchange nothing"
            raise fault(self._shape, f"{parts}; export one of them, with periods of its width")
        if sealed := [p for p, part in zip(self.pieces, body, strict=True) if part not in flowing]:
            self.sealed_share = self._share(sealed)
            self.pieces = [piece for piece in self.pieces if piece not in sealed]
            gmsh.model.occ.remove(sealed, recursive=True)
            self.faces = faces_of(self.pieces)
        _, sizes, directions = np.linalg.svd(loops @ self._frame[:2, :2])
        return directions[: (sizes > 1e-6).sum()]


def _is_rectangle(face: Face) -> bool:
    """Tell whether an upright, flat face is a rectangle."""
    width = np.ptp(face.points @ np.cross(face.normal, [0, 0, 1]))
    return face.area > 0.98 * width * np.ptp(face.points[:, 2])


def _face_away(pair: tuple[Face, Face]) -> bool:
    """Tell whether two flat faces could be the ends of one strand."""
    a, b = pair
    is_level = abs(a.centre[2] - b.centre[2]) < 0.02
    apart = b.centre - a.centre
    return is_level and abs(a.normal @ b.normal) > 0.999 and abs(apart @ a.normal) > 1e-4
