"""Text that users chose, in cells that a spreadsheet cannot take for formulas."""

import re
from collections.abc import Iterable

ZONE_SEPARATOR = ";"
# A spreadsheet that splits at semicolons or tabs takes our quotes for text, so a cell may also
# begin after any of these, or after a line break.
_FORMULA_START = re.compile(r"""^(?=[\s=+\-@'])|(?<=[;\t\r\n])(?=[\s"]*[=+\-@'])""")


def guarded(text: str) -> str:
    """An apostrophe goes before each formula, and before an apostrophe in such a place."""
    return _FORMULA_START.sub("'", text)


def zones_cell(names: Iterable[str]) -> str:
    return guarded(ZONE_SEPARATOR.join(names))


def zones_in_cell(cell: str) -> list[str]:
    """The names that `zones_cell` was given."""
    return [name.removeprefix("'") for name in cell.split(ZONE_SEPARATOR) if name]
