"""What people write in a cell that has no value."""

from gms.cases.reading.currency import parted
from gms.cases.reading.layout import Column
from gms.cases.reading.spelling import folded, plain

_MARKS = {"n/a", "n.a.", "n.a", "n/a.", "-", "--", "---", "–", "—", "―", "ー", "not applicable", "<na>"}
# These can be names too, as NA is of North America.
_WORDS = {"na", "nan", "nat", "null", "none", "nil"}
_UNSETTLED = {"?", "??", "???", "tbd", "tbc", "tba", "unknown", "not known", "not available"}
_LONGEST = 20


def says_nothing(text: str) -> bool:
    if len(text) > _LONGEST or text[-1:].isdigit():
        return False
    key = _key(text)
    return key in _MARKS or key in _WORDS or key in _UNSETTLED or parted(plain(text))[1] in ("-", "–")


def is_unsettled(text: str) -> bool:
    """Whether it says that there is a value, which is not known yet."""
    return _key(text) in _UNSETTLED


def reads_as_empty(text: str, column: Column) -> bool:
    """Whether this is an optional cell that says it has no value. A column with gaps has its own ways with them."""
    if column.required or column.gaps or not says_nothing(text):
        return False
    if column.kind != "name":
        return True
    if column.choices:
        return folded(text) not in map(folded, column.choices)
    # A bus may have any name, so only the table of buses can tell.
    return column.name != "bus" and (_key(text) in _MARKS or column.listed and _key(text) == "none")


def _key(text: str) -> str:
    return plain(text).casefold()
