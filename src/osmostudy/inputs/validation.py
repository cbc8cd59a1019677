"""Strict models, and messages that name the file, the key and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from osmostudy.errors import InputError

DECIMAL_COMMA = "a comma in a number is ambiguous: use a decimal point, and no separators"


def suggestion(word: object, known: Iterable[str]) -> str:
    """What to write in place of an unknown word."""
    choices = list(known)
    close = get_close_matches(str(word).lower(), choices, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"


def _plain_number(value: Any) -> Any:
    if isinstance(value, str) and "," in value:
        raise ValueError(f"'{value}': {DECIMAL_COMMA}")
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_plain_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_plain_number)]
Whole = Annotated[int, BeforeValidator(_plain_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_plain_number)]

# Names become folders, Snakemake targets and wildcards.
NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]


class Strict(BaseModel):
    """An immutable model that refuses unknown keys and non-finite numbers."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:  # a heading whose entries are all commented out
            return {}
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                # Between braces YAML splits 'x: 7,5 mm' at the comma.
                split = str(key)[:1].isdigit()
                cure = DECIMAL_COMMA if split else suggestion(key, cls.model_fields)
                raise ValueError(f"unknown key '{key}'; {cure}")
        return data


def validated[M: BaseModel](model: type[M], data: Any, source: object) -> M:
    """`data` as a `model`, or an InputError with one line for each fault found in `source`."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = [f"{source}: {_describe(fault)}" for fault in error.errors()[:10]]
        raise InputError("\n".join(faults)) from None


def _describe(fault: Any) -> str:
    # Parts in angle brackets name a branch of a union, not a key of the file.
    key = ".".join(str(part) for part in fault["loc"] if not str(part).startswith("<"))
    given = repr(fault["input"])[:60] if isinstance(fault["input"], str | float | int) else ""
    match fault["type"]:
        case "value_error":
            message = str(fault["ctx"]["error"])
        case "missing":
            message = "is missing; add it"
        case "path_type":
            message = "expected the path of a file"
        case "model_type" | "dict_type":
            message = "expected 'key: value' entries here"
        case "string_pattern_mismatch" if NAME_PATTERN in fault["msg"]:
            message = f"{given} is no usable name; use up to 64 letters, digits, '-' and '_'"
        case _:
            message = fault["msg"].removeprefix("Input ") + (f", not {given}" if given else "")
    return f"{key}: {message}" if key else message
