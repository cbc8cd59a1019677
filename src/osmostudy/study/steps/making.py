"""A step that makes a mesh, a table, a figure or a page, by calling one function."""

import json
import os
import shutil
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory
from typing import NamedTuple

from osmostudy.errors import OsmostudyError
from osmostudy.inputs.files import file_hash
from osmostudy.records.hashes import Checksum, code_files, code_hash, digest, package_hash
from osmostudy.records.receipts import receipt_of, write_files


class Recipe(NamedTuple):
    """The call `function(inputs, out, **options)`, which may write more files beside `out`."""

    function: str
    """The function's name, as in `osmostudy.paper.report.tables:write_convergence`."""
    inputs: list[Path]
    out: Path
    options: str
    """The keyword arguments, as JSON."""

    def hash(self, checksum: Checksum = file_hash) -> str:
        """Hash the call, the contents of its inputs, and the code that it runs."""
        names = (os.path.relpath(path, self.out.parent) for path in (self.out, *self.inputs))
        contents = map(checksum, self.inputs)
        return digest(self.function, self.options, *names, *contents, self._code_hash())

    def _code_hash(self) -> str:
        module = self.function.removeprefix("osmostudy.").partition(":")[0]
        # Whatever presents results may load any subject's report, and any template, by name.
        presents = any(file.parent.name == "presentation" for file in code_files(module))
        return package_hash() if presents else code_hash(module)

    def has_made(self, outputs: list[Path], checksum: Checksum = file_hash) -> bool:
        """Tell whether files are current. One that the user has edited since still counts."""
        planned = self.hash(checksum)

        def matches(path: Path) -> bool:
            receipt = receipt_of(path)
            return receipt.versions.get(checksum(path), receipt.recipe_hash) == planned

        return all(path.exists() and matches(path) for path in outputs)

    def run(self, results: Path) -> None:
        """Make the files in a scratch folder, and then put them in place with their receipts."""
        self._refuse_mixed_records()
        recipe_hash = self.hash()
        with TemporaryDirectory() as scratch:
            function = resolve_name(self.function)
            function(self.inputs, Path(scratch, self.out.name), **json.loads(self.options))
            made = sorted(Path(scratch).iterdir())
            copies = {self.out.with_name(f.name): partial(shutil.copyfile, f) for f in made}
            write_files(copies, recipe_hash=recipe_hash, root=results)

    def _refuse_mixed_records(self) -> None:
        """Keep records of two versions of one file, saved during the run, out of one table."""
        seen: dict[str, str] = {}
        for record in self.inputs:
            for name, checksum in receipt_of(record).read.items():
                if seen.setdefault(name, checksum) != checksum:
                    raise OsmostudyError(
                        f"{name}: was changed during the run, so {self.out} would mix the results "
                        "of two versions; run the study again"
                    )
