"""Streamlines, followed from triangle to triangle, so that none crosses a hole or a wall."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from osmostudy.problem.report.plane_section import Section

# Lengths are shares of the picture's longer side.
_STEP, _LONGEST = 1 / 400, 6
_AT_REST = 1e-7  # of the greatest speed
# The angles by which a line may turn in one step. It has a kink where the velocity jumps.
_SMOOTH_TURN, _SHARPEST_KINK = 0.3, 3
_MOST_LINES, _CANDIDATES, _LONGEST_WALK = 80, 4000, 2000


class Streamlines:
    """The lines that are tangent to a velocity, which is given at a section's points.

    They are integrated by the classical Runge-Kutta method, with the length on paper as the
    parameter. A point or a direction on paper is a complex number here.

    Args:
        section: The triangles.
        velocity: The two components in the section's plane, by point.
        aspect: The picture's height over its width.
    """

    def __init__(self, section: Section, velocity: NDArray, aspect: float) -> None:
        self._origin, self._neighbours = section.points.min(axis=0), section.neighbours
        self._scale = np.array([1, aspect]) / max(1, aspect) / np.ptp(section.points, axis=0)
        self._spacing = min(aspect, 1 / aspect) ** 0.6 / 20
        self._areas = section.areas
        self._corners = self._on_paper(section.points)[section.triangles]
        self._velocities = (velocity * self._scale @ [1, 1j])[section.triangles]
        self._least_speed = _AT_REST * np.abs(self._velocities).max()
        self._triangle = 0

    def _on_paper(self, points: NDArray) -> NDArray:
        return (points - self._origin) * self._scale @ [1, 1j]

    def _in_plane(self, line: NDArray) -> NDArray:
        return np.c_[line.real, line.imag] / self._scale + self._origin

    def through(self, point: NDArray) -> NDArray | None:
        """Return the streamline through a point, or None if the point is outside the section."""
        seed = complex(self._on_paper(point))
        offsets = self._corners - seed
        weights = (np.roll(offsets, -1, axis=1).conj() * np.roll(offsets, -2, axis=1)).imag
        inside = (weights / weights.sum(axis=1, keepdims=True)).min(axis=1)
        if inside.max() < -1e-9:
            return None
        return self._in_plane(self._line(seed, int(inside.argmax())))

    def spread(self) -> list[NDArray]:
        """Return lines that fill the picture. Each starts in the widest gap that is left."""
        shares = np.cumsum(self._areas) / self._areas.sum()
        triangles = np.searchsorted(shares, (np.arange(_CANDIDATES) + 0.5) / _CANDIDATES)
        seeds = self._corners[triangles].mean(axis=1)

        def distances(points: NDArray) -> NDArray:
            return KDTree(np.c_[points.real, points.imag]).query(np.c_[seeds.real, seeds.imag])[0]

        rim = self._corners[(self._neighbours < 0).any(axis=1)].mean(axis=1)
        gaps = 2 * distances(rim)
        lines: list[NDArray] = []
        while gaps.max() > self._spacing * bool(lines) and len(lines) < _MOST_LINES:
            widest = gaps.argmax()
            lines.append(self._line(complex(seeds[widest]), int(triangles[widest])))
            gaps = np.minimum(gaps, distances(lines[-1]))
        return [self._in_plane(line) for line in lines if len(line) > 2]

    def _line(self, seed: complex, triangle: int) -> NDArray:
        """Return the whole line through a seed, in the direction of the flow."""
        ahead, is_closed = self._follow(seed, triangle, _STEP)
        behind = [] if is_closed else self._follow(seed, triangle, -_STEP)[0]
        return np.array([*behind[:0:-1], *ahead])

    def _follow(self, seed: complex, triangle: int, step: float) -> tuple[list[complex], bool]:
        """Follow the flow until it leaves, rests or has gone round once, and tell if it has."""
        self._triangle, line = triangle, [seed]
        first = k1 = self._direction(seed)
        shortest = abs(step) / 16
        while k1 and len(line) < _LONGEST / _STEP:
            here, triangle = line[-1], self._triangle
            k2 = self._direction(here + step / 2 * k1)
            k3 = k2 and self._direction(here + step / 2 * k2)
            k4 = k3 and self._direction(here + step * k3)
            there = here + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
            following = k4 and self._direction(there)
            turn = abs(cmath.phase(following / k1)) if following else math.pi
            if turn > _SMOOTH_TURN and abs(step) > shortest:
                self._triangle, step = triangle, step / 2
                continue
            if turn > _SHARPEST_KINK:  # it has left the domain, or has come to rest
                break
            before, after = ((point - seed) / (first * step / abs(step)) for point in (here, there))
            if before.real < 0 <= after.real and abs(after) < 2 * self._spacing:
                return [*line, here + (there - here) * before.real / (before - after).real], True
            line.append(there)
            k1, step = following, math.copysign(min(2 * abs(step), _STEP), step)
        return line, False

    def _direction(self, point: complex) -> complex:
        """Walk to the triangle that holds a point, and return the flow's direction there.

        That is 0 where the fluid rests, and if the walk meets the boundary.
        """
        for _ in range(_LONGEST_WALK):
            a, b, c = (corner - point for corner in self._corners[self._triangle].tolist())
            areas = (b.conjugate() * c).imag, (c.conjugate() * a).imag, (a.conjugate() * b).imag
            whole = sum(areas)
            weights = [area / whole for area in areas]
            if (least := min(weights)) > -1e-9:
                u, v, w = self._velocities[self._triangle].tolist()
                velocity = weights[0] * u + weights[1] * v + weights[2] * w
                return velocity / abs(velocity) if abs(velocity) > self._least_speed else 0
            if (beyond := self._neighbours[self._triangle, weights.index(least)]) < 0:
                break
            self._triangle = beyond
        return 0
