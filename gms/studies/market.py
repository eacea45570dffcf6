"""`gms.market`: LOLE in a pool where demand answers to price, and only the selected units may serve it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, Unpack

import pandas as pd

from gms.cases.arguments import Arguments, listed
from gms.cases.load import CaseSource, load_case
from gms.cases.schema import Case
from gms.folders import PathLike
from gms.models.market.clearing import BASES, Clearing, Market, Peaks, clear
from gms.models.market.offers import FUEL_GROWTH_PCT, Growth, fuel_of, hhi
from gms.models.market.risk import DailyRisk, exact_risk, sampled_risk, with_outage_rates
from gms.models.market.scenarios import scenarios as scenarios_of
from gms.posing import ReadingTerms, for_risk, terms_in_force
from gms.results.storage import check_out_folder
from gms.results.studies import MarketResult

Numbers = str | float | Sequence[float]
LAST_YEAR, MOST_SLOPE, SAMPLES = 100, 1e9, 10_000
SCENARIO_COLUMNS = ["scenario", "reserve_margin_pct", "year", "demand_slope"]
FIGURES = ["market_lole_days", "market_lole_days_se", "cleared_load_mw"]


def market(
    case: CaseSource,
    *,
    year: int = 0,
    reserve_margin: float = 0.0,
    demand_slope: float = 0.0,
    basis: str = "load",
    periods: Numbers | None = None,
    capacity_growth: float | None = None,
    load_growth: float | None = None,
    fuel_growth: str | float | Mapping[str, float] | None = None,
    om_growth: float | None = None,
    outage_rate_factor: float = 1.0,
    method: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    scenarios: bool = False,
    scenario_years: Numbers = (0, 5, 10),
    scenario_margins: Numbers = (0, 4.8, 9, 13),
    scenario_slopes: Numbers | None = None,
    out: PathLike | None = None,
    **terms: Unpack[ReadingTerms],
) -> MarketResult:
    """Market LOLE over the daily peaks of `periods`, `year` years from now. Margins and growth are in percent.

    `periods` and the growth rates fall back on the case's settings. `fuel_growth` is one rate for all fuels, or a
    rate by fuel. `method` is "copt" (exact) or "sample", the default with `samples`. `scenarios` adds the paper's
    four tables, with a demand slope for each of their years. `terms` are the keywords of `load_case`.
    """
    if out is not None:
        check_out_folder(out)
    case = for_risk(load_case(case, **terms))
    own = dict(case.market)
    given = Arguments()

    def rate(name: str, value: float | None, default: float) -> float:
        return given.numbers(name, own.get(name, default) if value is None else value, -50, 100, count=1)[0]

    basis = given.choice("basis", basis, BASES)
    widest = 1000 if basis == "load" else 99
    growth = Growth(
        rate("capacity_growth", capacity_growth, Growth.capacity_pct),
        rate("load_growth", load_growth, Growth.load_pct),
        _fuel_rates(given, case, own.get("fuel_growth"), fuel_growth),
        rate("om_growth", om_growth, Growth.om_pct),
    )
    pool = Market(
        given.whole("year", year, 0, LAST_YEAR),
        given.number("reserve_margin", reserve_margin, 0, widest),
        given.number("demand_slope", demand_slope, 0, MOST_SLOPE),
        basis,
        growth,
    )
    every = range(1, len(case.periods) + 1)
    chosen = given.wholes("periods", own.get("market_periods", every) if periods is None else periods, 1, every[-1])
    factor = given.number("outage_rate_factor", outage_rate_factor, 0, 1000)
    method = given.choice("method", method or ("copt" if samples is None else "sample"), ("copt", "sample"))
    samples = given.whole("samples", SAMPLES if samples is None else samples, 1, 10**8)
    seed = given.whole("seed", seed, 0, 2**63)
    listed_years = given.numbers("scenario_years", scenario_years, 0, 1e9)
    years = [given.whole("scenario_years", ahead, 0, LAST_YEAR) for ahead in listed_years]
    margins = given.numbers("scenario_margins", scenario_margins, 0, widest)
    slopes = [pool.demand_slope] * len(years)
    if scenario_slopes is not None:
        slopes = given.numbers("scenario_slopes", scenario_slopes, 0, MOST_SLOPE, count=len(years))
        if not scenarios:
            given.refuse("scenario_slopes", "these are for the scenario tables. Add --scenarios.")
    given.check()

    case = with_outage_rates(case, factor)
    peaks = Peaks.of(case, chosen)

    def study(case: Case, pool: Market) -> tuple[Clearing, DailyRisk, dict[str, Any]]:
        clearing = clear(case, peaks, pool)
        risk = exact_risk(case, clearing)
        figures: dict[str, Any] = {"market_lole_days": float(risk.selected @ peaks.days)}
        if method == "sample":
            found = sampled_risk(case, clearing, samples, seed)
            lole = found.estimate("lole_hours")
            figures = {"market_lole_days": lole.value, "market_lole_days_se": lole.se}
            figures |= {"samples": round(found.years * peaks.days.sum()), "seed": seed}
        return clearing, risk, figures | {"cleared_load_mw": peaks.mean(clearing.cleared_mw)}

    clearing, risk, figures = study(case, pool)
    cells = []
    variants = scenarios_of(case, growth) if scenarios else {}
    slope_by_year = dict(zip(years, slopes, strict=True))
    for name, (variant, rates) in variants.items():
        for margin, (ahead, slope) in product(dict.fromkeys(margins), slope_by_year.items()):
            cell = replace(pool, year=ahead, reserve_margin_pct=margin, demand_slope=slope, growth=rates)
            heading = dict(zip(SCENARIO_COLUMNS, (name, margin, ahead, slope), strict=True))
            cells.append(heading | study(variant, cell)[2])

    capacity_mw = peaks.fleet_mw[peaks.fleet[peaks.load_mw.argmax()]]
    notices = [*case.notices, *_notices(case, growth, risk, grows=bool(pool.year or scenarios))]
    summary = {
        "case": case.name,
        "method": method,
        **figures,
        "forecast_load_mw": peaks.mean(clearing.forecast_mw),
        "conventional_lole_days": float(risk.all_units @ peaks.days),
        "hhi": hhi(case.units, capacity_mw),
        "days": float(peaks.days.sum()),
        "periods": chosen,
        **{name: value for name, value in vars(pool).items() if name != "growth"},
        "growth": vars(growth),
        "outage_rate_factor": factor,
        **({"scenarios": cells} if scenarios else {}),
        "notices": notices,
        "warnings": list(case.warnings),
        "settings": terms_in_force(case),
    }
    result = MarketResult(
        **{name: summary[name] for name in ("market_lole_days", "cleared_load_mw", "conventional_lole_days", "hhi")},
        market_lole_days_se=figures.get("market_lole_days_se"),
        offers=_offers(case, clearing, capacity_mw),
        days=_days(clearing, risk),
        scenarios=pd.DataFrame(cells, columns=SCENARIO_COLUMNS + FIGURES),
        notices=tuple(notices),
        summary=summary,
    )
    if out is not None:
        result.write(out)
    return result


def _fuel_rates(given: Arguments, case: Case, *settings: Any) -> dict[str, float]:
    """The defaults, overridden by each setting in turn: a rate for every fuel, or entries such as `oil=8`."""
    rates = dict(FUEL_GROWTH_PCT)
    fuels = sorted({*rates, *map(fuel_of, case.units)})
    for setting in settings:
        if setting is None:
            continue
        entries = [f"{k}={v}" for k, v in setting.items()] if isinstance(setting, Mapping) else listed(setting)
        for entry in entries:
            fuel, _, rate = (part.strip() for part in str(entry).casefold().rpartition("="))
            if fuel not in fuels and fuel:
                given.refuse("fuel_growth", f"no unit burns {fuel!r}. Use one of: {', '.join(filter(None, fuels))}.")
            rates |= dict.fromkeys([fuel] if fuel else fuels, given.numbers("fuel_growth", rate, -50, 100, count=1)[0])
    return rates


def _notices(case: Case, growth: Growth, risk: DailyRisk, grows: bool) -> list[str]:
    notices = []
    unrated = {fuel_of(unit) for unit in case.units if unit.cost_per_mwh} - growth.fuel_pct.keys()
    if grows and unrated:
        names = ", ".join(fuel or "units without a fuel" for fuel in sorted(unrated))
        notices.append(f"Fuel costs stay as they are for: {names}. Give their growth with --fuel-growth.")
    if case.hourly is None:
        notices.append("The case has no hourly loads, so every day of a period has that period's peak.")
    if risk.step_mw:
        notices.append(f"Capacities were split over a grid of {risk.step_mw:g} MW, keeping each unit's mean.")
    if case.storage:
        notices.append("Storage takes no part in the market.")
    return notices


def _offers(case: Case, clearing: Clearing, capacity_mw: Any) -> pd.DataFrame:
    units = [case.units[i] for i in clearing.order]
    mw = capacity_mw[clearing.order] * clearing.market.capacity_factor
    columns = {
        "unit": [unit.name for unit in units],
        **{name: [getattr(unit, name) for unit in units] for name in ("owner", "fuel", "forced_outage_rate")},
        "offer_per_mwh": clearing.offer_per_mwh[clearing.order],
        "mw": mw,
        "cumulative_mw": mw.cumsum(),
    }
    return pd.DataFrame(columns)


def _days(clearing: Clearing, risk: DailyRisk) -> pd.DataFrame:
    columns = {
        "period": clearing.peaks.period,
        "days": clearing.peaks.days,
        **{name: getattr(clearing, name) for name in ("forecast_mw", "cleared_mw", "selected_mw")},
        "loss_probability": risk.selected,
        "conventional_loss_probability": risk.all_units,
    }
    return pd.DataFrame(columns)
