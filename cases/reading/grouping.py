"""Remarks of one kind, about many rows, as one line."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import groupby

from gms.cases.errors import Problem

_QUOTED = re.compile(r"""(?<!\w)('[^']*'|"[^"]*")""")
_NAMED_IN_A_NOTE = 3
_NAMED_IN_A_WARNING = 12
_MOST_RANGES = 500


def grouped(remarks: Iterable[Problem], *, every_row: bool) -> list[str]:
    """A line for each kind: its first remark in full, and then the other rows, or only the first few of them."""
    kinds: dict[Hashable, list[Problem]] = defaultdict(list)
    for remark in remarks:
        kinds[remark if remark.row is None else (remark.file, remark.column, _wording(remark))].append(remark)
    return [_line(alike, every_row) for alike in kinds.values()]


def _wording(remark: Problem) -> tuple[str, ...]:
    """The message without what differs from row to row: quoted cells, numbers, dates, ranges, names and plurals."""
    words = (word.strip(".,;:()") for word in _QUOTED.sub("", remark.message).split())
    fixed = (word for word in words if word.replace("_", "").isalpha() and word.islower() and word != remark.key)
    return tuple(word.removesuffix("s") for word in fixed if word not in ("is", "are", "to"))


def _line(alike: list[Problem], every_row: bool) -> str:
    first, *rest = alike
    others = {remark.row: remark.key for remark in rest if remark.row is not None and remark.row != first.row}
    again = sum(remark.row == first.row for remark in rest)
    line = f"{first} Likewise {again:,} more in this row." if again else str(first)
    if not others:
        return line
    if every_row and len(others) > _NAMED_IN_A_WARNING:
        places, most = _ranges(others), _MOST_RANGES
    else:
        places = [f"{row} ({key})" if key else str(row) for row, key in others.items()]
        most = _NAMED_IN_A_WARNING if every_row else _NAMED_IN_A_NOTE
    listed = ", ".join(places[:most]) + (" and others" if len(places) > most else "")
    if len(others) == 1:
        return f"{line} Likewise in row {listed}."
    return f"{line} Likewise in {len(others):,} more rows, {len(others) + 1:,} in all: {listed}."


def _ranges(rows: Iterable[int]) -> list[str]:
    runs = ([row for _, row in run] for _, run in groupby(enumerate(rows), key=lambda pair: pair[1] - pair[0]))
    return [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
