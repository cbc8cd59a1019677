"""A problem as it was understood, in the words of its file."""

from typing import Any

from osmostudy.problem.definition.case import ProblemCase

_ALWAYS = ("viscosity", "density", "diffusivity")


def echo(case: ProblemCase) -> str:
    """Describe a problem with a line for each key, and one for each entry of a nested section.

    The coefficients are shown even where they are the defaults. No other default is.
    """
    given = case.model_dump(mode="json", exclude_defaults=True)
    given |= case.model_dump(include=set(_ALWAYS))
    for name, scalar in case.scalars.items():
        given["scalars"][name] = {"diffusivity": scalar.diffusivity} | given["scalars"][name]
    lines = ["the input, as understood:"]
    for key in (key for key in ProblemCase.model_fields if key in given):
        if key in ("scalars", "regions", "boundaries", "outputs"):
            lines.append(f"  {key}:")
            lines += [f"    {name}: {_typed(entry)}" for name, entry in given[key].items()]
        else:
            lines.append(f"  {key}: {_typed(given[key])}")
    return "\n".join(lines)


def _typed(value: Any) -> str:
    """Return a value as it could stand on one line of the file."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_typed(part)}' for key, part in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_typed, value))}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)
