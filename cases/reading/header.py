"""Finding a table's header below any title, and matching its headings to the declared columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from gms.cases.errors import Problem
from gms.cases.reading import limits, numerals
from gms.cases.reading.cells import has_clock, is_dated, is_time_of_day
from gms.cases.reading.findings import Findings
from gms.cases.reading.layout import Column, Layout, Measure
from gms.cases.reading.sheet import Percent, Sheet, is_blank
from gms.cases.reading.spelling import folded, misspelt, shown, suggestion, trimmed
from gms.cases.reading.synonyms import Meaning, meanings
from gms.cases.reading.vocabulary import listed, suggests

_SEARCHED_ROWS = 60
_SAMPLED_CELLS = 200
_REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks", "description"}
_SILENCE = "put # before the heading"


def find_header(sheet: Sheet, layout: Layout) -> int | None:
    """The index of the first row with the most known headings, or None if the sheet is empty."""
    filled = ((k, row) for k, row in enumerate(sheet.rows) if not all(map(is_blank, row)))
    texts = {k: _texts(row) for k, row in islice(filled, _SEARCHED_ROWS)}

    def best(known: dict[int, set[str]]) -> int | None:
        return max(known, key=lambda k: (len(known[k]), len(texts[k]) > 1), default=None)

    known = {k: {layout.headings[key].name for key in row if key in layout.headings} for k, row in texts.items()}
    header = best(known)
    if header is None or all(column.name in known[header] for column in layout.columns if column.required):
        return header
    for k, row in texts.items():
        known[k] |= {found[0].column.name for text in islice(row.values(), 200) if (found := meanings(text, layout))}
    return best(known)


def _texts(row: Sequence[Any]) -> dict[str, str]:
    cells = (cell for cell in row[: limits.COLUMNS] if isinstance(cell, str) and not cell[:1].isdigit())
    return {key: cell for cell in cells if (key := folded(cell))}


def match_columns(sheet: Sheet, header: int, layout: Layout, findings: Findings) -> dict[Column, int] | None:
    """Where each column stands, or None if the rows cannot be read for lack of one.

    A column that goes by another name comes back with the `measure` that its heading states. It is `tolerant` too,
    unless the heading would have been refused as a misspelling.
    """
    return _Header(sheet, header, layout, findings).match()


class _Header:
    def __init__(self, sheet: Sheet, index: int, layout: Layout, findings: Findings) -> None:
        self.sheet, self.index, self.layout, self.findings = sheet, index, layout, findings
        self.headings = ["" if is_blank(cell) else trimmed(str(cell)) for cell in sheet.rows[index]]
        self.places: dict[str, int] = {}
        self.columns: dict[str, Column] = {}
        self.unread: dict[int, str] = {}
        self.explained: set[str] = set()  # the absent columns that a fault speaks of already

    def match(self) -> dict[Column, int] | None:
        if len(self.headings) > limits.COLUMNS:
            self._fault(f"this is past the limit of {limits.COLUMNS:,} columns. Remove what is not needed.")
            return None
        self._place_proper()
        self._place_usual()
        self._place_clocks()
        self._place_times()
        self._find_percentages()
        self._name_rows()
        lacking = [column for column in self._absent() if column.required and column.instead not in self.places]
        if not self.places and lacking:
            wanted = ", ".join(column.name for column in lacking)
            self._fault(f"no header was found. Put a row above the data that names the columns: {wanted}.")
            return None
        self._report_unread()
        for column in sorted(lacking, key=lambda column: column.name):
            if column.name not in self.explained:
                hint = self.layout.usual_column(column).hint
                alike = " or ".join(shown(heading) for heading in self.unread.values() if suggests(hint, heading))
                remedy = f"Add it, or head {alike[:200]} so." if alike else "Add it."
                self._fault(f"this column is missing. {remedy} {column.help}".strip(), column.name)
        return None if lacking else {self.columns[name]: k for name, k in self.places.items()}

    def _absent(self) -> list[Column]:
        return [column for column in self.layout.columns if column.name not in self.places]

    def _place(self, column: Column, k: int) -> None:
        self.places[column.name], self.columns[column.name] = k, column

    def _place_proper(self) -> None:
        for k, heading in enumerate(self.headings):
            column = self.layout.headings.get(folded(heading))
            # Some programs write the whole header as a comment: "# unit,pmax_mw".
            if not heading or (heading.startswith("#") and not (k == 0 and column and self._may_lead(column))):
                continue
            if column is None:
                self.unread[k] = heading
            elif column.name not in self.places:
                self._place(column, k)
            else:
                message = f"two columns give this, {self._heading_of(column)} and {shown(heading)}. Keep one."
                if column.tolerant:
                    self._warn(f"{message} Meanwhile the first is used.", column.name)
                else:
                    self._fault(message, column.name)

    def _may_lead(self, column: Column) -> bool:
        return column.required or column is self.layout.columns[0]

    def _place_usual(self) -> None:
        refusable = [column for column in self._absent() if not column.tolerant]
        found = [(meaning, k) for k, heading in self.unread.items() for meaning in meanings(heading, self.layout)]
        taken = []
        for meaning, k in sorted(found, key=lambda pair: pair[0].rank):
            column = meaning.column
            if k in self.unread and column.name not in self.places and meaning.holds_beside(self.places):
                heading = self.unread.pop(k)
                tolerant = column.tolerant or (self._may_be_tolerant(column) and not _meant(heading, refusable))
                self._place(replace(column, measure=meaning.measure, tolerant=tolerant), k)
                taken.append((k, f"{shown(heading)} as {column.name}"))
        if taken:
            self._notice(f"read {', '.join(text for _, text in sorted(taken))}.")

    def _place_clocks(self) -> None:
        """`Start time` beside `Start date` completes it."""
        for k, heading in list(self.unread.items()):
            names = (meaning.column.name for meaning in meanings(heading, self.layout))
            name = next((name for name in names if name in ("start_date", "end_date") and name in self.places), None)
            if name and any(map(is_time_of_day, self._sample(k))) and self.columns[name].measure.clock_place is None:
                del self.unread[k]
                self._set_measure(name, clock_place=k)
                self._notice(f"read {shown(heading)} as the time of day of {self._heading_of(self.columns[name])}.")

    def _place_times(self) -> None:
        """A series has no meaning without its times, so they are found under any heading, or none."""
        column = next((column for column in self._absent() if column.name == "time"), None)
        if column is None or not self.layout.usual.columns or self.places.keys() & {"hour", "date"}:
            return
        for k, heading in enumerate(self.headings):
            cells = self._sample(k) if k in self.unread or not heading else []
            if _mostly(cells, is_dated) and any(map(has_clock, cells)):
                self.unread.pop(k, None)
                self._place(replace(column, measure=Measure(in_utc=suggests(r"(utc|gmt)$|utc [a-z]", heading))), k)
                self._notice(f"read {shown(heading) if heading else 'the column with no heading'} as time.")
                return

    def _find_percentages(self) -> None:
        """The field quotes EFOR and its like in percent, and often does not say so."""
        column = self.columns.get("forced_outage_rate")
        if column is None:
            return
        k = self.places[column.name]
        if folded(self.headings[k]) in listed(self.layout.usual_column(column).names):
            rates = [min(map(float, found.values())) for cell in self._sample(k) if (found := _unmarked_readings(cell))]
            if _mostly([rate for rate in rates if rate], lambda rate: 1 < rate <= 100):
                self._set_measure(column.name, factor=Fraction(1, 100))
                self._notice(f"{self._heading_of(column)} is read in percent, as most of its numbers are above 1.")

    def _set_measure(self, name: str, **changes: Any) -> None:
        self.columns[name] = replace(self.columns[name], measure=replace(self.columns[name].measure, **changes))

    def _sample(self, k: int) -> list[Any]:
        """The first filled cells of a column."""
        rows = islice(self.sheet.rows, self.index + 1, None)
        return list(islice((row[k] for row in rows if k < len(row) and not is_blank(row[k])), _SAMPLED_CELLS))

    def _name_rows(self) -> None:
        """A planner's own list may have no column of names."""
        key, other = self.layout.columns[0], self.layout.usual.named_after
        if self.layout.tolerant and key.name not in self.places and other in self.places:
            self._place(key, self.places[other])
            message = f"there is no column {key.name}, so each row is named after its {other}."
            self._notice(message)

    def _may_be_tolerant(self, column: Column) -> bool:
        """A row has no meaning without a required cell, or without its time."""
        return not column.required and column.kind not in ("time", "hour")

    def _report_unread(self) -> None:
        labels = [
            heading
            for k, heading in self.unread.items()
            if folded(heading) not in _REMARKS and not self._report_doubtful(k, heading)
        ]
        if not labels or self.layout.other_columns == "ignore":
            return
        absent = [column.name for column in self._absent()]
        hints = [self._twin(heading) or suggestion(heading, absent) for heading in labels[:20]]
        if len(labels) == 1:
            message = f"the column {shown(labels[0])} is not known, and is not used.{hints[0]}"
        else:
            names = ", ".join(map(shown, labels[:20])) + (" and others" if len(labels) > 20 else "")
            message = f"the columns {names} are not known, and are not used.{''.join(dict.fromkeys(hints))}"
        self._notice(message)

    def _twin(self, heading: str) -> str:
        twin = _meant(heading, list(self.columns.values()))
        return f" Did you mean {twin}, which is there too?" if twin else ""

    def _report_doubtful(self, k: int, heading: str) -> bool:
        """Speak of a heading that is more than a label, and say whether it is."""
        found = meanings(heading, self.layout)
        if twin := next((meaning.column for meaning in found if meaning.column.name in self.places), None):
            self._report_twin(k, heading, twin)
            return True
        absent = [column for column in self._absent() if column.required or self.layout.other_columns == "notice"]
        unfit = next((meaning for meaning in found if not meaning.fits), None)
        slip = _meant(heading, [column for column in absent if not column.tolerant])
        if unfit and any(meaning.fits for meaning in found):
            unfit = None
        if slip or (unfit and unfit.column.required):
            self._refuse(heading, unfit.column.name if unfit else slip or "", unfit)
            return True
        if not self._holds_anything(k):
            return False
        missed = [c for c in absent if not self.places.keys() & {*self.layout.usual_column(c).same}]
        if unfit and unfit.column in missed:
            self._warn(f"this is not used: {_unfit_unit(unfit)} To pass it over, {_SILENCE}.", heading)
        elif proper := next(self._resembled(heading, found, missed), None):
            self._warn(f"this is not used, but looks as if it matters. {proper} If not, {_SILENCE}.", heading)
        else:
            return False
        return True

    def _report_twin(self, k: int, heading: str, column: Column) -> None:
        used = self.headings[self.places[column.name]]
        message = f"{shown(heading)} is not used, as {shown(used)} gives {column.name}."
        label = column.kind == "name" or column is self.layout.columns[0]
        if label or folded(used) in self.layout.headings or not self._holds_anything(k):
            self._notice(message)
        else:
            self._warn(f"{message} Put # before the heading that is not wanted.", heading)

    def _refuse(self, heading: str, meant: str, unfit: Meaning | None) -> None:
        self.explained.add(meant)
        remedy = f"If not, {_SILENCE}, and the column is passed over."
        message = f"this is not a column of {self.layout.name}. Did you mean {meant}? {remedy}"
        if unfit:
            message = f"{_unfit_unit(unfit)} To pass it over, {_SILENCE}."
        required = any(column.required for column in self.layout.columns if column.name == meant)
        (self._warn if self.layout.tolerant and not required else self._fault)(message, heading)

    def _resembled(self, heading: str, found: Sequence[Meaning], missed: list[Column]) -> Iterator[str]:
        """What to do about a heading, for each absent column or table that it looks like."""
        names = [meaning.column.name for meaning in found if meaning.column in missed]
        names += filter(None, [_meant(heading, missed)])
        yield from (f"If it gives {name}, head it so." for name in names)
        for table, hint in self.layout.usual.strays.items():
            if table not in self.layout.beside and suggests(hint, heading):
                yield f"If it does, give it in the table {table}."
        hinted = [column.name for column in missed if suggests(self.layout.usual_column(column).hint, heading)]
        if hinted:
            yield f"If it tells of {' or '.join(hinted)}, give that column."

    def _holds_anything(self, k: int) -> bool:
        return any(k < len(row) and not is_blank(row[k]) for row in islice(self.sheet.rows, self.index + 1, None))

    def _heading_of(self, column: Column) -> str:
        return shown(self.headings[self.places[column.name]])

    def _fault(self, message: str, column: str | None = None) -> None:
        self.findings.fault(Problem(message, self.sheet.file, self.index + 1, column=column and column[:80]))

    def _notice(self, message: str) -> None:
        self.findings.notice(Problem(message, self.sheet.file))

    def _warn(self, message: str, column: str) -> None:
        self.findings.warn(Problem(message, self.sheet.file, column=column[:80]))


def _mostly(cells: Sequence[Any], holds: Callable[[Any], bool]) -> bool:
    return 2 * sum(map(holds, cells)) > len(cells)


def _unmarked_readings(cell: Any) -> dict[str, str]:
    return {} if isinstance(cell, Percent) or "%" in str(cell) else numerals.readings(str(cell))


def _unfit_unit(meaning: Meaning) -> str:
    name = meaning.column.name
    return f"what this heading states is no unit that {name} can be converted from. Convert it, and head it {name}."


def _meant(heading: str, candidates: list[Column]) -> str | None:
    for column in candidates:
        if folded(heading) in map(folded, column.mistaken):
            return column.name
    return misspelt(heading, [column.name for column in candidates])
