"""The files that a study reads, at places within the archive, with the paths to them mended."""

import io
import os
import posixpath
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from osmostudy.inputs.text import read_yaml
from osmostudy.inputs.validation import user_path
from osmostudy.records.schemas import LAWS
from osmostudy.study.plan import Plan

RESULTS, RERUN = "results", "rerun"
_FOLDER = "inputs"


def _whole(path: Path) -> Path:
    return Path(os.path.normpath(path.absolute()))


def as_yaml(entries: Any) -> bytes:
    yaml, text = YAML(pure=True), io.BytesIO()
    yaml.width = 100
    yaml.dump(entries, text)
    return text.getvalue()


class Inputs:
    """The files that a study reads, each with its place in the archive.

    Those within the study's folder keep their layout. Each other folder gets a number.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, here = plan, Path.cwd()
        self.folders = {here: _FOLDER}
        """The place of each folder, from which those of its files follow."""
        self._places: dict[Path, str] = {}
        for file in map(_whole, plan.files_read()):
            root = next((folder for folder in self.folders if folder in file.parents), file.parent)
            place = self.folders.setdefault(root, f"{_FOLDER}-{len(self.folders) + 1}")
            self._places[file] = f"{place}/{file.relative_to(root).as_posix()}"

    def files(self) -> dict[str, bytes]:
        """Return each file as it is, or written anew if a path in it had to change."""
        contents = {place: file.read_bytes() for file, place in self._places.items()}
        for case in self._plan.case_files():
            entries = read_yaml(case)
            if (mended := self._mended(entries, case)) != entries:
                contents[self._places[_whole(case)]] = as_yaml(mended)
        return contents

    def records(self) -> dict[str, Path]:
        """Return the inputs that are earlier results, and so name their machine."""
        return {place: file for file, place in self._places.items() if file.name == LAWS}

    def config(self) -> dict[str, Any]:
        """Return the config for a rerun, without what belongs to one machine."""
        plan, config = self._plan, dict(self._plan.config)
        for section in (s for s in (*plan.jobs, "sweeps") if config.get(s)):
            entries = plan.entries(section)
            config[section] = {
                name: self._entry(given, entries[name].case)
                for name, given in config[section].items()
            }
        if schemes := config.get("schemes"):
            config["schemes"] = {name: self._scheme(name, given) for name, given in schemes.items()}
        if resources := config.get("resources"):
            config["resources"] = {
                key: value for key, value in resources.items() if key != "launcher"
            }
        return config | {"results": RERUN}

    def _scheme(self, name: str, given: Any) -> Any:
        if not (given and given.get("terms")):
            return given
        terms = self._plan.schemes[name].terms
        return given | {
            "terms": [f"{self._places[_whole(t.file)]}:{t.name}" for t in terms if t.file]
        }

    def _entry(self, given: Any, case: Path) -> Any:
        """Mend an entry. The paths in its `set` and `vary` are relative to its file."""
        if not isinstance(given, dict):
            return self._mended(given, None)
        return {
            key: self._mended(value, case if key in ("set", "vary") else None)
            for key, value in given.items()
        }

    def _mended(self, value: Any, within: Path | None) -> Any:
        """Mend each path to an input. It is relative to the file `within`, or else to the study."""
        if isinstance(value, dict):
            return {key: self._mended(item, within) for key, item in value.items()}
        if isinstance(value, list):
            return [self._mended(item, within) for item in value]
        if not isinstance(value, str) or "\0" in value or not value:
            return value
        named = _whole((within.parent if within else Path()) / user_path(value.replace("\\", "/")))
        # A vessel names the folder of a spacer's laws.
        place = self._places.get(named) or posixpath.dirname(self._places.get(named / LAWS, ""))
        if not place:
            return value
        return (
            posixpath.relpath(place, posixpath.dirname(self._places[_whole(within)]))
            if within
            else place
        )
