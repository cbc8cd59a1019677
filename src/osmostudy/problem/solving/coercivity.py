"""Whether a scheme's viscous form is coercive on a mesh. Too small a penalty leaves it not so."""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

from osmostudy.discretisation.fields import U
from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import Scheme
from osmostudy.solvers.system import System

# They find an eigenvalue below about −0.002, beside the scaled matrix's unit diagonal.
_STEPS, _ROUNDING = 200, 1e-10
_VISCOUS_KEYS = "velocity", "interior_penalty", "projected_jumps", "is_penalised", "delta", "alpha0"


def lack_of_coercivity(system: System, *, is_mesh_regular: bool) -> Iterator[str]:
    """Yield a reason not to trust the scheme, if some velocity has a negative viscous energy.

    On the regular meshes of a box, the catalogue's penalties are known to be enough.
    """
    scheme, d = system.discretisation.scheme, system.dimension
    alike = [
        known
        for known in (row.in_3d() if d == 3 else row for row in CATALOGUE.values())
        if all(getattr(known, key) == getattr(scheme, key) for key in _VISCOUS_KEYS)
    ]
    if is_mesh_regular and any(known.alpha(d) <= scheme.alpha(d) for known in alike):
        return
    # A trace multiplier adds a term that is not symmetric, though it changes no solution.
    if scheme.has_trace_multiplier and system.model.membrane:
        return
    if (velocity := _of_negative_energy(system.linear[U, U])) is None:
        return
    if scheme.terms:  # which may hold a penalty of the user's own
        system.update_state(system.y, at_rest=True)
        system.update_jacobian()
        if velocity.dot(system.blocks[U, U] @ velocity) > 0:
            return
    yield (
        f"the viscous form of {scheme.name} is not coercive on this mesh, so its solution may be "
        f"arbitrarily wrong; {_hint(scheme, alike, d)}"
    )


def _hint(scheme: Scheme, alike: list[Scheme], d: int) -> str:
    penalty, key = scheme.alpha(d), "penalty_3d" if d == 3 and scheme.penalty_3d else "penalty"
    enough = max([2 * penalty, *(known.alpha(d) for known in alike)])
    raised = f"raise the scheme's {key} from {penalty:g}, to {enough:g} for instance"
    if scheme.delta == 1 and not scheme.is_penalised:
        return f"lower the scheme's alpha0 from {scheme.alpha0:g}, or else {raised}"
    return raised


def _of_negative_energy(matrix: PETSc.Mat) -> PETSc.Vec | None:
    """Search for a v with v·Av < 0, among the directions that conjugate gradients take."""
    residual, product = matrix.createVecs()
    residual.array[:] = np.random.default_rng(matrix.comm.rank).standard_normal(residual.local_size)
    direction, square = residual.copy(), residual.dot(residual)
    solved = _ROUNDING**2 * square
    for _ in range(_STEPS):
        matrix.mult(direction, product)
        energy, rounding = direction.dot(product), _ROUNDING * direction.dot(direction)
        if energy < rounding:
            return direction if energy < -rounding else None
        residual.axpy(-square / energy, product)
        earlier, square = square, residual.dot(residual)
        if square < solved:
            break
        direction.aypx(square / earlier, residual)
    return None
