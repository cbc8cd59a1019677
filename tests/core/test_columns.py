"""Each column is declared once, and no solve depends on what it is called."""

from collections import Counter

from osmostudy.inputs.shipped import PACKAGE
from osmostudy.presentation.table import labelled
from osmostudy.records.columns import Comparison, declarations, rows_of
from osmostudy.records.hashes import code_files
from osmostudy.subjects import NAMES

ROWS = [row for file in PACKAGE.glob("*/columns.csv") for row in rows_of(file.parent.name)]


def test_each_column_is_declared_once_and_other_rows_only_give_it_a_meaning():
    assert max(Counter(row.name for row in ROWS if row.type).values()) == 1
    for row in (row for row in ROWS if not row.type):
        assert row.name in declarations()
        assert [key for key, value in row._asdict().items() if value] == ["name", "meaning"]


def test_each_declaration_has_a_known_type_and_comparison():
    for row in declarations().values():
        assert row.type in ("text", "count", "real", "flag")
        assert row.compare in ("", *Comparison)


def test_a_heading_names_the_unit_that_its_values_are_in():
    drop, recovery = labelled("other_pressure_drop"), labelled("recovery")
    assert (drop.header, drop.show(2.5e5)) == ("pressure drop (bar)", "2.5")
    assert (recovery.header, recovery.show(0.45)) == ("recovery", "45.00%")


def test_no_jobs_hash_covers_a_label():
    hashed = code_files(*(f"{name}.job" for name in NAMES), "jobs.running")
    assert "columns.csv" not in {file.name for file in hashed}
