"""What was read, and what it gave warning of, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from gms.report.figures import counted, figure

_LENGTHS = {1: "an hour", 24: "a day", 168: "a week"}


def input_facts(read: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """From a summary's `read`, which the results of release 0.1.0 lack."""
    if not read:
        return []
    source = "hourly loads" if read["hourly_load"] else "the periods' loads"
    if read.get("load_by_bus"):
        source += " by bus"
    kinds = ", ".join(f"{read[kind]:,} {kind}" for kind in ("fixed", "movable", "optional"))
    return [
        ("Units", f"{read['units']:,}, with {figure(read['capacity_mw'], 5)} MW"),
        ("Peak load", f"{figure(read['peak_mw'], 6)} MW, from {source}"),
        ("Horizon", _horizon(read)),
        ("Requests", f"{read['requests']:,}: {kinds}" if read["requests"] else "none"),
        *([("Network", _network(read))] if read.get("links") else []),
    ]


def _network(read: Mapping[str, Any]) -> str:
    return f"{read['buses']:,} buses, {counted(read['lines'], 'line')} and {counted(read['links'], 'link')}"


def _horizon(read: Mapping[str, Any]) -> str:
    usual, shortest, longest = (read[f"{which}period_hours"] for which in ("", "shortest_", "longest_"))
    length = _LENGTHS.get(usual, f"{usual:g} hours")
    periods = f"{counted(read['periods'], 'period')} of {length}"
    if shortest != longest:
        periods = f"{counted(read['periods'], 'period')} of {shortest:g} to {longest:g} hours"
    if read["start"] is None:
        return f"{periods}, without dates"
    zone = f" ({read['timezone']})" if read["timezone"] else ""
    return f"{read['start']} to {read['end']}{zone}, in {periods}"


def qualified(verdict: str, warnings: Sequence[str]) -> str:
    """A verdict never stands alone where there are warnings. Whoever shows it lists them next."""
    if not warnings:
        return verdict
    return f"{verdict.removesuffix('.')}. But the input has {counted(len(warnings), 'warning')}, so this may be wrong:"


def toned(tone: str, warnings: Sequence[str]) -> str:
    return "warn" if warnings and tone != "bad" else tone


def notes_of(summary: Mapping[str, Any]) -> list[str]:
    """The notices that are not warnings."""
    return [line for line in summary["notices"] if line not in summary.get("warnings", ())]
