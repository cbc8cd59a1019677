"""Mathematics in a caption, which must be able to do nothing else."""

import random
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from helpers import ROOT, run
from osmostudy.errors import InputError
from osmostudy.inputs.layout import Layout
from osmostudy.inputs.mathematics import ALLOWED, text_and_formulas
from osmostudy.inputs.validation import validated
from osmostudy.presentation.display import templates
from osmostudy.presentation.formats import write_table
from osmostudy.presentation.table import Column, View
from osmostudy.study.archive.scrubbing import Scrubber

CAPTION = r"5 % <b> of $\|u - u_h\|_{1,Ω} \leq \alpha h^2$ for \$1"


def written(folder, **layout):
    """The table's LaTeX, its Markdown, and its part of the report's page."""
    columns, path = (Column("a", "a"),), folder / "table.parquet"
    view = View("Title", columns, in_print=columns)
    write_table(pd.DataFrame({"a": [1]}), view, path, Layout(**layout))
    page = '{% from "presentation/parts.html.j2" import data %}{{ data(path) }}'
    texts = (path.with_suffix(kind).read_text(encoding="utf-8") for kind in (".tex", ".md"))
    return *texts, templates().from_string(page).render(path=path)


def test_a_caption_is_text_unless_its_author_asks(tmp_path):
    latex, markdown, page = written(tmp_path, caption=r"$x^2$ \input{a} <b>")
    assert r"\caption{\$x\textasciicircum{}2\$ \textbackslash{}input\{a\} $<$b$>$}" in latex
    assert r"\$x^2\$ \\input{a} \<b\>" in markdown
    assert r"$x^2$ \input{a} &lt;b&gt;" in page
    assert "Caption" not in "".join(written(tmp_path))


def test_formulas_are_mathematics_in_each_format_and_the_rest_is_text(tmp_path):
    latex, markdown, page = written(tmp_path, caption=CAPTION, math=True)
    formula = r"$\|u-u_{h}\|_{1,\Omega}\le\alpha h^{2}$"
    assert rf"\caption{{5 \% $<$b$>$ of {formula} for \$1}}" in latex
    assert rf"5 % \<b\> of {formula} for \$1" in markdown
    assert "5 % &lt;b&gt; of <math>" in page and "</math> for $1" in page
    assert "<mi>α</mi><msup><mi>h</mi><mn>2</mn></msup>" in page


def test_a_formula_makes_no_tag_and_no_link_in_markdown(tmp_path):
    markdown = written(tmp_path, caption="$<b>[a](b)$", math=True)[1]
    assert "<b" not in markdown and "](" not in markdown


@pytest.mark.parametrize(
    ("caption", "error"),
    [
        (r"$\input{a}$", r"\input is not a command that a caption may use"),
        (r"$\frac{\write1{a}}{2}$", r"\write is not a command"),
        (r"$\csname a\endcsname$", r"\csname is not a command"),
        (r"\input{a} $x$", r"\input stands outside a formula"),
        (r"$\text{\input{a}}$", "take plain words"),
        ("$^^5cinput a$", "^ lacks what it applies to"),
        (r"$\alpa$", r"did you mean \alpha?"),
        ("$x}$", "'}' cannot stand there"),
        ("$5%$", r"write \% for that sign"),
        ("${x$", "a } is missing"),
        ("$x", "is not closed"),
        ("$$x$$", "is empty"),
        ("$x^2^3$", "a second ^"),
        (r"$\left( x$", r"\right is missing"),
        ("$" + "{" * 900 + "$", "nest over 20 deep"),
        (None, "write a caption, or drop math"),
    ],
)
def test_anything_else_is_refused(caption, error):
    with pytest.raises(InputError, match=f"study.yaml.*{re.escape(error)}"):
        validated(Layout, {"caption": caption, "math": True}, "study.yaml")


def test_the_manual_lists_the_commands():
    table = (ROOT / "docs/figures.md").read_text(encoding="utf-8").split("| kind | commands |")[1]
    assert set(re.findall(r"\\([A-Za-z]+|.)", table)) == ALLOWED - set("| ")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_whatever_is_accepted_compiles_and_is_well_formed(tmp_path):
    commands = [f"\\{name}" for name in sorted(ALLOWED)]
    formulas = [f"{name}{{a}}{{b}}" for name in commands if name not in (r"\left", r"\right")]
    formulas += [r"\left\langle x\right.", r"x\ ", r"f''_1"]
    assert all(text_and_formulas(f"${formula}$") for formula in formulas)
    tokens = [*"{}{}^_'x1([<| ", r"\frac", r"\sqrt", r"\hat", r"\mathbf", r"\left(", r"\right)"]
    choice = random.Random(0)
    for command in choice.choices(commands, k=4000):
        formulas.append("".join(choice.choices([*tokens, r"\text{a}", r"\,", command], k=5)))
    lines = []
    for formula in formulas:
        try:
            _, parsed, _ = text_and_formulas(f"${formula}$")
        except ValueError:
            continue
        ElementTree.fromstring(parsed.written_in("html"))
        lines.append(rf"\caption{{{parsed.written_in('latex')}}}\par")
    assert len(lines) > 500
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\listoftables\makeatletter\def\@captype{table}"
        + "\n".join([*lines, r"\end{document}"])
    )
    for _ in range(2):  # the second run reads the captions back, for the list of tables
        run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"], cwd=tmp_path)


def test_an_archive_hides_a_folder_that_a_caption_names(tmp_path):
    written(tmp_path, caption="From /private/folder/a.msh")
    scrubber = Scrubber({Path("/private/folder"): "inputs"}, lambda *_: None)
    with (tmp_path / "copy").open("wb") as copy:
        scrubber.copy(tmp_path / "table.parquet", copy)
    assert pd.read_parquet(tmp_path / "copy").attrs["caption"] == "From inputs/a.msh"
    assert b"/private" not in (tmp_path / "copy").read_bytes()
