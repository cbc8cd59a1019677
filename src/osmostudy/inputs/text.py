"""YAML files, as editors on any system save them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes
from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from osmostudy.errors import InputError
from osmostudy.inputs.validation import Faults

MAX_FILE_BYTES, MAX_ENTRIES = 2**20, 20_000

# Latin-1 reads any bytes, so a comment in some other code page does no harm.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_COMMENT = re.compile(r"(?<!\S)#.*")
_SEPARATOR = re.compile(r"[,\[{]|[-:?]\s")
# YAML passes over these characters, which are for private use.
_HIDDEN = str.maketrans("[],", "\ue000\ue001\ue002")
_SHOWN = str.maketrans("\ue000\ue001\ue002", "[],")
_SQUARE = r"\[(?:[^][]|\[[^][]*\])*\]"
# An index or a vector within a formula, and a vector that begins one.
_WITHIN_A_FORMULA = re.compile(
    rf"(?:(?<=[\w)(*/\]])|(?<=[*/+(] )|(?<=[\w)\]] - )){_SQUARE}|{_SQUARE}(?= ?(?:[*/+'.)]|- ?\S))"
)
# A value that begins with MATLAB's handle, or holds the colon of Python's lambda or of C's choice.
_WITH_RESERVED_SIGNS = re.compile(
    r"^( *\w+: +)((?:@ ?\(|lambda x|[^'\"#\n\[{]*\? )[^#\n]*?) *(#.*)?$", re.M
)


def read_yaml(path: Path) -> dict[str, Any]:
    """Read a file as YAML 1.2, in which `1e-9` is a number and a repeated key an error."""
    try:
        text = decoded(read_bytes(path, MAX_FILE_BYTES, "is this the right file?"))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    data = parse_yaml(text, path)
    if not isinstance(data, dict):
        raise InputError(f"{path}: holds no settings; write 'key: value' lines")
    return data


def parse_yaml(text: str, source: object) -> Any:
    """Parse a text, once its size is checked: the parser is slow, and aliases multiply it."""
    too_many = InputError(
        f"{source}: holds more than the limit of {MAX_ENTRIES} values, counting what aliases "
        "repeat; split it"
    )
    if len(_SEPARATOR.findall(_COMMENT.sub("", text))) > MAX_ENTRIES:
        raise too_many
    yaml = YAML(typ="safe", pure=True)
    try:
        if (root := _composed(text)) is None:
            return None
        faults = Faults()
        if _size(root, {}, faults, source) > MAX_ENTRIES:
            raise too_many
        faults.report()
        return yaml.constructor.construct_document(root)
    except InputError:
        raise
    except Exception as error:  # beside YAMLError, ruamel lets assertions and key errors through
        problem = getattr(error, "problem", None) or f"cannot read {error}".splitlines()[0]
        raise InputError(
            f"{source}{_line(error)}: not valid YAML ({problem[:200]}); "
            "write 'key: value' lines, indented with spaces"
        ) from None


def _composed(text: str) -> Node | None:
    """Parse a file. One that is no YAML as it stands may still be, but for its formulas."""
    try:
        return YAML(typ="safe", pure=True).compose(text)
    except YAMLError as error:
        if (mended := hidden_from_yaml(text)) == text:
            raise
        try:
            return YAML(typ="safe", pure=True).compose(mended)
        except YAMLError as later:
            raise (error if _line(later) == _line(error) else later) from None


def _size(node: Node, sizes: dict[int, int], faults: Faults, source: object) -> int:
    """Count the values in a node, with aliases expanded. Repeated keys are found on the way."""
    if id(node) not in sizes:
        sizes[id(node)] = MAX_ENTRIES + 1  # in case it holds itself
        if getattr(node, "flow_style", False):
            _rejoin(node)
        if isinstance(node, ScalarNode):
            node.value = shown(node.value)
        children = node.value if isinstance(node, SequenceNode) else []
        if isinstance(node, MappingNode):
            faults.add(*_repeated_keys(node, source))
            children = [part for pair in node.value for part in pair]
        sizes[id(node)] = 1 + sum(_size(child, sizes, faults, source) for child in children)
    return sizes[id(node)]


def _rejoin(node: Node) -> None:
    """Join what YAML has cut at a comma between braces or brackets, such as `atan2(y, x)`."""
    is_mapping = isinstance(node, MappingNode)
    parts = [(v if v.value else k) for k, v in node.value] if is_mapping else node.value
    texts = [p.value if isinstance(p, ScalarNode) and not p.style else "" for p in parts]
    whole = []
    for run in runs(texts):
        has_values = is_mapping and any(v.value for _, v in node.value[run][1:])
        is_cut = all(texts[run]) and not has_values
        if is_cut and len(texts[run]) > 1:
            parts[run.start].value = ", ".join(texts[run])
        whole += node.value[run][: 1 if is_cut else None]
    node.value = whole


def _repeated_keys(mapping: MappingNode, source: object) -> Iterator[str]:
    """Find repeated keys, as ruamel's own check is off wherever there is a merge key."""
    seen = set()
    for key in (key for key, _ in mapping.value if isinstance(key, ScalarNode)):
        if key.value in seen:
            line = key.start_mark.line + 1
            yield f'{source}, line {line}: the key "{key.value[:80]}" is given twice; keep one'
        seen.add(key.value)


def _line(error: Exception) -> str:
    mark = getattr(error, "problem_mark", None)
    return f", line {mark.line + 1}" if mark else ""


def read_bytes(path: Path, most: int, cure: str) -> bytes:
    """Read a file, or give the `cure` for one that is too large. The caller names the file."""
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None
    if len(raw) > most:
        raise InputError(f"larger than the limit of {most // 2**20} MB; {cure}")
    return raw


def decoded(raw: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    # The library would by default reject a text that is full of signs, as a formula is. For the
    # same reason it may rank Windows-1252 above UTF-8, whose sequences never arise by chance.
    found = from_bytes(raw, cp_isolation=_ENCODINGS, threshold=100, preemptive_behaviour=False)
    best = max(found, key=lambda one: one.encoding == "utf_8" and one.multi_byte_usage > 0)
    return str(best).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def hidden_from_yaml(text: str) -> str:
    """Rewrite a file so that YAML reads each formula as text. `shown` undoes that for a value."""
    hidden = partial(_WITHIN_A_FORMULA.sub, lambda found: found[0].translate(_HIDDEN))
    text = "".join(hidden(line) if len(line) < 5000 else line for line in text.splitlines(True))
    return _WITH_RESERVED_SIGNS.sub(lambda f: f"""{f[1]}'{f[2].replace("'", "''")}'""", text)


def shown(value: str) -> str:
    return value.translate(_SHOWN)


def _opened(text: object) -> int:
    return sum(map(str(text).count, "([")) - sum(map(str(text).count, ")]"))


def runs(parts: Sequence[object]) -> list[slice]:
    """Find the parts that belong together. A bracket that is never closed joins nothing."""
    found, first, depth = [], 0, 0
    for at, part in enumerate(parts):
        if (depth := max(0, depth + _opened(part))) == 0:
            found.append(slice(first, first := at + 1))
    return [*found, *(slice(at, at + 1) for at in range(first, len(parts)))]


def _joined(parts: Sequence[Any]) -> Any:
    return parts[0] if len(parts) == 1 else ", ".join(map(str, parts))


def rejoined(cut: Any) -> Any:
    """Return a list or a mapping as it was meant, before YAML cut it at every comma."""
    if isinstance(cut, list):
        return [_joined(cut[run]) for run in runs(cut)]
    if isinstance(cut, dict):
        keys, parts = list(cut), [key if value is None else value for key, value in cut.items()]
        return {
            keys[run.start]: _joined([cut[keys[run.start]], *parts[run][1:]]) for run in runs(parts)
        }
    return cut


def within(text: str) -> Iterable[str] | None:
    """Return the parts of `(a, b)` or `[a, b]`, or None if the text is not one pair of brackets."""
    depths = list(accumulate(map(_opened, text)))
    if text[:1] + text[-1:] in ("()", "[]") and depths[-1] == 0 and all(depths[:-1]):
        return rejoined([part.strip() for part in text[1:-1].split(",")])
    return None
