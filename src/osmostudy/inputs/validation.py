"""Strict models, and messages that name the file, the key and the cure."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)

from osmostudy.errors import InputError
from osmostudy.inputs.plausible import UnusualValue, as_written, entries, is_bare

DECIMAL_COMMA = "a comma in a number is ambiguous: use a decimal point, and no separators"
type BoundaryName = Literal["inlet", "outlet", "wall", "membrane", "spacer", "symmetry"]


def suggestion(word: object, known: Iterable[str]) -> str:
    """Return what to write in place of an unknown word."""
    choices = list(known)
    typed = str(word)[:80].lower()
    # Only a slip of the hand: a name with another word in it is another quantity.
    near, words = get_close_matches(typed, choices, cutoff=0.8), set(typed.split("_"))
    close = [choice for choice in near if not set(choice.split("_")) < words]
    return f"did you mean '{close[0]}'?" if close else f"choose from {', '.join(choices)}"


def _plain_number(value: Any) -> Any:
    if isinstance(value, str) and "," in value:
        raise ValueError(f"'{value[:60]}': {DECIMAL_COMMA}")
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_plain_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_plain_number)]
Whole = Annotated[int, BeforeValidator(_plain_number)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_plain_number)]


def user_path(path: str | Path) -> Path:
    """Expand `~` for the home folder, as a shell does not inside a file or after `=`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises for an unknown user)


UserPath = Annotated[Path, AfterValidator(user_path)]

# Names become folders, Snakemake targets and wildcards.
NAME_PATTERN = r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}"
Name = Annotated[str, Field(pattern=f"^{NAME_PATTERN}$")]


def _in_lower_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


AnyCase = BeforeValidator(_in_lower_case)
"""The annotation of a choice among words, in any letter case."""


def spelt(words: Mapping[str, Any]) -> BeforeValidator:
    """Return the annotation of a choice that has several spellings, in any letter case."""
    return BeforeValidator(lambda v: words.get(v.strip().lower(), v) if isinstance(v, str) else v)


listed = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
"""The annotation of a list, of which one value may stand alone."""


def _each_once(values: list[Any]) -> list[Any]:
    if repeated := [value for at, value in enumerate(values) if value in values[:at]]:
        raise ValueError(f"{repeated[0]!r} is listed twice; keep one")
    return values


without_repeats = AfterValidator(_each_once)

_MOST_FAULTS = 50


class _Unknown(NamedTuple):
    """A stand-in for the value of an unknown key, which carries the cure to its fault."""

    cure: str


class Strict(BaseModel):
    """An immutable model that refuses unknown keys and non-finite numbers."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    elsewhere: ClassVar[dict[str, str]] = {}
    """The keys that people write here, and what to write instead."""

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:  # a heading whose entries are all commented out
            return {}
        if not isinstance(data, dict):
            return data
        unknown = [key for key in data if key not in cls.model_fields]
        known = {key: value for key, value in data.items() if key in cls.model_fields}
        return known | {str(key): _Unknown(cls._cure(key)) for key in unknown[:_MOST_FAULTS]}

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        refuse_any(self._faults())
        return self

    def _faults(self) -> Iterator[str]:
        """Yield what is wrong with the values together, once each is valid by itself."""
        yield from ()

    @classmethod
    def _cure(cls, key: object) -> str:
        if str(key)[:1].isdigit():  # between braces YAML splits 'x: 7,5 mm' at the comma
            return DECIMAL_COMMA
        return cls.elsewhere.get(str(key)) or suggestion(key, cls.model_fields)


@dataclass(frozen=True)
class _Spelling:
    texts: dict[str, str] = field(default_factory=dict, compare=False)
    values: dict[str, Any] = field(default_factory=dict, compare=False)


class InputFile(Strict):
    """A whole file. It remembers how its values were written, such as without a unit."""

    _spelling: _Spelling = _Spelling()

    @model_validator(mode="wrap")
    @classmethod
    def _remember_spelling(cls, data: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        model = handler(data)
        if isinstance(data, dict):
            quantities = {key: value for key, value, usual in entries(model) if usual}
            model._spelling = _Spelling(dict(as_written(data)), quantities)
        return model

    def written(self, key: str) -> str:
        """Return the text of a value, which is empty for a default. One may stand for a list."""
        texts = self._spelling.texts
        return texts.get(key) or texts.get(key.removesuffix(".0"), "")

    def is_bare(self, key: str) -> bool:
        return is_bare(self.written(key))

    def quantities_with_units(self) -> dict[str, str]:
        """Return the text of each quantity that was written with a unit, and is still that."""
        return {
            key: self.written(key)
            for key, value, usual in entries(self)
            if usual and self._spelling.values.get(key) == value
            if self.written(key) and not self.is_bare(key)
        }

    @property
    def has_units(self) -> bool:
        """Tell whether any quantity but a temperature was written with one."""
        return any("temperature" not in key for key in self.quantities_with_units())

    def unusual_values(self) -> Iterator[UnusualValue]:
        for key, value, usual in entries(self):
            if not (usual and isinstance(value, float)):
                continue
            if found := usual.judged(key, value, self.written(key)):
                yield found

    def likely_causes(self) -> list[str]:
        """Return what to say of every unusual value, beside an error that one may have caused."""
        return [one.message for one in self.unusual_values()]

    def implausible(self) -> list[str]:
        """Return a warning for each value that is clearly written, but unusual."""
        return [one.message for one in self.unusual_values() if not one.is_ambiguous]

    def idle_keys(self) -> Iterator[str]:
        """Yield dotted keys that this file may hold, though no result depends on them."""
        yield from ()


class Faults:
    """The faults of several checks, gathered so that one run reports them all."""

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}

    def add(self, *lines: str) -> None:
        self._lines |= dict.fromkeys(lines)
        if len(self._lines) > _MOST_FAULTS:
            self.report()

    @contextmanager
    def gathered(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(*str(error).splitlines())

    def report(self) -> None:
        if lines := list(self._lines):
            more = ["and more; mend these first"] if len(lines) > _MOST_FAULTS else []
            raise InputError("\n".join(lines[:_MOST_FAULTS] + more)) from None


def refuse_any(faults: Iterable[str]) -> None:
    """Raise all the faults that a model's validator finds, if it finds any."""
    if lines := list(islice(faults, _MOST_FAULTS)):
        raise ValueError("\n".join(lines))


def validated[M: BaseModel](model: type[M], data: Any, source: object) -> M:
    """Return `data` as a `model`, or raise an InputError with a line for each of its faults."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        faults = Faults()
        for fault in error.errors():
            faults.add(*(f"{source}: {line}" for line in _describe(fault)))
        faults.report()
        raise


def _describe(fault: Any) -> list[str]:
    # Parts in angle brackets name a branch of a union, not a key of the file.
    path = [str(part)[:80] for part in fault["loc"] if not str(part).startswith("<")]
    given = repr(fault["input"])[:60] if isinstance(fault["input"], str | float | int) else ""
    match fault["type"]:
        case "extra_forbidden":
            message = f"unknown key '{path.pop()}'; {fault['input'].cure}"
        case "value_error":
            message = str(fault["ctx"]["error"])
        case "missing":
            message = "is missing; add it"
        case "path_type":
            message = "expected the path of a file"
        case "model_type" | "dict_type":
            message = "expected 'key: value' entries here"
        case "string_pattern_mismatch" if NAME_PATTERN in fault["msg"]:
            is_target = path[0] not in ("channels", "problems", "spacers", "vessels")
            signs = "digits and '-'" if is_target else "digits, '-' and '_'"
            message = f"{given} is no usable name; use up to 64 letters, {signs}"
        case _:
            message = fault["msg"].removeprefix("Input ") + (f", not {given}" if given else "")
    return [f"{'.'.join(path)}: {line}" if path else line for line in message.splitlines()]


def keys_as_text(names: Any) -> Any:
    if not isinstance(names, dict):
        return names
    return {str(group).strip().lower(): kind for group, kind in names.items()}


Boundaries = Annotated[
    dict[str, Annotated[BoundaryName, AnyCase]],
    Field(max_length=1000),
    BeforeValidator(keys_as_text),
]
