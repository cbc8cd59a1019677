"""Greek letters, accents and mathematical signs in a table's LaTeX."""

import shutil
import unicodedata

import pandas as pd
import pytest

from helpers import run
from osmostudy.inputs.layout import Layout
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.latex import latex_text
from osmostudy.presentation.table import Column, View


def letters(first, last):
    return "".join(sign for sign in map(chr, range(first, last + 1)) if sign.isalpha())


GREEK = letters(0x386, 0x3CE) + "ϐϑϒϕϖϰϱϴϵµ\N{OHM SIGN}𝜃𝛀"
# Western and central Europe's letters, then Romanian and Vietnamese. Kra has no glyph.
LATIN = letters(0xC0, 0x17F).replace("ĸ", "") + "șțȘȚơưƠƯ" + letters(0x1EA0, 0x1EF9)
SIGNS = "≤≥≠≈≡∝≲±×÷·∇∂∞√∫∑∈∉⊂∪∀→⇒⟨⟩‖ℝℓ°℃‰½′⁰¹²³⁴⁹⁻⁺ⁿ₀₁₉ₕ—"
TYPESET = GREEK + LATIN + SIGNS


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("Ω Γ ξ Α ο", r"$\Omega$ $\Gamma$ $\xi$ $\mathrm{A}$ $o$"),
        ("ε ϵ φ ϕ ς µ", r"$\varepsilon$ $\epsilon$ $\varphi$ $\phi$ $\varsigma$ $\mu$"),
        ("Babuška, Łukasz, Erdős", r"Babu\v{s}ka, \L{}ukasz, Erd\H{o}s"),
        ("Martínez, Nédélec, François", r"Mart\'{\i}nez, N\'{e}d\'{e}lec, Fran\c{c}ois"),
        ("θ\u0304 ≠ ∂Ω", r"$\bar{\theta}$ $\not=$ $\partial$$\Omega$"),
        ("ễ", r"$\tilde{\hat{\mbox{e}}}$"),
        ("10⁻⁶ u₁", "10$^{-}$$^{6}$ u$_{1}$"),
        ("水", "(U+6C34)"),
        ("＼x ％", r"\textbackslash{}x \%"),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_text_is_typeset(text, latex, form):
    assert latex_text(unicodedata.normalize(form, text)) == latex


def test_no_letter_or_common_sign_is_left_as_a_code():
    assert [sign for sign in TYPESET if "U+" in latex_text(sign)] == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_paper_with_only_booktabs_has_every_glyph(tmp_path):
    lines = [" ".join(TYPESET[at : at + 12]) for at in range(0, len(TYPESET), 12)]
    frame = pd.DataFrame({"left": lines[::2]}).join(pd.Series(lines[1::2], name="right"))
    columns = Column("left", "Ω"), Column("right", "Wałęsa")
    view, layout = View("", columns, in_print=columns), Layout(caption=" ".join(TYPESET))
    write_table(frame, view, tmp_path / "table", layout)
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}"
        r"\begin{document}\listoftables\input{table}\end{document}"
    )
    for _ in range(2):  # the second run reads the caption back, for the list of tables
        run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"], cwd=tmp_path)
    assert b"Missing character" not in (tmp_path / "paper.log").read_bytes()
