"""What each scheme of a study is, if it is not the catalogue's."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from osmostudy.inputs.catalogue import CATALOGUE
from osmostudy.inputs.schemes import ELEMENT_KEYS, Scheme
from osmostudy.paper import published
from osmostudy.presentation.findings import Tables

_AS_PUBLISHED = ("convergence_as_published", *published.TABLES)  # which the report explains
_NO_OPTIONS = {"name", "terms", "parameters", *ELEMENT_KEYS}


def descriptions(tables: Tables) -> dict[str, str]:
    """Return a few sentences for each. A sweep may have solved it in several versions."""
    versions = defaultdict[str, list[Scheme]](list)
    for name, table in tables.items():
        if name not in _AS_PUBLISHED and {"inputs", "error_u"} <= set(table):
            for text in table["inputs"].dropna().unique():
                scheme = Scheme(**json.loads(text)["scheme"])
                known = CATALOGUE.get(scheme.name)
                if not known or scheme not in (known, known.in_3d()):
                    versions[scheme.name].append(scheme)
    return {name: " ".join(_sentences(each)) for name, each in versions.items()}


def _sentences(versions: list[Scheme]) -> Iterator[str]:
    elements = (f"{key} {_either([getattr(v, key) for v in versions])}" for key in ELEMENT_KEYS)
    yield f"Elements: {', '.join(elements)}."
    values = defaultdict[str, list[Any]](list)
    for version in versions:
        options = version.model_dump(exclude_defaults=True, exclude=_NO_OPTIONS)
        for key, value in [*options.items(), *version.parameters.items()]:
            values[key].append(value)
    if values:
        yield f"Values: {', '.join(f'{key} = {_either(each)}' for key, each in values.items())}."
    for term in dict.fromkeys(term for version in versions for term in version.terms):
        kind = "term of the equations" if term.is_in_equation else "term"
        yield f"Its own {kind} {term}: {term.about}" if term.about else f"Its own {kind} is {term}."


def _either(values: list[Any]) -> str:
    shown = (f"{value:g}" if isinstance(value, float) else str(value) for value in values)
    return " or ".join(dict.fromkeys(shown))
