"""What a sweep varies: `--vary NAME=V1,V2`, read and checked."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from gms.cases.errors import InputError, Problem
from gms.cases.reading.findings import Findings
from gms.cases.reading.terms import Terms
from gms.cases.settings import ALIASES, SETTINGS

Vary = Mapping[str, Any] | Iterable[str] | str

MOST_RUNS = 10_000
TERMS = ("period_length", "window_days", "timezone")  # for which the case is read again
_TYPES = {name: setting.type for name, setting in SETTINGS.items() if setting.in_sweep} | {"no_limit": bool}
_VARIABLE = (*TERMS, *_TYPES)
_SWITCH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_PLAIN_NUMBER = re.compile(r"[-+]?(0|[1-9]\d*|(?=\.\d))(\.\d*)?([eE][-+]?\d+)?")
_FORM = "Write NAME=V1,V2, as in penalty=500,1000 or units.U1.forced_outage_rate=0.02,0.04."


@dataclass(frozen=True)
class Axis:
    """`name` is as the user wrote it. `setting` is its name in Settings, or None for a cell. A None value is `none`."""

    name: str
    setting: str | None
    values: tuple[Any, ...]

    @property
    def column(self) -> str:
        """`objective` and `gap` are also figures of a result, which keep those names."""
        return f"settings.{self.name}" if self.name in ("objective", "gap") else self.name


def read_axes(vary: Vary) -> tuple[Axis, ...]:
    axes: dict[str, Axis] = {}
    problems: list[Problem] = []
    for name, values in _pairs(vary):
        try:
            axis = _axis(str(name).strip(), values)
            if axes.setdefault(axis.setting or axis.name, axis) is not axis:
                raise InputError("this is varied twice. Give all its values in one list.")
        except InputError as error:
            problems += [Problem(problem.message, column=f"--vary {name}") for problem in error.problems]
    if problems:
        raise InputError(*problems)
    if not axes:
        raise InputError(f"A sweep needs something to --vary. {_FORM}")
    if (runs := math.prod(len(axis.values) for axis in axes.values())) > MOST_RUNS:
        raise InputError(f"This sweep has {runs:,} runs, and the most is {MOST_RUNS:,}. Vary fewer values.")
    return tuple(axes.values())


def label(columns: Iterable[str], values: Iterable[Any]) -> str:
    """A run's name: `penalty=500, levels=2`."""
    return ", ".join(f"{column}={shown(value)}" for column, value in zip(columns, values, strict=True))


def shown(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _pairs(vary: Vary) -> list[tuple[str, Any]]:
    if isinstance(vary, Mapping):
        return list(vary.items())
    texts = vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]
    split = [str(text).rpartition("=") for text in texts]
    return [(name, values) if equals else (values, "") for name, equals, values in split]


def _axis(name: str, given: Any) -> Axis:
    if isinstance(given, str):
        given = [text.strip() for text in given.split(",")]
    items = list(given) if isinstance(given, Iterable) else [given]
    items = [item.item() if hasattr(item, "item") else item for item in items]  # numpy's numbers
    if not name or not items or "" in items:
        raise InputError(f"a name or a value is missing. {_FORM}")
    setting = None if "." in name else _setting(name)
    values = tuple(_value(setting, item) for item in items)
    texts = [shown(value) for value in values]
    if len(set(texts)) < len(texts):
        twice = next(text for place, text in enumerate(texts) if text in texts[:place])
        raise InputError(f"{twice} is given twice. Commas separate the values, so write decimals with a point.")
    return Axis(name, setting, values)


def _setting(name: str) -> str:
    plain = name.lstrip("-").replace("-", "_")
    setting = ALIASES.get(plain, ALIASES.get(plain.lower(), plain.lower()))
    if setting not in _VARIABLE:
        close = get_close_matches(setting, _VARIABLE, 1)
        raise InputError("this is not a setting that can vary. " + (f"Did you mean {close[0]}?" if close else _FORM))
    return setting


def _value(setting: str | None, item: Any) -> Any:
    kind = _TYPES.get(setting or "")
    value = _parsed(kind, item) if isinstance(item, str) else item
    if kind is bool:
        if not isinstance(value, bool):
            raise InputError(f"{item!r} is not allowed. Use true or false.")
    elif setting in TERMS:
        if value is None:
            raise InputError("none is not allowed. Give a value.")
        findings = Findings()
        Terms.of({setting: value}, findings)
        findings.raise_faults()
    elif setting is not None:
        if value is None and SETTINGS[setting].default is not None:
            raise InputError("none is not allowed: this setting always has a value.")
        if fault := SETTINGS[setting].fault(value):
            raise InputError(fault)
    return value


def _parsed(kind: type | None, text: str) -> Any:
    if text.lower() == "none":
        return None
    if kind is bool:
        return _SWITCH.get(text.lower(), text)
    if kind is str:
        return text.lower()
    if _PLAIN_NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() else float(text)
    if kind in (int, float) and text.isdigit():
        raise InputError(f"{text} looks like part of a number. Commas separate the values, so write 1000, not 1,000.")
    return text
