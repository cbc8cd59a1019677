"""The archive's contents, and its zip file."""

import hashlib
import json
import logging
import shlex
import zipfile
from collections.abc import Iterator
from contextlib import chdir
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup

from osmostudy.errors import InputError
from osmostudy.inputs.shipped import PACKAGE, SHIPPED, SNAKEFILE
from osmostudy.inputs.text import read_yaml
from osmostudy.presentation.display import templates
from osmostudy.records.atomic import check_writable, replacing
from osmostudy.records.schemas import SUMMARY
from osmostudy.runtime.machine import stack_name
from osmostudy.study.archive.inputs import RERUN, RESULTS, Inputs, as_yaml
from osmostudy.study.archive.privacy import Redactor
from osmostudy.study.comparison import result_files, software_of
from osmostudy.study.ledger import Ledger
from osmostudy.study.plan import Plan
from osmostudy.version import __version__

log = logging.getLogger(__name__)

_SOFTWARE = (
    "workflow config profiles envs scripts Makefile pyproject.toml README.md LICENSE CITATION.cff"
)
_AGAIN = "run the study again, with --force if Snakemake has nothing to do"


def write_archive(results: Path, out: Path, config: Path | None = None) -> int:
    """Write the archive, and return the number of its files."""
    if out.suffix.lower() != ".zip" or out.is_dir():
        raise InputError(f"{out}: an archive is a zip file; give a name that ends in .zip")
    results, found = results.absolute(), result_files(results)
    check_writable(out.parent)
    ledger = None if config else Ledger.read(results)
    if not (ledger or config):
        raise InputError(
            f"{results}: no finished run has noted its config there; {_AGAIN}, or name the config "
            "with --config"
        )
    with chdir(_folder_of(results, ledger)):
        plan = Plan(read_yaml(config), config) if config else _checked_plan(results, ledger)
        kept = list(_made_by(ledger, found)) if ledger else found
        if left_out := sorted(set(found) - set(kept)):
            log.warning(
                "%d files are left out, such as %s, as the last config has not made them; to "
                "keep them, %s",
                len(left_out),
                left_out[0],
                _AGAIN,
            )
        inputs = Inputs(plan)
        redactor = Redactor(inputs.folders | {results: RESULTS})
        files = {f"{RESULTS}/{name}": redactor.contents(results / name) for name in kept}
        given = inputs.files()
        given |= {name: redactor.contents(path) for name, path in inputs.records().items()}
        given["study.yaml"] = as_yaml(inputs.config())
    for line in redactor.left_in(
        (name, contents) for name, contents in given.items() if not name.endswith(".parquet")
    ):
        log.warning("%s", line)
    files |= given | dict(_software())
    files |= {
        "Snakefile": SNAKEFILE,
        "profiles/default/config.yaml": files["software/profiles/default/config.yaml"],
    }
    targets = ledger.targets if ledger else [name for name in kept if name.endswith(".html")]
    files["README.md"] = _page(results, targets, is_checked=bool(ledger))
    files["ro-crate-metadata.json"] = _crate(files)
    files["SHA256SUMS"] = "".join(
        f"{hashlib.sha256(contents).hexdigest()}  {name}\n"
        for name, contents in sorted(files.items())
    ).encode()
    with replacing(out) as (draft,), zipfile.ZipFile(draft, "w") as archive:
        for name, contents in sorted(files.items()):
            entry = zipfile.ZipInfo(name, datetime.now(UTC).timetuple()[:6])
            entry.external_attr = (0o100755 if contents.startswith(b"#!") else 0o100644) << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
    return len(files)


def _folder_of(results: Path, ledger: Ledger | None) -> Path:
    """Return where Snakemake ran. If the results have moved since, that is taken to be here."""
    if ledger and all(
        (results.resolve() / ledger.folder / path).exists() for path in ledger.inputs
    ):
        return folder if (folder := results.resolve() / ledger.folder).is_dir() else Path()
    return Path()


def _checked_plan(results: Path, ledger: Ledger | None) -> Plan:
    """Plan the study as it was run, unless its inputs or the solver have changed since."""
    assert ledger
    plan = Plan(ledger.config, f"the config of {results}")
    now = Ledger.of(plan)
    changed = [path for path, digest in now.inputs.items() if ledger.inputs.get(path) != digest]
    changed += ["osmostudy"] if now.code != ledger.code else []
    if changed:
        raise InputError(f"{changed[0]}: has changed since the results were made; {_AGAIN}")
    if lost := [name for name in ledger.outputs if not (results / name).exists()]:
        raise InputError(f"{results / lost[0]}: is missing; {_AGAIN}")
    return plan


def _made_by(ledger: Ledger, found: list[str]) -> Iterator[str]:
    """Yield the files that rules have named, and any that a solve has put beside its summary."""
    named = set(ledger.outputs)
    return (name for name in found if {name, Path(name).with_name(SUMMARY).as_posix()} & named)


def _software() -> Iterator[tuple[str, bytes]]:
    """Yield osmostudy's source with its locks, from which `make install` builds the same stack."""
    parts = {f"software/{name}": SHIPPED / name for name in _SOFTWARE.split()}
    parts |= {
        f"software/src/osmostudy/{part.name}": part for part in PACKAGE.iterdir() if part != SHIPPED
    }
    for place, part in parts.items():
        for file in part.rglob("*") if part.is_dir() else [part]:
            if file.is_file() and "__pycache__" not in file.parts:
                yield Path(place, file.relative_to(part)).as_posix(), file.read_bytes()
    installed = {f"{each.name}=={each.version}\n" for each in metadata.distributions()}
    yield "software/installed.txt", "".join(sorted(installed, key=str.lower)).encode()


def _page(results: Path, targets: list[str], *, is_checked: bool) -> bytes:
    template = templates().get_template("study/archive/README.md.j2")
    software = software_of(results)
    stacks = software.get("stack", {stack_name()})
    return template.render(
        software={key: ", ".join(sorted(values)) for key, values in software.items()},
        stack="wheels" if stacks == {"wheels"} else "conda",
        targets=Markup(shlex.join(f"{RERUN}/{target}" for target in targets)),
        version=__version__,
        is_checked=is_checked,
    ).encode()


def _crate(files: dict[str, bytes]) -> bytes:
    """Describe the contents as an RO-Crate, which repositories read."""
    parts = [
        {"@id": quote(name), "@type": "File", "contentSize": str(len(files[name]))}
        for name in sorted(files)
    ]
    specification = "https://w3id.org/ro/crate/1.1"
    about = {"@id": "ro-crate-metadata.json", "@type": "CreativeWork", "about": {"@id": "./"}}
    study = {
        "@id": "./",
        "@type": "Dataset",
        "name": f"A study made with osmostudy {__version__}",
        "description": "The inputs, results and software of a finite element study.",
        "datePublished": datetime.now(UTC).date().isoformat(),
        "license": "MIT for the software; for the data, as their depositor states.",
        "hasPart": [{"@id": part["@id"]} for part in parts],
    }
    graph = [about | {"conformsTo": {"@id": specification}}, study, *parts]
    return json.dumps({"@context": f"{specification}/context", "@graph": graph}, indent=1).encode()
