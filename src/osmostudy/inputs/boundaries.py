"""The roles that a file gives to the groups of a mesh."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from osmostudy.inputs.validation import AnyCase

type BoundaryName = Literal["inlet", "outlet", "wall", "membrane", "spacer", "symmetry"]


def _keys_as_text(names: Any) -> Any:
    if not isinstance(names, dict):
        return names
    return {str(group).strip().lower(): kind for group, kind in names.items()}


Boundaries = Annotated[
    dict[str, Annotated[BoundaryName, AnyCase]],
    Field(max_length=1000),
    BeforeValidator(_keys_as_text),
]
