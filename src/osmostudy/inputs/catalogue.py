"""The catalogue of schemes. A scheme is one row of data."""

from collections.abc import Mapping
from typing import Any

from osmostudy.errors import InputError
from osmostudy.inputs.schemes import Scheme
from osmostudy.inputs.validation import suggestion


def _row(name: str, u: str, p: str, multiplier: str | None, salt: str, **terms: Any) -> Scheme:
    return Scheme(name=name, velocity=u, pressure=p, multiplier=multiplier, salt=salt, **terms)


def _bdm(k: int, suffix: str, multiplier_degree: int, **terms: Any) -> Scheme:
    u, p, multiplier, salt = f"BDM{k + 1}", f"DG{k}", f"DG{multiplier_degree}", f"P{k + 1}"
    penalties = {"penalty": 10 * (k + 1) ** 2, "penalty_3d": 10 * (k + 2)}
    terms |= {"interior_penalty": True, **penalties}
    return _row(f"bdm-k{k}{suffix}", u, p, multiplier, salt, **terms)


def _raviart_thomas(k: int) -> Scheme:
    return _bdm(k, "", k).changed("", name=f"rt-k{k}", velocity=f"RT{k + 1}", salt=f"P{k}")


def _conforming(family: str, u: str, p: str, salt: str) -> list[Scheme]:
    deltas = {"": None, "-skew": -1, "-incomplete": 0, "-sym": 1}
    return [
        _row(f"{family}-p{degree}{suffix}", u, p, f"DG{degree}", salt, delta=delta)
        for degree in (0, 1)
        for suffix, delta in deltas.items()
    ]


_ROWS = [
    *(_bdm(k, "", multiplier_degree=k) for k in range(3)),
    *(_bdm(k, "-exact", multiplier_degree=k + 1) for k in range(3)),
    *(_bdm(k, "-projected", multiplier_degree=k, projected_jumps=True) for k in range(3)),
    _row("cr-divfree", "CR1", "DG0", "DG0", "P1", interior_penalty=True, penalty=15, penalty_3d=20),
    _row("cr", "CR1", "DG0", "DG0", "P1"),
    *_conforming("th", "P2", "P1", "P2"),
    _row("th-nitsche", "P2", "P1", None, "P2", penalty=40),
    *_conforming("mini", "P1+bubble", "P1", "P1"),
    *_conforming("p2b", "P2+bubble", "DG1", "P2"),
    *map(_raviart_thomas, (1, 2)),
    _row(
        *("sv", "P2", "DG1", "P2", "P2"),
        **{"velocity_3d": "P3", "pressure_3d": "DG2", "multiplier_3d": "P3", "salt_3d": "P3"},
        barycentric=True,
        # For a membrane that follows no axis. The split cells are thin.
        penalty=150,
        penalty_3d=600,
    ),
]
CATALOGUE: Mapping[str, Scheme] = {scheme.name: scheme for scheme in _ROWS}


def find_scheme(name: str, source: object, known: Mapping[str, Scheme] = CATALOGUE) -> Scheme:
    """Return the scheme called `name`, which `source` asked for."""
    name = name if name in known else name.lower()
    if name not in known:
        raise InputError(f"{source}: unknown scheme '{name}'; {suggestion(name, known)}")
    return known[name]
