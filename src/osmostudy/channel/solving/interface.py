"""The membrane between two streams, whose meshes need not match there.

Its law is solved at the Gauss points of the pieces into which both meshes' facets cut it. Each side
takes the L² projection of those fluxes. So what leaves one channel enters the other, to rounding.
"""

from collections.abc import Sequence

import basix
import numpy as np
from numpy.typing import NDArray

from osmostudy.channel.solving.linearised_law import LinearisedLaw, Tangent
from osmostudy.channel.solving.salt import Salt
from osmostudy.channel.streams import PairedChannel
from osmostudy.discretisation.spaces import cell_values, set_cell_values
from osmostudy.discretisation.transfer import CellwiseMass, basis_within
from osmostudy.meshing.data import Boundary, owners

_NUDGE = 1e-6  # of a side's unit of concentration, for the law's slopes


class Interface:
    def __init__(self, salts: Sequence[Salt]) -> None:
        faces = self._faces = list(map(_MembraneFace, salts))
        cuts = np.unique(np.concatenate([face.spans for face in faces]))
        middles = (cuts[:-1] + cuts[1:]) / 2
        # Where a spacer touches the membrane on one side, nothing crosses.
        is_open = np.all([face.facet_at(middles) >= 0 for face in faces], axis=0)
        degree = 2 * max(face.degree for face in faces)
        for face in faces:
            face.take_pieces(np.c_[cuts[:-1], cuts[1:]][is_open], degree)
        self.membrane = faces[0].side.membrane

    def update(self) -> None:
        """Linearise the law for both sides, at their present concentrations and pressures."""
        first, other = self._faces
        (ours, p), (theirs, q) = first.state(), other.state()
        steps = [_NUDGE * face.side.concentration_unit for face in self._faces]
        found = self.membrane.crossing(
            np.ravel([ours, ours + steps[0], ours]),
            np.ravel([theirs, theirs, theirs + steps[1]]),
            np.ravel([p - q] * 3),
        )
        fluxes, *nudged = np.reshape(found, (2, 3, *ours.shape)).swapaxes(0, 1)
        for face, step, others in zip(self._faces, steps, nudged, strict=True):
            face.set_law(fluxes, (others - fluxes) / step)


class _MembraneFace:
    """One side's face of the membrane. Places are in metres from the first stream's inlet."""

    def __init__(self, salt: Salt) -> None:
        assert isinstance(salt.flow.channel, PairedChannel) and isinstance(salt.law, LinearisedLaw)
        self._salt, self._law, self.side = salt, salt.law, salt.flow.channel
        self._mesh, self.degree = salt.domain.data, salt.degree
        facets = self._mesh.facets_on(Boundary.MEMBRANE)
        spans = np.sort(self.side.along(self._mesh.points[facets, 0] * self.side.height), axis=1)
        order = np.argsort(spans[:, 0])
        self.spans, self._owners = spans[order], owners(self._mesh.cells, facets)[order]

    def facet_at(self, places: NDArray) -> NDArray:
        """Return the facet that holds each place, or −1 if none does."""
        found = np.searchsorted(self.spans[:, 0], places) - 1
        return np.where(places < self.spans[found, 1], found, -1)

    def take_pieces(self, pieces: NDArray, degree: int) -> None:
        """Prepare a quadrature of that `degree` on some pieces, given by their ends."""
        points, weights = basix.make_quadrature(basix.CellType.interval, degree)
        x = self.side.along(pieces) / self.side.height
        self._cells = self._owners[self.facet_at(pieces.mean(axis=1))]
        self._weights = np.abs(np.diff(x)) * weights
        degrees, corners = {0, self.degree, self._salt.flow.degree}, np.stack([x, 0 * x], axis=-1)
        self._bases = {
            k: basis_within(self._mesh, self._cells, corners, points, k) for k in degrees
        }
        self._masses = {k: CellwiseMass(self._mesh, k, Boundary.MEMBRANE) for k in (0, self.degree)}

    def state(self) -> tuple[NDArray, NDArray]:
        """Return the concentration and the pressure in SI units, by piece and point."""
        salt, side = self._salt, self.side
        theta, p = (
            self._at_points(cell_values(salt.domain, field, k)[..., 0], k)
            for field, k in ((salt.theta, self.degree), (salt.pressure, salt.flow.degree))
        )
        gained = side.stress * p if side.case.has_local_pressure else 0 * p
        return side.concentration_unit * theta, side.case.operation.pressure + gained

    def set_law(self, fluxes: NDArray, slopes: NDArray) -> None:
        """Take the fluxes of water and salt towards the other stream, and their slopes, in SI."""
        side, unit = self.side, self.side.concentration_unit
        outwards = (-1 if side.is_other else 1) / side.speed
        scales = outwards, outwards / unit
        for tangent, flux, slope, scale in zip(self._law, fluxes, slopes, scales, strict=True):
            self._set(tangent, scale * flux, scale * unit * slope)

    def _set(self, tangent: Tangent, flux: NDArray, slope: NDArray) -> None:
        """Make the tangent meet the flux's projection at the present θ."""
        domain, slopes = self._salt.domain, self._projected(slope, 0)
        now = cell_values(domain, self._salt.theta, self.degree)[..., 0]
        set_cell_values(domain, tangent.slope, slopes)
        set_cell_values(
            domain, tangent.intercept, self._projected(flux, self.degree) - slopes * now
        )

    def _at_points(self, by_cell: NDArray, degree: int) -> NDArray:
        return np.einsum("pqi,pi->pq", self._bases[degree], by_cell[self._cells])

    def _projected(self, values: NDArray, degree: int) -> NDArray:
        shares = np.einsum("pqi,pq->pi", self._bases[degree], self._weights * values)
        moments = np.zeros((len(self._mesh.cells), shares.shape[1]))
        np.add.at(moments, self._cells, shares)
        return self._masses[degree].solved(moments)
