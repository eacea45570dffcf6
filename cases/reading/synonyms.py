"""What a heading can mean, where it is no column's proper name."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache

from gms.cases.reading.layout import Column, Layout, Measure
from gms.cases.reading.measures import names_and_units, units_of, without_unit
from gms.cases.reading.spelling import folded
from gms.cases.reading.vocabulary import UsualColumn, listed

_NOT_A_NAME = {"duration", "window", "out", "x"}  # without their units, these say too little
_WITHIN_NAMES = ("mwh", "mw", "hours", "days", "weeks", "pct")


@dataclass(frozen=True)
class Meaning:
    """A column that a heading names. It `fits` unless the heading states a unit that the column cannot be given in."""

    column: Column
    usual: UsualColumn
    vague: bool
    order: int
    measure: Measure = Measure()
    fits: bool = True

    @property
    def rank(self) -> tuple[bool, bool, int, bool]:
        """Least for the surest. Of the columns that share a name, that one comes first which needs no conversion."""
        return self.usual.needs is not None and self.vague, self.vague, self.order, self.measure.factor != 1

    def holds_beside(self, present: Collection[str]) -> bool:
        if not self.vague:
            return self.fits
        rivals = any(name in present for name in self.usual.unless)
        return self.fits and not rivals and (self.usual.needs is None or self.usual.needs in present)


def meanings(heading: str, layout: Layout) -> list[Meaning]:
    """The surest first. There are none in a table that the vocabulary does not know."""
    if not layout.usual.columns or heading.lstrip().startswith("#"):
        return []
    index = _index(layout)
    for name, unit in names_and_units(heading):
        if found := [meaning for entry in index.get(name, ()) if (meaning := _in_unit(entry, name, unit))]:
            return sorted(found, key=lambda meaning: (not meaning.fits, meaning.rank))
    return []


def _in_unit(entry: Meaning, name: str, unit: str) -> Meaning | None:
    units = units_of(entry.column)
    # A name may hold a unit of its own, as "weeks" and "MW loss" do.
    own = next((units[u] for u in _WITHIN_NAMES if u in units and (name.startswith(u) or name.endswith(u))), None)
    if not unit:
        return None if own is None and _needs_unit(entry.column, name) else replace(entry, measure=own or Measure())
    if not units:
        return None
    if unit not in units or (own is not None and own.factor != units[unit].factor):
        return replace(entry, fits=False)
    return replace(entry, measure=units[unit])


def _needs_unit(column: Column, name: str) -> bool:
    """Lengths, heat rates and fuel prices have no one usual unit, and a bare cost could be of anything."""
    bare_cost = name == "cost" and column.name.endswith("_per_mwh")
    bare_length = column.name == "hours" and name != "hours" and not column.required  # blocks must add up
    return bare_cost or bare_length or column.name.endswith(("_days", "_hours", "_per_kwh", "_per_mbtu"))


@lru_cache(maxsize=64)
def _index(layout: Layout) -> dict[str, list[Meaning]]:
    index: dict[str, list[Meaning]] = defaultdict(list)
    for column in layout.columns:
        usual = layout.usual_column(column)
        own = [folded(column.name), *({without_unit(column)} - _NOT_A_NAME)]
        for vague, names in ((False, [*own, *listed(usual.names)]), (True, listed(usual.vague))):
            for order, name in enumerate(dict.fromkeys(names)):
                index[name].append(Meaning(column, usual, vague, order))
    return dict(index)
