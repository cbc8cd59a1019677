"""The paper's problem on the unit cube, in NGSolve: what both peers share.

They run in an environment of their own, on one thread, and print their figures as a line of JSON.
"""

import json
import resource
from typing import Any

import meshio
import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve import CF, Grad, InnerProduct, cos, ds, dx, exp, grad, pi, sin, x, y, z
from numpy.typing import NDArray

ng.SetNumThreads(1)


def gradient(f: CF) -> CF:
    """Of a scalar, or of each component of a vector."""
    if f.dim == 1:
        return CF(tuple(f.Diff(axis) for axis in (x, y, z)))
    return CF(tuple(gradient(f[i]) for i in range(3)), dims=(3, 3))


def divergence(f: CF) -> CF:
    return sum(f[i].Diff(axis) for i, axis in enumerate((x, y, z)))


N = ng.specialcf.normal(3)
U = CF((sin(pi * z) * cos(pi * y), -cos(pi * x) * sin(pi * z), sin(pi * x) * cos(pi * y)))
P, THETA = sin(x * x + y * y + z * z), exp(-x * y * z)
LAPLACIAN = CF(tuple(divergence(gradient(U[i])) for i in range(3)))
FORCE = gradient(U) * U + gradient(P) - LAPLACIAN
TRACTION = gradient(U) * N - P * N


def tangential(a: CF) -> CF:
    return a - (a * N) * N


def read_mesh(path: str) -> ng.Mesh:
    """With its sides named by their position."""
    data = meshio.read(path, "gmsh")
    points, cells = data.points, data.cells_dict["tetra"].astype(np.int32)
    is_flipped = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) > 0
    cells[is_flipped] = cells[is_flipped][:, [0, 1, 3, 2]]
    faces = cells[:, [[1, 3, 2], [0, 2, 3], [0, 3, 1], [0, 1, 2]]].reshape(-1, 3)

    def on(axis: int, value: float) -> NDArray:
        return (abs(points[faces, axis] - value) < 1e-10).all(axis=1)

    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(points)
    mesh.AddElements(dim=3, index=mesh.AddRegion("fluid", dim=3), data=cells)
    sides = {"inlet": on(0, 0), "outlet": on(0, 1), "membrane": on(2, 0)}
    for name, chosen in (sides | {"wall": on(1, 0) | on(1, 1) | on(2, 1)}).items():
        mesh.AddElements(dim=2, index=mesh.AddRegion(name, dim=2), data=faces[chosen])
    return ng.Mesh(mesh)


def bilinear(trial: Any, test: Any, terms: Any, **flags: Any) -> ng.BilinearForm:
    if trial is test:
        form = ng.BilinearForm(trial, **flags)
    else:
        form = ng.BilinearForm(trialspace=trial, testspace=test)
    form += terms.Compile()
    return form


def load(space: Any, terms: Any) -> Any:
    form = ng.LinearForm(space)
    form += terms.Compile()
    return form.Assemble().vec


def membrane_load(space: Any) -> Any:
    """Of the law u·n + θ = u_exact·n + θ_exact."""
    return load(space, (U * N + THETA) * space.TestFunction() * ds("membrane", bonus_intorder=4))


def salt_load(space: Any) -> Any:
    tau, flux = space.TestFunction(), THETA * U - gradient(THETA)
    return load(
        space,
        divergence(flux) * tau * dx(bonus_intorder=2)
        + gradient(THETA) * N * tau * ds("outlet", bonus_intorder=2)
        - flux * N * tau * ds("wall|membrane", bonus_intorder=2),
    )


def report(u: CF, p: CF, theta: CF, degree: int, **figures: float) -> None:
    """The velocity's error is without its jumps, so only those of p and θ compare with ours."""
    figures["peak_mb"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    def norm(*errors: CF) -> float:
        squares = (InnerProduct(e, e).Compile() for e in errors)
        return sum(ng.Integrate(s, u.space.mesh, order=2 * degree + 4) for s in squares) ** 0.5

    figures["error_u_without_jumps"] = norm(u - U, Grad(u) - gradient(U))
    figures["error_p"] = norm(p - P)
    figures["error_theta"] = norm(theta - THETA, grad(theta) - gradient(THETA))
    print(json.dumps(figures))
