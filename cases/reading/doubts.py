"""Columns whose every cell can be read, but which as a whole may not mean what they say."""

from collections.abc import Iterator, Sequence
from typing import Any

from gms.cases.reading.currency import parted
from gms.cases.reading.layout import Column
from gms.cases.reading.sheet import Percent
from gms.cases.reading.spelling import plain

# No fleet is so reliable, while this is a large rate as a fraction.
_LEAST_LIKELY_RATE = 0.0025
_SAME_CURRENCY = {"USD": "$", "US$": "$", "NZD": "$", "NZ$": "$", "AUD": "$", "CAD": "$", "EUR": "€", "GBP": "£"}


def doubts(column: Column, cells: Sequence[Any], values: Sequence[Any]) -> Iterator[str]:
    if column.name == "forced_outage_rate" and column.measure.factor != 1:
        marked = any(isinstance(cell, Percent) or "%" in plain(str(cell)) for cell in cells)
        highest = max((value for value in values if value is not None), default=0)
        if not marked and 0 < highest < _LEAST_LIKELY_RATE:
            yield (
                f"these are read as percentages, so the highest rate is {100 * highest:g}%. "
                f"If they are fractions, head the column {column.name}."
            )
    if column.kind == "number":
        texts = {cell for cell in cells if isinstance(cell, str) and not (cell[:1].isdigit() and cell[-1:].isdigit())}
        signs = {before or after for before, _, after in map(parted, map(plain, texts))} - {""}
        if len({_SAME_CURRENCY.get(sign.upper(), sign.upper()) for sign in signs}) > 1:
            yield f"this column mixes {' and '.join(sorted(signs))}, and they are not converted. Use one currency."
