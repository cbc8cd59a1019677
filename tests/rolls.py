"""A flat channel whose layer of salt buoyancy stirs into rolls, written apart from the product.

The salt is marched along the channel, and varies across its width. In each cross-section it drives
a Stokes flow. The fluid is ideal, the one membrane is above the feed, and it passes no salt.
"""

from typing import NamedTuple

import numpy as np

from marching import BY_ETA, BY_ETA_TWICE, ETA, KAPPA, D

VISCOSITY, WEIGHT = 8.9e-4, 9.81 * 0.04  # Pa·s; and N/m³ for each mol/m³ of salt
COLUMNS, STEPS = 48, 1000


class Means(NamedTuple):
    flux: float
    wall: float
    outflow: float


def with_rolls(length, height, speed, feed, pressure, A, gravity=1.0, unevenness=0.01):
    """The means over a membrane whose A is uneven across the width, which starts the rolls."""
    by_y, by_y_twice, one = BY_ETA / height, BY_ETA_TWICE / height**2, np.eye(len(ETA))
    layer = min(1.5 * (D * length * height / (6 * speed)) ** (1 / 3), height / 2)
    waves = 2 * np.pi * np.arange(COLUMNS // 2 + 1) / (16 * layer)
    laplacians = by_y_twice - waves[:, None, None] ** 2 * one
    # μ∇⁴ψ = g ∂ρ/∂z, as ∇²ψ = ω and ∇²ω, with ψ = ∂ψ/∂y = 0 on both walls.
    stokes = np.block([[laplacians, -one + 0 * laplacians], [0 * laplacians, laplacians]])
    n = len(ETA)
    stokes[:, [0, n - 1, n, -1]] = np.pad([*one[[0, -1]], *by_y[[0, -1]]], ((0, 0), (0, n)))
    streams = np.linalg.inv(stokes)[:, :n, n + 1 : -1]
    A = A * (1 + unevenness * np.random.default_rng(0).standard_normal(COLUMNS))

    def across(modes):
        return np.fft.irfft(modes, axis=0)

    modes = np.fft.rfft(np.full((COLUMNS, n), float(feed)), axis=0)
    sums, by_z = np.zeros(2), 1j * waves[:, None]
    for dx in np.diff(length * np.linspace(0, 1, STEPS + 1) ** 1.5):
        wall = across(modes)[:, 0]
        flux = A * (pressure - KAPPA * wall)
        mean, sums = flux.mean(), sums + np.array([flux.mean(), wall.mean()]) * dx / length
        speed -= mean * dx / height
        force = gravity * WEIGHT / VISCOSITY * (by_z * modes)[:, 1:-1]
        psi = np.einsum("kij,kj->ki", streams, force)
        v, w = across(-by_z * psi), across(psi @ by_y.T)
        stirring = v * across(modes @ by_y.T) + w * across(by_z * modes)
        along, suction = 6 * speed * ETA * (1 - ETA) / dx, -mean * (1 - 3 * ETA**2 + 2 * ETA**3)
        matrices = np.diag(along) + suction[:, None] * by_y - D * laplacians
        load = along * modes - np.fft.rfft(stirring, axis=0)
        # D ∂θ/∂y + Jθ = 0 on the membrane, linearised about the last step.
        slope = mean - A.mean() * KAPPA * wall.mean()
        matrices[:, 0], matrices[:, -1] = D * by_y[0] + slope * one[0], by_y[-1]
        load[:, 0], load[:, -1] = np.fft.rfft((slope - flux) * wall), 0
        parts = np.linalg.solve(matrices, np.stack([load.real, load.imag], axis=-1))
        modes = parts @ [1, 1j]
    inflow = speed + sums[0] * length / height
    return Means(*sums, feed * inflow / speed)
