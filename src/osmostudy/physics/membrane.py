"""The solution–diffusion membrane. Any consistent units will do."""

from typing import NamedTuple

from osmostudy.physics.problem import Expr


class MembraneLaw(NamedTuple):
    """v = A(ΔP − κ(θ − θp)), where the permeate holds θp = Bθ/(v + B). For numbers or UFL."""

    drive: Expr
    """AΔP, a velocity."""
    osmosis: Expr
    """Aκ, a velocity per concentration."""
    leak: Expr | None
    """B, a velocity; None if no salt passes."""

    def permeate_velocity(self, theta: Expr) -> Expr:
        """With a leak, the positive root of v² + (B − AΔP + Aκθ)v − AΔP·B = 0."""
        tight = self.drive - self.osmosis * theta
        if self.leak is None:
            return tight
        half = (tight - self.leak) / 2
        return half + (half**2 + self.drive * self.leak) ** 0.5

    def salt_flux(self, theta: Expr) -> Expr:
        """B(θ − θp)."""
        v = self.permeate_velocity(theta)
        return self.leak * theta * v / (v + self.leak)

    def unhindered_flux(self, theta: Expr) -> Expr:
        """Of a solute that passes with the water."""
        return theta * self.permeate_velocity(theta)
