"""`gms.distribution`: the reliability and interruption cost of a radial network, and the best mode for a DG."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, fields
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from gms.cases.arguments import Arguments
from gms.cases.distribution.load import load_distribution
from gms.cases.distribution.schema import WEEK_HOURS, WEEKS, DistributionCase
from gms.cases.errors import InputError, Problem
from gms.cases.series import Floats
from gms.folders import PathLike
from gms.models.distribution.faults import Exposure, Faults
from gms.models.distribution.indices import Indices, indices
from gms.models.distribution.islands import MODES, Generator, risk_by_mode, risk_without_dg
from gms.models.distribution.loads import KW_PER_MW, LOADS, peak_hours, peak_week, weekly_kw, yearly_kw
from gms.models.distribution.zones import Practice
from gms.results.earlier import DISTRIBUTION
from gms.results.storage import check_out_folder
from gms.results.studies import DistributionResult

MODE_COLUMNS = ["rank", "mode", "ecost", "saving_pct", "eens_kwh", "iear"]


def distribution(
    case: PathLike | Mapping[str, Any],
    *,
    no_disconnects: bool = False,
    no_fuses: bool = False,
    no_ties: bool = False,
    transformers: str = "repair",
    loads: str = "average",
    dg_node: str | None = None,
    dg_mw: float | None = None,
    dg_start_h: float = 1.0,
    week: int | None = None,
    peak_threshold: float = 98.0,
    out: PathLike | None = None,
    strict: bool | None = None,
) -> DistributionResult:
    """Load-point and system indices for a year. With a DG or a `week`, also that week's ECOST by operating mode.

    `transformers` is "repair" or "replace", and `loads` is "average", "peak" or "hourly". A peak-shaving DG runs in
    the hours when load is at least `peak_threshold` percent of that day's highest. The default week is the peak's.
    With `strict`, a warning about the input is an error.
    """
    given = Arguments()
    transformers = given.choice("transformers", transformers, ("repair", "replace"))
    loads = given.choice("loads", loads, LOADS)
    week = None if week is None else given.whole("week", week, 1, WEEKS)
    peak_threshold = given.number("peak_threshold", peak_threshold, 0, 100)
    dg = None
    if dg_node is not None and dg_mw is not None:
        size, start_h = given.number("dg_mw", dg_mw, 0, 1e6), given.number("dg_start_h", dg_start_h, 0, 8760)
        dg = Generator(str(dg_node).strip(), size, start_h)
    elif dg_node is not None or dg_mw is not None:
        given.refuse("dg_mw" if dg_mw is None else "dg_node", "a DG needs both --dg-node and --dg-mw.")
    given.check()
    if out is not None:
        check_out_folder(out, DISTRIBUTION)
    network = load_distribution(case, strict)
    if dg:
        _check_dg(network, dg)

    faults = Faults(network, Practice(not no_disconnects, not no_fuses, not no_ties, transformers == "replace"))
    exposure, load_kw = faults.exposure(), yearly_kw(network, loads)
    customers = np.array([point.customers for point in network.load_points], dtype=float)
    system = _priced(network, asdict(indices(exposure, customers, load_kw)))
    notices = list(network.notices)
    if transformers == "replace" and any(b.transformer and b.replacement_h is None for b in network.branches):
        notices.append("Transformers whose component has no replacement_h are repaired.")

    weekly: dict[str, Any] = {}
    modes, hours = pd.DataFrame(columns=MODE_COLUMNS), pd.DataFrame(columns=["hour", "load_mw"])
    if dg or week:
        if not network.damage:
            raise InputError(f"{network.name} has no costs to reckon a week by. Add the table damage_functions.")
        week = week or (peak_week(network) if network.shapes else None)
        modes, hours = _week(faults, dg, loads, week, peak_threshold)
        costs = dict(zip(modes["mode"], modes["ecost"].tolist(), strict=True))
        weekly = {"week": week, "weekly_ecost": {mode: costs[mode] for mode in MODES if mode in costs}}
        if dg:
            weekly |= {"best_mode": modes["mode"][0], "peak_hours": int(hours["at_peak"].sum())}
            weekly |= {f"dg_{name}": value for name, value in asdict(dg).items()}
            if not network.shapes:
                notices.append("The case has no load shape, so the load is flat and every hour is a peak hour.")

    options = {"disconnects": not no_disconnects, "fuses": not no_fuses, "ties": not no_ties}
    summary = {"case": network.name, "sources": list(network.sources), **system, **weekly, **options}
    summary |= {"transformers": transformers, "loads": loads}
    result = DistributionResult(
        **{name: value for name, value in system.items() if name != "customers"},
        weekly_ecost=weekly.get("weekly_ecost"),
        best_mode=weekly.get("best_mode"),
        load_point_indices=_load_points(network, exposure, load_kw),
        feeder_indices=_groups(network, "feeder", exposure, customers, load_kw),
        class_indices=_groups(network, "customer_class", exposure, customers, load_kw),
        modes=modes,
        week_hours=hours,
        notices=tuple(notices),
        summary=summary | {"notices": notices, "warnings": list(network.warnings)},
    )
    if out is not None:
        result.write(out)
    return result


def _check_dg(network: DistributionCase, dg: Generator) -> None:
    nodes = [*network.sources, *(branch.to_node for branch in network.branches)]
    if dg.node not in nodes:
        close = [node for node in nodes if node.casefold() == dg.node.casefold()] or get_close_matches(dg.node, nodes)
        remedy = f"Did you mean {close[0]}?" if close else "Use a from_node or to_node of the sections."
        raise InputError(Problem(f"{dg.node} is not a node of {network.name}. {remedy}", column="dg_node"))


def _priced(network: DistributionCase, figures: dict[str, Any]) -> dict[str, Any]:
    """Without damage functions, costs are unknown and not zero."""
    return figures if network.damage else figures | {"ecost": None, "iear": None}


def _load_points(network: DistributionCase, exposure: Exposure, load_kw: Floats) -> pd.DataFrame:
    points = network.load_points
    table = pd.DataFrame(
        {
            "load_point": [point.name for point in points],
            **{name: [getattr(p, name) for p in points] for name in ("feeder", "customer_class", "customers")},
            "load_mw": load_kw / KW_PER_MW,
            "failure_rate_per_year": exposure.failures_per_year,
            "unavailability_h_per_year": exposure.hours_per_year,
            "eens_kwh": exposure.hours_per_year * load_kw,
            "ecost": exposure.cost_per_kw_year * load_kw if network.damage else np.nan,
        }
    )
    table.insert(7, "outage_h", table["unavailability_h_per_year"] / table["failure_rate_per_year"])
    return table.assign(iear=table["ecost"] / table["eens_kwh"])


def _groups(network: DistributionCase, by: str, exposure: Exposure, customers: Floats, load_kw: Floats) -> pd.DataFrame:
    members = defaultdict(list)
    for k, point in enumerate(network.load_points):
        if group := getattr(point, by):
            members[group].append(k)
    rows = [
        {by: group} | _priced(network, asdict(indices(exposure, customers, load_kw, np.array(among))))
        for group, among in members.items()
    ]
    names = [field.name for field in fields(Indices)]
    return pd.DataFrame(rows, columns=[by, *names]).astype(dict.fromkeys(names, float))


def _week(
    faults: Faults, dg: Generator | None, loads: str, week: int | None, threshold_pct: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The modes from the cheapest, and each one's cost hour by hour. Of equals, the one that runs least comes first."""
    load_kw = weekly_kw(faults.case, loads, week or 1)
    hours = {"hour": np.arange(1, WEEK_HOURS + 1), "load_mw": load_kw.sum(axis=0) / KW_PER_MW}
    if dg:
        shaped = week and faults.case.shapes
        at_peak = peak_hours(faults.case, week or 1, threshold_pct) if shaped else np.ones(WEEK_HOURS, dtype=bool)
        risks, hours = risk_by_mode(faults, dg, load_kw, at_peak), hours | {"at_peak": at_peak}
    else:
        risks = {"none": risk_without_dg(faults, load_kw)}
    modes = pd.DataFrame(
        [{"mode": mode, "ecost": risk.ecost.sum(), "eens_kwh": risk.eens_kwh.sum()} for mode, risk in risks.items()]
    )
    modes["saving_pct"] = (100 * (1 - modes["ecost"] / modes["ecost"][0])).fillna(0.0)
    modes["iear"] = modes["ecost"] / modes["eens_kwh"]
    modes = modes.iloc[np.argsort(-modes["saving_pct"].to_numpy().round(9), kind="stable")].reset_index(drop=True)
    modes["rank"] = modes.index + 1
    return modes[MODE_COLUMNS], pd.DataFrame(hours | {f"ecost_{mode}": risk.ecost for mode, risk in risks.items()})
