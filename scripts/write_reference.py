"""Writes the JSON schemas, the manual's tables of keys and columns, and its Python reference."""

import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

import pyarrow as pa
from pydantic import BaseModel

import osmostudy
from osmostudy.inputs.schemes import Scheme
from osmostudy.jobs.job import Entry
from osmostudy.measurements.records import FIT_COLUMNS, RUN_COLUMNS
from osmostudy.physics.fluid import Fluid
from osmostudy.problem.records import CONVERGENCE
from osmostudy.records.columns import declarations, declared, rows_of
from osmostudy.records.schemas import PROVENANCE
from osmostudy.study.archive.software import MANIFEST, manifest
from osmostudy.study.inputs import Study, SweepKeys
from osmostudy.subjects import all_subjects

ROOT = Path(__file__).parents[1]
_VARIANTS = {
    "other": "the same quantity for the other stream",
    "predicted": "that reading, as the fit predicts it",
    "textbook": "what [the textbook's Sherwood law](channel-method.md#a-cells-runs) gives for it",
    "steady": "that result for the steady solution. Where the status is `unstable` or "
    "`unresolved`, it stands only here, and its own column is empty",
}
"""What a column means whose name is that of another, after one of these prefixes."""


def _parts(hint: Any, key: str) -> Iterator[tuple[str, type[BaseModel]]]:
    """The sections that a key of this type may hold."""
    if inspect.isclass(hint) and issubclass(hint, BaseModel):
        yield key, hint
    else:
        key += {list: ".N", dict: ".NAME"}.get(getattr(hint, "__origin__", None), "")
        for inner in get_args(hint):
            yield from _parts(inner, key)


def _keys(model: type[BaseModel], prefix: str = "", known: Any = ()) -> Iterator[str]:
    """A row for each key, but for those of the `known` models and fields."""
    for name, field in model.model_fields.items():
        if name in known:
            continue
        if field.description:
            value = getattr(field.default, "name", field.default)
            default = f"`{str(value).lower() if isinstance(value, bool) else value}`"
            if field.is_required():
                default = "required"
            elif field.default_factory or value is None:
                default = ""
            yield f"| `{prefix}{name}` | {default} | {' '.join(field.description.split())} |"
        for key, part in _parts(field.annotation, prefix + name):
            if issubclass(part, Entry):
                own = SweepKeys if issubclass(part, SweepKeys) else part
                yield from _keys(own, f"{key}.", Entry.model_fields)
            elif part not in (Scheme, *known):
                yield from _keys(part, f"{key}.")


def _table(*rows: str) -> str:
    return "\n".join(["| key | default | meaning |", "|---|---|---|", *rows])


def _columns(package: str, records: Mapping[str, Iterable[pa.Field]], *known: pa.Field) -> str:
    """A table of the columns of some records, but for the `known` ones, which stand elsewhere."""
    meanings = {row.name: row.meaning for row in (*declarations().values(), *rows_of(package))}
    places: dict[str, list[str]] = {}
    for record, fields in records.items():
        for field in fields:
            if field.name not in {column.name for column in known}:
                places.setdefault(field.name, []).append(record)
    rows, variants = [["column", "in", "shown in", "meaning"]], {}
    for name, where in places.items():
        if (prefix := name.partition("_")[0]) in _VARIANTS:
            variants.setdefault(prefix, []).append((f"`{name}`", where))
        else:
            assert meanings[name], f"{package}/columns.csv gives no meaning for {name}"
            unit = "" if package == "problem" else declared(name).unit  # which has the user's units
            rows.append([f"`{name}`", ", ".join(where), unit, meanings[name]])
    for prefix, each in variants.items():
        where = dict.fromkeys(record for _, some in each for record in some)
        rows.append([", ".join(name for name, _ in each), ", ".join(where), "", _VARIANTS[prefix]])
    filled = [cells for cells in zip(*rows, strict=True) if any(cells[1:])]
    header, *lines = (f"| {' | '.join(row)} |" for row in zip(*filled, strict=True))
    return "\n".join([header, "|---" * len(filled) + "|", *lines])


def _tables_of_columns() -> Iterator[tuple[str, str, str]]:
    """Each table of columns, after its page and the name of its block there."""
    yield "outputs.md", "columns", _columns("problem", {"": CONVERGENCE}, *PROVENANCE)
    yield "outputs.md", "provenance", _columns("records", {"": PROVENANCE})
    fit = {"summary": FIT_COLUMNS, "runs": RUN_COLUMNS}
    yield "vessel-files.md", "fit", _columns("measurements", fit)
    for subject in (subject for subject in all_subjects() if subject.command and subject.manual):
        results = getattr(subject.module("results"), f"{subject.noun.capitalize()}Results")
        records = {
            name: [field for field in schema if field not in RUN_COLUMNS or name != "runs"]
            for name, schema in results.schemas.items()
        }
        yield subject.manual, "columns", _columns(subject.name, records, *PROVENANCE, *FIT_COLUMNS)


def _described(name: str) -> Iterator[str]:
    """A docstring in Google's style, as Markdown."""
    public = getattr(osmostudy, name)
    yield f"### `{name}`"
    if inspect.isfunction(public):
        plain = inspect.signature(public)
        bare = [p.replace(annotation=p.empty) for p in plain.parameters.values()]
        yield f"```python\nosmostudy.{name}{inspect.Signature(bare)}\n```"
    purpose, *sections = re.split(r"\n\n(\w+):\n", inspect.getdoc(public))
    yield purpose
    for title, indented in zip(sections[::2], sections[1::2], strict=True):
        text = textwrap.dedent(indented)
        if title == "Example":
            yield f"```python\n{text}\n```"
        elif title == "Returns":
            yield f"**Returns:** {text}"
        else:
            rows = re.sub(r"(?m)^(\w+): (.*)", r"| `\1` | \2 |", re.sub(r"\n +", " ", text))
            kind = "argument" if title == "Args" else "attribute"
            yield f"| {kind} | meaning |\n|---|---|\n{rows}"


def _filled(page: Path, **blocks: str) -> str:
    text = page.read_text(encoding="utf-8")
    for name, block in blocks.items():
        before, _, after = re.split(rf"(?s)(?<=<!-- {name} -->\n)(.*)(?=<!-- /{name} -->)", text)
        text = f"{before}{block}\n{after}"
    return text


def generated() -> dict[Path, str]:
    models = {"case" if s.noun == "channel" else s.noun: s.case for s in all_subjects()}
    files = {
        ROOT / f"workflow/schemas/{name}.schema.json": json.dumps(
            model.model_json_schema(), indent=2, ensure_ascii=False
        )
        + "\n"
        for name, model in (models | {"config": Study}).items()
    }
    files[MANIFEST] = manifest()
    names = sorted(set(osmostudy.__all__) - {"__version__"}, key=lambda n: (n[0].isupper(), n))
    pages = {
        "config/README.md": {"keys": _table(*_keys(Study)), "entry": _table(*_keys(Entry))},
        "docs/python.md": {"reference": "\n\n".join(part for n in names for part in _described(n))},
    }
    for subject in all_subjects():
        if subject.manual:  # the fluid's keys stand once, with those of channels
            known = [] if subject.noun == "channel" else [Fluid]
            pages[f"docs/{subject.manual}"] = {"keys": _table(*_keys(subject.case, known=known))}
    for page, block, table in _tables_of_columns():
        pages.setdefault(f"docs/{page}", {})[block] = table
    return files | {ROOT / page: _filled(ROOT / page, **blocks) for page, blocks in pages.items()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text, encoding="utf-8")
