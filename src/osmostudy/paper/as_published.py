"""Where the paper's tables were run otherwise than it prints. docs/method.md has the evidence."""

from osmostudy.paper.inputs import PaperJob
from osmostudy.paper.problem_file import ProblemCase

STABILISED = [f"th-p{k}-{kind}" for k in (0, 1) for kind in ("skew", "incomplete", "sym")]


def as_published(job: PaperJob) -> PaperJob | None:
    """None if the job already has the paper's set-up."""
    if job.domain != "square" or job.scheme.name not in STABILISED:
        return None
    scheme = job.scheme.model_copy(update={"stabilised_stress": "pressure"})
    problem = ProblemCase(membrane_data="p1" if scheme.name.startswith("th-p1") else "exact")
    return job.model_copy(update={"scheme": scheme, "case": problem})
