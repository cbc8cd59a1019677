"""How a user wants a table in LaTeX."""

from typing import Annotated

from pydantic import Field

from osmostudy.inputs.validation import Strict, without_repeats


class Layout(Strict):
    """The table's `.tex` file, as one float to paste into a paper."""

    columns: Annotated[list[str], Field(min_length=1, max_length=30), without_repeats] | None = None
    """Up to 30 columns of the table, in order, such as `[dofs, error_u, rate_u]`."""
    caption: Annotated[str, Field(max_length=2000)] | None = None
    """The caption, as plain text of up to 2,000 characters. Greek letters are typeset."""
    label: Annotated[str, Field(pattern=r"^[A-Za-z0-9:._-]{1,80}$")] | None = None
    """The label for `\\ref`, of up to 80 letters, digits and `:._-`. By default it is `tab:` and
    the file's name."""
