"""The archive's zip file. It is written file by file, so its size does not matter."""

import hashlib
import io
import json
import shlex
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from markupsafe import Markup

from osmostudy.errors import InputError
from osmostudy.inputs.files import absolute
from osmostudy.inputs.shipped import SNAKEFILE
from osmostudy.inputs.text import read_yaml
from osmostudy.presentation.display import templates
from osmostudy.records.atomic import check_writable, replacing
from osmostudy.records.schemas import LAWS
from osmostudy.runtime.machine import stack_name
from osmostudy.study.archive import selection
from osmostudy.study.archive.inputs import RERUN, RESULTS, Inputs, as_yaml
from osmostudy.study.archive.privacy import PrivateText
from osmostudy.study.archive.scrubbing import Scrubber, chunks_of, hosts_in
from osmostudy.study.archive.software import software_files
from osmostudy.study.last_run import LastRun
from osmostudy.study.plan import Plan
from osmostudy.study.result_files import result_files, software_of
from osmostudy.version import __version__

_CRATE, _PROFILE = "ro-crate-metadata.json", "profiles/default/config.yaml"
_TITLE = "A study made with osmostudy"


def write_archive(
    results: Path, out: Path, config: Path | None = None, allowed: Collection[str] = ()
) -> int:
    """Write the archive, and return the number of its files.

    Args:
        results: The study's folder of results.
        out: The zip file.
        config: The study's config, for results of an earlier release.
        allowed: Names and paths that the archive may hold, though they look private.
    """
    _check_out(out)
    result_files(results)  # which refuses any other folder
    last_run, out = LastRun.read(results), absolute(out)
    if config:
        planned: Any = nullcontext(Plan(read_yaml(config) | {"results": results}, config))
    elif last_run:
        planned = last_run.planned(results)
    else:
        raise InputError(
            f"{results}: no run has noted its config there; run the study again, or name the "
            "config with --config"
        )
    with planned as plan:
        if last_run and config and not last_run.has_config_of(plan):
            raise InputError(
                f"{config}: is not the config that {results} was last run with; drop --config"
            )
        if last_run:
            chosen = selection.of_the_last_run(plan, last_run)
        else:
            chosen = selection.of_the_whole_folder(plan)
        with replacing(out) as (draft,), zipfile.ZipFile(draft, "w") as file:
            _fill(archive := _Archive(file), plan, chosen, allowed)
    return len(archive.sizes)


def _check_out(out: Path) -> None:
    if out.suffix.lower() != ".zip" or out.is_dir():
        raise InputError(f"{out}: an archive is a zip file; give a name that ends in .zip")
    if out.exists() and not _is_our_archive(out):
        raise InputError(f"{out}: exists, and is no archive of a study; give another name")
    check_writable(out.parent)


def _is_our_archive(path: Path) -> bool:
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(path) as file:
        return _TITLE.encode() in file.read(_CRATE)
    return False


class _Member(io.RawIOBase):
    """A file in the archive, which counts and hashes what is written to it."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self.size, self.checksum = stream, 0, hashlib.sha256()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self.checksum.update(data)
        self.size += (count := self._stream.write(data))
        return count


class _Archive:
    def __init__(self, file: zipfile.ZipFile) -> None:
        self._file, self.sizes, self.checksums = file, dict[str, int](), dict[str, str]()

    @contextmanager
    def member(self, name: str, mode: int = 0o644) -> Iterator[Any]:
        entry = zipfile.ZipInfo(name, datetime.now(UTC).timetuple()[:6])
        entry.external_attr, entry.compress_type = (0o100000 | mode) << 16, zipfile.ZIP_DEFLATED
        with self._file.open(entry, "w", force_zip64=True) as stream:
            yield (member := _Member(stream))
        self.sizes[name], self.checksums[name] = member.size, member.checksum.hexdigest()

    def add(self, name: str, contents: bytes) -> None:
        with self.member(name, 0o755 if contents.startswith(b"#!") else 0o644) as member:
            member.write(contents)


def _fill(
    archive: _Archive, plan: Plan, chosen: selection.Selection, allowed: Collection[str]
) -> None:
    results, inputs = plan.study.results, Inputs(plan, chosen.files)
    records = [results / name for name in chosen.files if name.endswith(".parquet")]
    places = inputs.folders | {absolute(results): RESULTS}
    private = PrivateText(list(places), hosts_in(records), allowed)
    scrubber = Scrubber(places, private.refuse_paths)

    config = as_yaml(inputs.config())
    private.refuse_names_and_paths("the config", [config])
    archive.add("study.yaml", config)
    for place, (file, rewritten) in inputs.files().items():
        private.refuse_names_and_paths(f"the name of {file}", [place.encode()])
        with archive.member(place) as member:
            if file.name == LAWS:  # an earlier result, which names its machine
                scrubber.copy(file, member)
                continue
            private.refuse_names_and_paths(file, [rewritten] if rewritten else chunks_of(file))
            member.writelines([rewritten] if rewritten else chunks_of(file))
    for name in chosen.files:
        with archive.member(f"{RESULTS}/{name}") as member:
            scrubber.copy(results / name, member)
    for name, contents in software_files():
        private.refuse_paths(name, contents.decode(errors="replace"))
        archive.add(f"software/{name}", contents)
        if name == _PROFILE:
            archive.add(name, contents)
    archive.add("Snakefile", SNAKEFILE)
    archive.add("README.md", _page(records, chosen))
    archive.add(_CRATE, _crate(archive.sizes))
    lines = (f"{checksum}  {name}\n" for name, checksum in sorted(archive.checksums.items()))
    archive.add("SHA256SUMS", "".join(lines).encode())


def _page(records: list[Path], chosen: selection.Selection) -> bytes:
    template = templates().get_template("study/archive/README.md.j2")
    software = software_of(records)
    stacks = software.get("stack", {stack_name()})
    return template.render(
        software={key: ", ".join(sorted(values)) for key, values in software.items()},
        stack="wheels" if stacks == {"wheels"} else "conda",
        targets=Markup(shlex.join(f"{RERUN}/{target}" for target in chosen.targets)),
        version=__version__,
        is_checked=chosen.is_checked,
    ).encode()


def _crate(sizes: dict[str, int]) -> bytes:
    """Describe the contents as an RO-Crate, which repositories read."""
    parts = [
        {"@id": quote(name), "@type": "File", "contentSize": str(sizes[name])}
        for name in sorted(sizes)
    ]
    specification = "https://w3id.org/ro/crate/1.1"
    about = {"@id": _CRATE, "@type": "CreativeWork", "about": {"@id": "./"}}
    study = {
        "@id": "./",
        "@type": "Dataset",
        "name": f"{_TITLE} {__version__}",
        "description": "The inputs, results and software of a finite element study.",
        "datePublished": datetime.now(UTC).date().isoformat(),
        "license": "MIT for the software; for the data, as their depositor states.",
        "hasPart": [{"@id": part["@id"]} for part in parts],
    }
    graph = [about | {"conformsTo": {"@id": specification}}, study, *parts]
    return json.dumps({"@context": f"{specification}/context", "@graph": graph}, indent=1).encode()
