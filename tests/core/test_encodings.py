"""A file gives the same text in each encoding that the manual names, whatever signs it holds."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from osmostudy.inputs.text import decoded

FILE = "fluid: {solute: NaCl, temperature: 25 °C}\ngeometry: {height: 700 µm}\n# "


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@given(st.text("abc 12^*()∂θπΔ∇²·−≈‖流量Давл±‰", max_size=200))
def test_unicode_is_never_taken_for_a_code_page(encoding, comment):
    assert decoded((FILE + comment).encode(encoding)) == FILE + comment


@given(st.lists(st.sampled_from(["m³/h", "µS/cm", "± 0.2", "35 ‰", "Débit", "–", "m²·h"])))
def test_windows_1252_keeps_the_signs_of_units(words):
    text = FILE + " ".join(words)
    assert decoded(text.encode("cp1252")) == text


def test_an_empty_file_is_an_empty_text():
    assert decoded(b"") == ""
