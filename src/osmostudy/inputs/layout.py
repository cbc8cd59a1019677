"""How a user wants a table in LaTeX."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from osmostudy.inputs.validation import Strict, without_repeats


class Layout(Strict):
    """The table's `.tex` file, as one float to paste into a paper."""

    columns: Annotated[list[str], Field(min_length=1, max_length=30), without_repeats] | None = None
    """Up to 30 columns of the table, in order, such as `[dofs, error_u, rate_u]`."""
    caption: Annotated[str, Field(max_length=2000)] | None = None
    """The caption, as plain text of up to 2,000 characters. Greek letters are typeset."""
    math: bool = False
    """With `true`, whatever the caption has between dollar signs is LaTeX's mathematics, as in
    `$H^1(\\Omega)$`. It may use only the commands that the manual's page on figures lists."""
    label: Annotated[str, Field(pattern=r"^[A-Za-z0-9:._-]{1,80}$")] | None = None
    """The label for `\\ref`, of up to 80 letters, digits and `:._-`. By default it is `tab:` and
    the file's name."""

    def _faults(self) -> Iterator[str]:
        if self.math and not self.caption:
            yield "math: applies to the caption, and there is none; write a caption, or drop math"
        elif self.math and self.caption:
            from osmostudy.inputs.mathematics import text_and_formulas  # most runs do without

            try:
                text_and_formulas(self.caption)
            except ValueError as error:
                yield f"caption: {error}"
