"""Writes the JSON schemas, and the tables of keys in the docs, from the config models."""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from osmostudy.channel import geometry
from osmostudy.channel import inputs as case
from osmostudy.inputs import solver
from osmostudy.paper.problem_file import ProblemCase
from osmostudy.physics.fluid import Fluid
from osmostudy.spacer import inputs as spacer
from osmostudy.spacer.shape import Shape
from osmostudy.study import inputs as study
from osmostudy.vessel import inputs as vessel

ROOT = Path(__file__).parents[1]
SCHEMAS = {
    "config": study.Study,
    "case": case.Case,
    "problem": ProblemCase,
    "spacer": spacer.SpacerCase,
    "vessel": vessel.VesselCase,
}
SECTIONS: dict[str, dict[str, type[BaseModel]]] = {
    "config/README.md": {
        "": study.Study,
        "schemes.NAME.": study.SchemeEntry,
        "solver.": solver.SolverSettings,
        "convergence.": study.Convergence,
        "expected_failures.": study.ExpectedFailures,
        "benchmark.": study.Benchmark,
        "channels.NAME.": study.ChannelEntry,
        "problems.NAME.": study.ProblemEntry,
        "spacers.NAME.": study.SpacerEntry,
        "vessels.NAME.": study.VesselEntry,
        "sweeps.NAME.": study.Sweep,
        "resources.": study.Resources,
    },
    "docs/cases.md": {
        "geometry.": geometry.Geometry,
        "geometry.spacers.N.": geometry.Spacer,
        "geometry.spacers.": geometry.Layout,
        "fluid.": Fluid,
        "membrane.": case.Membrane,
        "operation.": case.Operation,
        "numerics.": case.Numerics,
    },
    "docs/problems.md": {"": ProblemCase},
    "docs/spacers.md": {
        "spacer.": Shape,
        "operation.": spacer.Operation,
        "numerics.": spacer.Numerics,
    },
    "docs/vessels.md": {
        "element.": vessel.Element,
        "spacer.": vessel.Spacer,
        "membrane.": vessel.Membrane,
        "membrane.datasheet.": vessel.Datasheet,
        "operation.": vessel.Operation,
    },
}


def key_table(sections: dict[str, type[BaseModel]]) -> Iterator[str]:
    yield "| key | default | meaning |\n|---|---|---|"
    for prefix, model in sections.items():
        for name, field in model.model_fields.items():
            if not prefix and field.description is None:
                continue  # a heading, whose keys follow
            value = getattr(field.default, "name", field.default)
            if field.is_required():
                default = "required"
            elif field.default_factory or value is None:
                default = ""
            else:
                default = f"`{str(value).lower() if isinstance(value, bool) else value}`"
            meaning = " ".join((field.description or "").split())
            yield f"| `{prefix}{name}` | {default} | {meaning} |"


def generated() -> dict[Path, str]:
    files = {
        ROOT / f"workflow/schemas/{name}.schema.json": json.dumps(
            model.model_json_schema(), indent=2, ensure_ascii=False
        )
        + "\n"
        for name, model in SCHEMAS.items()
    }
    for name, sections in SECTIONS.items():
        before, _, after = re.split(
            r"(?<=<!-- keys -->\n)(.*)(?=<!-- /keys -->)",
            (ROOT / name).read_text(encoding="utf-8"),
            flags=re.S,
        )
        files[ROOT / name] = before + "\n".join(key_table(sections)) + "\n" + after
    return files


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
