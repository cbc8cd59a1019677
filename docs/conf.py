"""The manual as a site. Its pages are plain Markdown, and docs/README.md gives its menu."""

import re
import shutil
from pathlib import Path
from posixpath import normpath
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "osmostudy"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "config/README.md", "src/**/reference/README.md"]
exclude_patterns = [".*", "results*", "site"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
html_math_renderer = "mathml"  # which browsers typeset themselves, so the site works offline
html_show_copyright = html_copy_source = False
highlight_language = "text"


def _with_menu(app: Any, name: str, source: list[str]) -> None:
    """Give the front page a menu, with a caption for each part of the contents."""
    if name != root_doc:
        if name.endswith("/README") and name != "config/README":
            source[0] = f"---\norphan: true\n---\n{source[0]}"
        return
    contents = Path(app.confdir, "README.md").read_text(encoding="utf-8")
    for part in contents.split("\n## ")[1:]:
        pages = [normpath(f"docs/{page}") for page in re.findall(r"\]\((\S+)\.md\)", part)]
        caption = f":caption: {part.splitlines()[0]}"
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", caption, *pages, "```"])


def _inline_formula(writer: Any, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _displayed_formula(writer: Any, node: nodes.math_block) -> None:
    formula = convert(node.astext(), display="block")
    writer.body.append(f'<div style="overflow-x: auto; padding: .5em 0">{formula}</div>')
    raise nodes.SkipNode


def _front_page(app: Any, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_inline_formula, None), (_displayed_formula, None))
    app.connect("source-read", _with_menu)
    app.connect("build-finished", _front_page)
