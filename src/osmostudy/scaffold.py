"""A study folder that runs outside the checkout."""

from pathlib import Path

from osmostudy.errors import InputError
from osmostudy.inputs.shipped import SHIPPED, SNAKEFILE
from osmostudy.records.atomic import check_writable, replacing

_GIT_ATTRIBUTES = b"# Files are known by their checksums, so git must keep line ends.\n* -text\n"


def init_study(folder: Path) -> None:
    """Write a Snakefile, configs, cases and profiles. No file that differs is overwritten."""
    files = {folder / "Snakefile": SNAKEFILE, folder / ".gitattributes": _GIT_ATTRIBUTES}
    for source in (*(SHIPPED / "config").rglob("*"), *(SHIPPED / "profiles").rglob("*")):
        if source.is_file():
            files[folder / source.relative_to(SHIPPED)] = source.read_bytes()
    if (folder / ".gitattributes").exists():  # as in a repository that the user has set up
        del files[folder / ".gitattributes"]
    for path, content in files.items():
        if path.exists() and (path.is_dir() or path.read_bytes() != content):
            raise InputError(f"{path}: exists already, and differs; choose an empty folder")
    check_writable(folder)
    with replacing(*files) as drafts:
        for draft, content in zip(drafts, files.values(), strict=True):
            draft.write_bytes(content)
