"""Whether small disturbances of a steady state grow: the rightmost s of s M v = −J v.

Arnoldi's method finds the modes that survive longest when the linearised equations are stepped in
time, which needs one factorisation in real arithmetic. They are modes of J itself, so a Rayleigh
quotient gives s without the error of the time steps.
"""

import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from slepc4py import SLEPc

from osmostudy.discretisation.fields import U
from osmostudy.discretisation.spaces import owned_size
from osmostudy.runtime.resources import timed
from osmostudy.solvers.system import System
from osmostudy.solvers.unsteady.linearisation import Linearisation

# The L-stable method of third order with one matrix: a step is a cubic in S = (M + γΔt J)⁻¹M.
_GAMMA = 0.43586652150846
_CUBIC = np.linalg.solve([[1, 1, 1], [1, 2, 3], [1, 3, 6]], [1, 1 / _GAMMA, 0.5 / _GAMMA**2])
TRAVEL = 0.3
"""The units of length that the fastest fluid moves in a time step."""
DIFFUSIVE_STEP = 0.01
"""A time step, as a share of the time of diffusion over a unit of length."""

_SHARP = 0.03  # the relative error that a rate may have
_REACH = 100  # the largest |s| that a search can tell from infinity, relative to its shift
_FEW_RESTARTS = 4
_PLAINLY_DECAYS = 0.998  # what one time step leaves of a mode
_LONGER, _MOST_TIME_STEPS = 20, 12


class Mode(NamedTuple):
    """A disturbance of a steady flow, in the solver's units."""

    growth_rate: float
    frequency: float
    """The frequency in cycles, not radians."""
    shape: fem.Function
    """The mode's velocity at one instant."""


class _Search(NamedTuple):
    """The settings of Arnoldi's method."""

    modes: int
    basis: int
    tolerance: float
    restarts: int


_OF_A_FLOW, _STEPS_OF_A_FLOW = _Search(2, 30, 5e-4, 36), 3
_OF_ONE_STEP = _Search(2, 24, 2e-4, 120)
_NEAR_ZERO = _Search(1, 10, 1e-5, 40)
_GLANCE = _Search(4, 16, 1e3, 1)  # which takes whatever its first basis shows
_BASES_FOR_WAVES = 100, 200, 400
_TRUE_WAVE = 1e-5  # the largest residual
_HARDLY_DAMPED = 0.01  # a rate of decay, relative to the angular frequency


class _Eigenpair(NamedTuple):
    value: complex
    vector: NDArray
    error: float
    """The residual, relative to the value."""


@timed("stability")
def leading_mode(
    system: System, top_speed: float, guess: fem.Function | None = None, *, low_rank: bool = False
) -> Mode | None:
    """Return the fastest-growing mode of a solved flow, or None if none stands out in time.

    The system's unit of length must be the width of the flow. The search starts from a `guess` at
    the mode's velocity, if there is one.
    """
    flow = system.variables.flow
    step = min(TRAVEL / top_speed, DIFFUSIVE_STEP * float(flow.density) / float(flow.viscosity))
    system.update_jacobian()
    linear = Linearisation(system, list(system.slices), low_rank=low_rank, accuracy=1e-6)
    linear.set_shift(1 / (_GAMMA * step))
    scale, owned = system.scale[system.slices[U]], slice(owned_size(system.spaces.u))
    shape, start = fem.Function(system.spaces.u), None
    if guess is not None:
        shape.interpolate(guess)
        start = np.divide(shape.x.array[owned], scale, np.zeros_like(scale), where=scale > 0)
    pairs = _eigenpairs(linear, _propagator(linear, _STEPS_OF_A_FLOW), _OF_A_FLOW, start)
    rates = [_rate(linear, pair.vector) for pair in pairs]
    linear.close()
    if not rates:
        return None
    rate = rates[first := int(np.argmax(np.real(rates)))]
    shape.x.array[owned] = scale * pairs[first].vector.real
    shape.x.scatter_forward()
    return Mode(rate.real, abs(rate.imag) / (2 * math.pi), shape)


def leading_rate(
    linear: Linearisation, step: float, longest_step: float, *, has_waves: bool = False
) -> complex | None:
    """Return the rightmost s, or None if none stands out, for modes of any time scale.

    A time step shows the modes that change a little in it. It damps faster ones, even if they
    grow, and cannot tell slower ones apart. So the first `step` is shortened while something grows
    faster, and then lengthened until the modes that survive longest are told apart. If the
    equations may have waves, whose frequency no scale foretells, those are sought separately.
    """
    found, may_shorten = list[complex](), True
    for _ in range(_MOST_TIME_STEPS):
        linear.set_shift(1 / (_GAMMA * step))
        linear.balance()
        if may_shorten and (fast := _fastest_growth(linear)) * step > 1:
            step = TRAVEL / fast
            continue
        if (pairs := _survivors(linear)) is None or (step >= longest_step and not pairs):
            return None
        rates = [_rate(linear, pair.vector) for pair in pairs]
        if may_shorten and (slowest := min(map(abs, rates), default=0)) * step > 1.5:
            step = TRAVEL / slowest
            continue
        if may_shorten and has_waves:
            found += _waves(linear)
        are_sharp = [p.error < _SHARP * abs(s) * step for p, s in zip(pairs, rates, strict=True)]
        is_last, may_shorten = step >= longest_step, False
        found += [s for s, is_sharp in zip(rates, are_sharp, strict=True) if is_sharp or is_last]
        if is_last or (rates and are_sharp[int(np.argmax(np.real(rates)))]):
            return max(found, key=np.real)
        step = min(_LONGER * step, longest_step)
    return None


def slowest_rate(linear: Linearisation, shift: float) -> complex | None:
    """Return the s that is nearest to a small `shift`, or None if none stands out.

    That is the rightmost one where diffusion rules, and it takes only a few solves.
    """
    linear.set_shift(shift)
    pairs = _eigenpairs(linear, linear.stepped, _NEAR_ZERO)
    return max((shift * (1 - 1 / pair.value) for pair in pairs), key=np.real, default=None)


def fast_growth(linear: Linearisation) -> complex:
    """Return the s of a mode that plainly grows, or 0. It finds an |s| of up to about 100 σ.

    Cayley's transform 2S − 1 takes the growing modes, and no others, out of the unit circle.
    """
    pairs = _eigenpairs(linear, lambda v: 2 * linear.stepped(v) - v, _GLANCE)
    outside = (p.value for p in pairs if abs(p.value) * (1 - 2 * p.error) > 1 + 1e-4)
    return max((linear.shift * (c - 1) / (c + 1) for c in outside), key=np.real, default=0j)


def _fastest_growth(linear: Linearisation) -> float:
    """Return the |s| of `fast_growth`. One beyond its reach must show at a fitting shift too."""
    shift, fast = linear.shift, abs(fast_growth(linear))
    if fast > _REACH * shift:
        linear.set_shift(fast / (_GAMMA * TRAVEL))
        fast = fast if fast_growth(linear) else 0
        linear.set_shift(shift)
    return fast


def _survivors(linear: Linearisation) -> list[_Eigenpair] | None:
    """Return the modes that survive a time step best, or None if unknown ones may grow.

    In an open flow, many modes decay alike and none stands out. The list is then empty.
    """
    step = _propagator(linear, 1)
    pairs = _eigenpairs(linear, step, _OF_ONE_STEP._replace(restarts=_FEW_RESTARTS))
    if len(pairs) >= _OF_ONE_STEP.modes:
        return pairs
    estimates = _eigenpairs(linear, step, _GLANCE._replace(basis=100))
    largest = max((abs(pair.value) for pair in estimates), default=math.inf)
    pairs = [] if largest < _PLAINLY_DECAYS else _eigenpairs(linear, step, _OF_ONE_STEP)
    return pairs if pairs or largest < 1 else None


def _waves(linear: Linearisation) -> list[complex]:
    """Return the s of modes that oscillate too fast for a time step, up to an |s| of 100 σ.

    They lie far from the real modes of diffusion, so one long run of Arnoldi's method finds them.
    It is made longer while it shows a wave that is hardly damped, and not yet accurate.
    """
    for basis in _BASES_FOR_WAVES:
        pairs = _eigenpairs(linear, linear.stepped, _GLANCE._replace(modes=basis // 2, basis=basis))
        pairs = [pair for pair in pairs if pair.value.imag and abs(pair.value) > 1 / _REACH]
        rates = np.array([linear.shift * (1 - 1 / pair.value) for pair in pairs], dtype=complex)
        allowed = np.minimum(_TRUE_WAVE, _SHARP * np.abs(rates.real / (linear.shift - rates)))
        are_sharp = np.array([pair.error for pair in pairs]) < allowed
        if are_sharp[rates.real > -_HARDLY_DAMPED * np.abs(rates.imag)].all():
            break
    return rates[are_sharp].tolist()


def _propagator(linear: Linearisation, steps: int) -> Callable[[NDArray], NDArray]:
    """Return the map that follows a disturbance for some time steps."""

    def followed(disturbance: NDArray) -> NDArray:
        for _ in range(steps):
            power, disturbance = disturbance, np.zeros_like(disturbance)
            for weight in _CUBIC:
                power = linear.stepped(power)
                disturbance += weight * power
        return disturbance

    return followed


def _eigenpairs(
    linear: Linearisation,
    operator: Callable[[NDArray], NDArray],
    search: _Search,
    start: NDArray | None = None,
) -> list[_Eigenpair]:
    """Return the eigenpairs of largest modulus that Arnoldi's method finds for a map."""

    def mult(_: PETSc.Mat, before: PETSc.Vec, after: PETSc.Vec) -> None:
        after.array[:] = operator(before.array_r)

    local = len(linear.disturbance(linear.system.scale))
    sizes = local, linear.comm.allreduce(local)
    matrix = PETSc.Mat().createPython((sizes, sizes), SimpleNamespace(mult=mult), linear.comm)
    solver = SLEPc.EPS().create(linear.comm)
    solver.setOperators(matrix)
    solver.setProblemType(SLEPc.EPS.ProblemType.NHEP)
    solver.setDimensions(min(search.modes, sizes[1]), min(search.basis, sizes[1]))
    solver.setTolerances(search.tolerance, search.restarts)
    real, imaginary = matrix.createVecs()
    if start is not None:
        real.array[:] = start
        solver.setInitialSpace(real)
    solver.solve()
    pairs = []
    for number in range(solver.getConverged()):
        value = complex(solver.getEigenpair(number, real, imaginary))
        if abs(value) > 1e-13:  # What a boundary condition or a constraint forbids is no mode.
            vector = real.array_r + 1j * imaginary.array_r
            pairs.append(_Eigenpair(value, vector, solver.getErrorEstimate(number)))
    solver.destroy()
    matrix.destroy()
    return pairs


def _rate(linear: Linearisation, mode: NDArray) -> complex:
    """Return s from the Rayleigh quotient of S, whose eigenvalue is σ/(σ − s)."""
    image = linear.stepped(mode.real) + 0j
    if linear.norm(mode.imag):
        image += 1j * linear.stepped(mode.imag)
    return complex(linear.shift * (1 - linear.product(mode, mode) / linear.product(mode, image)))
