"""The note that says which config a folder of results was last run with.

A run never reads it to judge a result. `archive` and `compare` take from it the config, and which
files belong to the study.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, chdir, contextmanager
from itertools import product
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ValidationError
from pydantic_core import to_jsonable_python

from osmostudy.errors import InputError
from osmostudy.inputs.changes import merged
from osmostudy.inputs.files import absolute, within
from osmostudy.inputs.schemes import TERM_KEYS
from osmostudy.records.atomic import replacing
from osmostudy.records.receipts import HIDDEN
from osmostudy.records.schemas import SUMMARY
from osmostudy.study.plan import Plan
from osmostudy.study.steps.step import Step

_FILE = Path(HIDDEN, "last-run")


class LastRun(BaseModel):
    folder: Path
    """The folder in which Snakemake ran, as seen from the results."""
    config: dict[str, Any]
    records: list[str]
    """Each record that the config can make."""
    steps: list[Step]
    """The steps that runs with this config have asked for."""

    @classmethod
    def read(cls, results: Path) -> Self | None:
        try:
            return cls.model_validate_json((results / _FILE).read_bytes())
        except (OSError, ValidationError):
            return None

    @classmethod
    def note(cls, plan: Plan, steps: Iterable[Step]) -> None:
        """Note a run as it starts, with what earlier runs of the same config have made."""
        results = plan.study.results
        now = cls(
            folder=Path(os.path.relpath(Path.cwd(), results.resolve())),
            config=_config_of(plan),
            records=list(plan.records),
            steps=list(steps),
        )
        if (earlier := cls.read(results)) and earlier.has_config_of(plan):
            asked = {name for step in now.steps for name in step.outputs}
            others = (step for step in earlier.steps if asked.isdisjoint(step.outputs))
            now.steps += (step for step in others if (results / step.outputs[0]).exists())
        with replacing(results / _FILE) as (draft,):
            draft.write_text(now.model_dump_json(), encoding="utf-8")

    def has_config_of(self, plan: Plan) -> bool:
        return self.config == _config_of(plan)

    @contextmanager
    def planned(self, results: Path) -> Iterator[Plan]:
        """Plan the study again, in its own folder. If the results have left that, try this one."""
        results = absolute(results)

        def plan() -> Plan:
            config = self.config | {"results": within(results, Path()) or str(results)}
            return Plan(config, f"the config of {results}")

        with ExitStack() as there:
            try:
                there.enter_context(chdir(results.resolve() / self.folder))
                found = plan()
            except (InputError, OSError):
                there.close()
                found = plan()
            yield found

    def includes(self, name: str) -> bool:
        """Tell whether a file is a planned record, a step's output, or beside such a summary."""
        names = {name, Path(name).with_name(SUMMARY).as_posix()}
        outputs = (name for step in self.steps for name in step.outputs)
        return not names.isdisjoint([*self.records, *outputs])


def _config_of(plan: Plan) -> dict[str, Any]:
    """Return a plan's config as plain data, without the folder of the results, which may move."""
    # A term's file may have been found beside the config, which a later reader does not know.
    terms: dict[str, Any] = {}
    for (name, entry), key in product(plan.study.schemes.items(), TERM_KEYS):
        if getattr(entry, key):
            terms.setdefault(name, {})[key] = list(map(str, plan.schemes[name].terms_under(key)))
    config = merged(plan.config, {"schemes": terms} if terms else {})
    return to_jsonable_python({key: value for key, value in config.items() if key != "results"})
