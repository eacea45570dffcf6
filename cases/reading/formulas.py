"""The apostrophe that keeps a spreadsheet from running a name in a CSV file as a formula."""

import re

# A name that already has apostrophes before such a sign gains one more, so that reading can always take one off.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-][\d.]*")
# A spreadsheet that splits on another separator than the file's takes no heed of the quotes around a cell, and begins
# a new cell at each of these places.
_INNER_FORMULA = re.compile(r"""(?<=[,;\t\r\n])(?=['"\s]*[=+\-@])""")
_INNER_GUARD = re.compile(_INNER_FORMULA.pattern + "'")


def as_text(cell: str) -> str:
    """The cell, with an apostrophe wherever a spreadsheet could begin a formula, and then with one in front too."""
    if _INNER_FORMULA.search(cell):
        return "'" + _INNER_FORMULA.sub("'", cell)
    return "'" + cell if _FORMULA.match(cell) and not _SIGNED_NUMBER.fullmatch(cell) else cell


def from_text(cell: str) -> str:
    """The inverse of `as_text`. Apostrophes within a cell are the name's own, unless `as_text` would put them so."""
    if not cell.startswith("'"):
        return cell
    if as_text(name := _INNER_GUARD.sub("", cell[1:])) == cell:
        return name
    return cell[1:] if _FORMULA.match(cell) else cell
