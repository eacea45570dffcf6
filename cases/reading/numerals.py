"""Numbers as they are written: either decimal mark, digits in groups, percentages, currencies, any script."""

import re
from collections.abc import Iterable
from decimal import Decimal

from gms.cases.reading.currency import parted
from gms.cases.reading.sheet import BadCell
from gms.cases.reading.spelling import plain, shown

_ORDINARY = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
# Thousands, or the Indian lakhs and crores; "_" stands for whichever sign parts them.
_GROUPED = re.compile(r"[+-]?[1-9](\d{0,2}(_\d{3})+|\d?(_\d{2})+_\d{3})")
_POINT_SIGNS = ("$", "US$", "NZ$", "AU$", "A$", "£", "¥", "₹", "₩")
_OTHER = {".": ",", ",": "."}


def readings(text: str) -> dict[str, str]:
    """The number in Python's spelling under each decimal mark that makes sense of it."""
    text, sign = plain(text).strip("% "), ""
    if not (text[:1].isdigit() and text[-1:].isdigit()):
        sign, text, _ = parted(text)
    found = {}
    for mark, other in _OTHER.items():
        # The Arabic decimal mark is never anything else.
        whole, point, fraction = text.replace("٫", mark).partition(mark)
        grouped = re.sub(f"[{other} '٬]", "_", whole)
        if "_" not in whole and _GROUPED.fullmatch(grouped):
            whole = grouped.replace("_", "")
        number = whole + (point and ".") + fraction
        if other not in whole + fraction and _ORDINARY.fullmatch(number):
            found[mark] = number
    # Where these signs stand before an amount, a comma parts its thousands.
    return {".": found["."]} if sign in _POINT_SIGNS and "," in text and "." in found else found


def marks_shown(cells: Iterable[object]) -> set[str]:
    """The decimal marks that these cells prove, as 0,5 and 1,234.5 do and 1,234 does not."""
    marks: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and cell and not cell.isdigit():
            if "," not in cell and "." in marks and cell.count(".") == 1:
                continue
            if len(found := readings(cell)) == 1:
                marks.update(found)
    return marks


def parse_number(text: str, mark: str | None, *, stated: bool = False, shift: int = 0) -> float:
    """The number times 10 ** `shift`. `mark` decides a doubtful one; if it was `stated`, the other mark is refused."""
    if mark == "." and not shift and _ORDINARY.fullmatch(text):
        return float(text)
    found = readings(text)
    if not found:
        if text.startswith("="):
            raise BadCell(f"{shown(text)} is a formula with no result. Type its value.")
        if text.startswith("#"):
            raise BadCell(f"{shown(text)} is a spreadsheet's error. Mend its formula, or type the value.")
        raise BadCell(f"{shown(text)} is not a number. Write digits alone, with no unit, such as 12.5.")
    if stated and mark not in found:
        raise BadCell(f'{shown(text)} does not fit the setting decimal_mark = "{mark}". Change one of them.')
    if mark not in found and len(set(found.values())) > 1:
        raise BadCell(
            f'{shown(text)} can mean {found["."]} or {found[","]}. Set decimal_mark to "." for the first or "," for'
            " the second, or write it with no thousands separator."
        )
    number = found.get(mark or "") or next(iter(found.values()))
    return float(Decimal(number).scaleb(shift)) if shift else float(number)
