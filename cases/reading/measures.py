"""The unit that a heading states, and what it takes to convert to the column's own."""

import re
from collections.abc import Iterator
from fractions import Fraction

from gms.cases.reading.currency import CURRENCY
from gms.cases.reading.layout import Column, Measure
from gms.cases.reading.spelling import folded, plain

Units = dict[str, Measure]
_GJ_PER_MBTU = Fraction("1.05505585262")


def _units(*factors: tuple[str, Fraction | int]) -> Units:
    return {name: Measure(Fraction(factor)) for names, factor in factors for name in names.split()}


def _prices(*amounts: tuple[str, Fraction | int]) -> Units:
    money = dict.fromkeys(("", "money"), Fraction(1)) | dict.fromkeys(("cent", "c", "ct"), Fraction(1, 100))
    return {
        f"{coin}per{amount}": Measure(worth * factor) for coin, worth in money.items() for amount, factor in amounts
    }


_HOURS = _units(
    ("min mins minutes", Fraction(1, 60)),
    ("h hr hrs hour hours", 1),
    ("d day days calendardays", 24),
    ("wk wks week weeks", 168),
)
_SHARES = _units(("pct percent percentage", Fraction(1, 100)), ("pu perunit fraction decimal", 1))
_MONEY = _units(
    ("money", 1),
    ("kmoney moneyk money000 money000s 000money moneythousand moneythousands thousandmoney", 1000),
    ("mmoney moneym moneymm moneymillion moneymillions millionmoney", 10**6),
)
_PEOPLE = _units(("people persons staff workers fte", 1))
_PERIODS = _units(("period periods", 1))
_TIMES = {
    **dict.fromkeys(("date", "datetime", "local", "localtime", "yyyymmdd", "yyyymmddhhmm"), Measure()),
    **dict.fromkeys(("utc", "gmt"), Measure(in_utc=True)),
    **dict.fromkeys(("ddmmyyyy", "ddmmyy", "ddmmyyyyhhmm"), Measure(date_order="dmy")),
    **dict.fromkeys(("mmddyyyy", "mmddyy", "mmddyyyyhhmm"), Measure(date_order="mdy")),
}
# By how a column's name ends. The first that fits counts.
_BY_ENDING = {
    "_per_mwh": _prices(("mwh", 1), ("kwh", 1000)),
    "_per_mbtu": _prices(("mbtu", 1), ("mmbtu", 1), ("gj", _GJ_PER_MBTU)),
    "_btu_per_kwh": _units(
        ("btuperkwh", 1), ("mmbtupermwh", 1000), ("kjperkwh", 1 / _GJ_PER_MBTU), ("gjpermwh", 1000 / _GJ_PER_MBTU)
    ),
    "_mw": _units(("kw kwe", Fraction(1, 1000)), ("mw mwe mwnet netmw megawatts", 1), ("gw gwe", 1000)),
    "_mwh": _units(("kwh", Fraction(1, 1000)), ("mwh", 1), ("gwh", 1000)),
    "_h": _HOURS,
    "_hours": _HOURS,
    "_days": {name: Measure(Fraction(unit.factor, 24)) for name, unit in _HOURS.items()},
    "_pct": {name: Measure(unit.factor * 100) for name, unit in _SHARES.items()},
    "_per_yr": _units(("peryr peryear 1peryr 1peryear", 1)),
    "_pu": _units(("pu perunit", 1)),
    "_deg": _units(("deg degrees", 1)),
}
_BY_NAME = {
    "hours": _HOURS,
    **dict.fromkeys(("cost", "deferral_cost"), _MONEY),
    **dict.fromkeys(("crew", "crew_available", "available"), _PEOPLE),
    **dict.fromkeys(("duration", "min_delay", "max_delay"), _PERIODS),
}
_BY_KIND = {"fraction": _SHARES, "time": _TIMES, "period": _TIMES | _PERIODS, "span": _TIMES | _PERIODS}
# With those that no column takes, but which must not pass for a part of its name.
_KNOWN = {"mva", "mvar", "months", "years", "ohm", "ohms"}.union(
    *_BY_ENDING.values(), *_BY_NAME.values(), *_BY_KIND.values()
)
_BRACKETED = re.compile(r"(.*?)[(\[{](.*)[)\]}]\W*", re.DOTALL)


def units_of(column: Column) -> Units:
    """The units that the column can be given in, by their folded names."""
    ending = _ending(column)
    return _BY_ENDING[ending] if ending else _BY_NAME.get(column.name) or _BY_KIND.get(column.kind, {})


def without_unit(column: Column) -> str:
    """The folded name, less the unit that it ends with: pmax for pmax_mw."""
    return folded(column.name.removesuffix(_ending(column)))


def _ending(column: Column) -> str:
    return next((ending for ending in _BY_ENDING if column.name.endswith(ending)), "")


def names_and_units(heading: str) -> Iterator[tuple[str, str]]:
    """Each way to part a heading into a name and a unit, both folded. The first is the whole, with no unit."""
    text = CURRENCY.sub(" money ", plain(heading[:200])).replace("¢", " cent ")
    whole = folded(text)
    yield whole, ""
    if bracketed := _BRACKETED.fullmatch(text):
        yield folded(bracketed[1]), folded(bracketed[2]).removeprefix("in")
        return
    for cut in range(1, len(whole)):
        if whole[cut:] in _KNOWN:
            yield whole[:cut], whole[cut:]
            yield whole[:cut].removesuffix("in"), whole[cut:]
