"""The key under which a sweep's run is saved. Every release gives the same problem the same key, so sweeps resume."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import Field, fields, is_dataclass, replace
from typing import Any

import numpy as np

from gms.cases import schema
from gms.cases.axis import DAY_H, TimeAxis
from gms.cases.reading.conventions import Conventions
from gms.cases.settings import Settings
from gms.scheduling import solve

_FIRST_RELEASE = "0.1.0"
# The last field that each class had in the first release. Those up to it always count, whatever they hold.
_LAST_ORIGINAL_FIELD: dict[type, str] = {
    schema.Case: "conventions",
    schema.Unit: "derated",
    schema.Block: "price_per_mwh",
    schema.Period: "blocks",
    schema.Outage: "deferral_cost",
    schema.Precedence: "max_delay",
    schema.Exclusion: "max_out",
    schema.Bus: "load_share",
    schema.Line: "mttr_h",
    schema.Storage: "bus",
    schema.Hourly: "hydro_mw",
    Settings: "scheduler",
    Conventions: "date_order",
}
_ORIGINAL_KEYWORDS = ("keep", "today", "verify")


def run_key(case: schema.Case, keywords: Mapping[str, Any]) -> str:
    """A digest of all that the result of `solve(case, **keywords)` depends on.

    A field or keyword that the first release lacked counts only away from its default, and a field only if it takes
    part in comparisons.
    """
    posed = _content(replace(case, notices=()))
    posed["settings"] = {name: float(v) if type(v) is int else v for name, v in posed["settings"].items()}
    if case.settings.method == "pso":
        # The first release's swarm had only the search, so that is the choice that goes without saying.
        posed["settings"]["swarm_inner"] = case.settings.swarm_inner
        if case.settings.swarm_inner == "search":
            del posed["settings"]["swarm_inner"]
    defaults = {name: parameter.default for name, parameter in inspect.signature(solve).parameters.items()}
    asked = {name: v for name, v in keywords.items() if name in _ORIGINAL_KEYWORDS or v != defaults.get(name)}
    kept = keywords.get("keep") or {}
    if offsets := {name: start.offset_h for name, start in kept.items() if isinstance(start, schema.DatedStart)}:
        asked["kept_offsets_h"] = offsets
    text = json.dumps([_FIRST_RELEASE, posed, asked, *_corrections(case)], sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _corrections(case: schema.Case) -> list[str]:
    """What the first release got wrong for this case. Each changes the key, so that its runs are solved again."""
    return [] if _in_plain_days(case.axis) else ["LOLE by calendar day"]


def _in_plain_days(axis: TimeAxis) -> bool:
    """Whether every period begins with a day, and no day has a change of the clock."""
    aligned = np.isin(np.round(axis.edges[:-1], 6), axis.day_edges.round(6)).all()
    return bool(aligned and np.allclose(axis.day_weights * DAY_H, np.diff(axis.day_edges)))


def _content(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_content(item) for item in value]
    if not is_dataclass(value):
        return value
    names = [field.name for field in fields(value)]
    last = next((name for kind, name in _LAST_ORIGINAL_FIELD.items() if isinstance(value, kind)), None)
    original = [] if last is None else names[: names.index(last) + 1]
    later = [field.name for field in fields(value)[len(original) :] if field.compare and not _at_default(value, field)]
    return {name: _content(getattr(value, name)) for name in (*original, *later)}


def _at_default(owner: Any, field: Field[Any]) -> bool:
    default = field.default_factory() if callable(field.default_factory) else field.default
    return bool(getattr(owner, field.name) == default)


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value)
    return dict(value) if isinstance(value, Mapping) else str(value)
