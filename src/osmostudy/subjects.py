"""The one list of subjects. Each describes itself in its `subject.py`."""

from collections.abc import Collection, Iterator
from importlib import import_module
from pathlib import Path

from osmostudy.errors import InputError
from osmostudy.jobs.subject import Subject

NAMES = ("problem", "channel", "spacer", "vessel")


def subject_named(name: str) -> Subject:
    return import_module(f"osmostudy.{name}.subject").SUBJECT


def all_subjects() -> Iterator[Subject]:
    return map(subject_named, NAMES)


def subject_of_file(keys: Collection[str]) -> Subject:
    return max(all_subjects(), key=lambda subject: subject.likeness(keys))


def subject_of_record(columns: Collection[str], path: Path) -> Subject:
    if found := next((subject for subject in all_subjects() if subject.wrote(columns)), None):
        return found
    raise InputError(f"{path}: not the record of a solve by osmostudy; check the path")
