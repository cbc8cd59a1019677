"""The one kind of job that only the paper has: the timing of the first Newton step."""

from dataclasses import replace
from typing import ClassVar

import pyarrow as pa

from osmostudy.problem import subject as problem
from osmostudy.problem.inputs import ProblemJob
from osmostudy.records.schemas import PROVENANCE, stored

FIRST_STEP = pa.schema(stored("scheme dofs nonzeros assembly_s solve_s") + PROVENANCE)


class FirstStepJob(ProblemJob):
    """A job that stops after the first Newton step, which the paper's 3D benchmark times."""

    subject: ClassVar = "paper"


SUBJECT = replace(problem.SUBJECT, job=FirstStepJob, schema=FIRST_STEP)
