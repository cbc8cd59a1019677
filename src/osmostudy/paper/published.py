"""The paper's tables and figures, and the steps by which its tables were probably computed.

The steps are reconstructed from the published numbers. The authors have not confirmed them.
"""

import json
from typing import Any, NamedTuple

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import ELEMENT_KEYS
from osmostudy.problem.definition.parts import BrokenNorm
from osmostudy.problem.inputs import DomainName, ProblemJob

_BDM = ("bdm-k0", "bdm-k1", "bdm-k2")
_TH_P0, _TH_P1 = (
    tuple(f"th-p{k}-{kind}" for kind in ("skew", "incomplete", "sym")) for k in (0, 1)
)
_FINEST_SQUARE = 60


class PaperTable(NamedTuple):
    title: str
    domain: DomainName
    schemes: tuple[str, ...]


class PaperFigure(NamedTuple):
    title: str
    channels: tuple[str, ...]
    """The names of its channels in the shipped config."""


TABLES = {
    "paper-bdm-square": PaperTable("Divergence-conforming elements on the square", "square", _BDM),
    "paper-bdm-cube": PaperTable("Divergence-conforming elements on the cube", "cube", _BDM[:2]),
    "paper-cr-divfree-square": PaperTable(
        "Crouzeix–Raviart with interior penalty, on the square", "square", ("cr-divfree",)
    ),
    "paper-cr-divfree-cube": PaperTable(
        "Crouzeix–Raviart with interior penalty, on the cube", "cube", ("cr-divfree",)
    ),
    "paper-th-p0": PaperTable(
        "Taylor–Hood with a constant multiplier", "square", ("th-p0", *_TH_P0)
    ),
    "paper-th-p1": PaperTable("Taylor–Hood with a linear multiplier", "square", ("th-p1", *_TH_P1)),
    "paper-cr": PaperTable("Crouzeix–Raviart without stabilisation", "square", ("cr",)),
}
"""The convergence tables, by the target that remakes each."""
FIGURES = {
    "paper-single-membrane": PaperFigure("A channel with one membrane", ("single-membrane",)),
    "paper-double-membrane": PaperFigure("A channel between two membranes", ("double-membrane",)),
    "paper-spacer": PaperFigure(
        "A spacer on the membrane, at two speeds", ("spacer-slow", "spacer-fast")
    ),
}


class Step(NamedTuple):
    """One way in which the runs probably differed from the method that the paper describes."""

    name: str
    meaning: str
    schemes: tuple[str, ...] = ()
    """The schemes whose solves on the square it changes."""
    scheme_keys: tuple[tuple[str, str], ...] = ()
    problem_keys: tuple[tuple[str, str], ...] = ()


NORM = Step(
    "the norm of λ",
    "The exact λ is interpolated in a discontinuous space, and the norm is that of its interior "
    "penalty form (broken_norm).",
)
BDM_BOUNDARY = Step(
    "BDM's boundary",
    "Nitsche's terms set the whole velocity on the membrane (membrane_nitsche), and u·n is "
    "interpolated at points (boundary_flux). Newton's tolerance is 1e-12.",
    _BDM,
    scheme_keys=(("membrane_nitsche", "whole"), ("boundary_flux", "points")),
)
STEPS = (
    NORM,
    BDM_BOUNDARY,
    Step(
        "the stabilised stress",
        "The stabilisation keeps only the pressure of the stress (stabilised_stress).",
        _TH_P0 + _TH_P1,
        scheme_keys=(("stabilised_stress", "pressure"),),
    ),
    Step(
        "linear membrane data",
        "The data of the membrane's law are interpolated in P1 (membrane_data).",
        _TH_P1,
        problem_keys=(("membrane_data", "p1"),),
    ),
    Step(
        "quadratic sources",
        "The force, the salt's source, the traction and the salt's fluxes are interpolated in P2 "
        "(source_data).",
        _TH_P1,
        problem_keys=(("source_data", "p2"),),
    ),
)


def _has_the_papers_elements(job: ProblemJob) -> bool:
    name = job.scheme.name
    is_listed = any(job.domain == t.domain and name in t.schemes for t in TABLES.values())
    return is_listed and all(
        getattr(job.scheme, k) == getattr(CATALOGUE[name], k) for k in ELEMENT_KEYS
    )


def with_published_norm(job: ProblemJob) -> ProblemJob:
    """Return a job of the paper's tables with λ measured in both norms. The solve is the same."""
    if not _has_the_papers_elements(job):
        return job
    name = job.scheme.name
    norm = BrokenNorm(extra_degree=2 if name in _BDM else 1, penalty=50 if name in _TH_P0 else 20)
    return job.model_copy(update={"case": job.case.model_copy(update={"broken_norm": norm})})


def steps_of(job: ProblemJob) -> list[Step]:
    """Return the steps that change a job's solve. Beyond the paper's meshes, BDM is spared."""
    is_spared = job.scheme.name in _BDM and (job.divisions or 0) > _FINEST_SQUARE
    if job.domain != "square" or is_spared or not _has_the_papers_elements(job):
        return []
    return [step for step in STEPS if job.scheme.name in step.schemes]


def as_published(job: ProblemJob, without: Step | None = None) -> ProblemJob:
    """Return the job as the paper probably ran it, or else with one of the steps left out."""
    steps, job = [step for step in steps_of(job) if step != without], with_published_norm(job)
    solver: dict[str, Any] = {}
    if BDM_BOUNDARY in steps:
        solver["tolerance"] = min(job.solver.tolerance, 1e-12)  # the penalty magnifies a residual
        if (job.solver.linear, job.solver.nonlinear) == ("auto", "newton"):
            solver["linear"] = "iterative"  # which takes half as long on these meshes
    changes = {
        "scheme": {key: value for step in steps for key, value in step.scheme_keys},
        "case": {key: value for step in steps for key, value in step.problem_keys},
        "solver": solver,
    }
    parts = {part: getattr(job, part).model_copy(update=keys) for part, keys in changes.items()}
    return job.model_copy(update=parts | {"changes": without and left_out(without)})


def left_out(step: Step) -> str:
    """Return the `changes` of a record that was solved without a step."""
    return json.dumps({"without": step.name})
