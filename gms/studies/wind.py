"""`gms.wind`: models of wind speed, set beside their history, and what a farm does for adequacy under each."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from gms.cases.arguments import Arguments, listed
from gms.cases.errors import InputError
from gms.cases.load import CaseSource, load_case
from gms.cases.schema import Case, Schedule
from gms.cases.series import available_mw
from gms.cases.wind.load import load_wind
from gms.folders import PathLike
from gms.models.adequacy.estimates import Simulation
from gms.models.adequacy.exact import OutputDistribution, study_risk
from gms.models.adequacy.variants import at_peak, peak_load_mw
from gms.models.wind.comparison import MOST_LAG_H, SPEED_BINS, Portrait, portrait
from gms.models.wind.farm import MODELS, MOST_INDEPENDENT, MOST_TURBINES, Numbers, WindFarm, wind_farm
from gms.models.wind.som import Som
from gms.posing import ReadingTerms, for_risk, terms_in_force, with_schedule
from gms.results.storage import check_out_folder, input_files
from gms.results.studies import WindResult

METHODS = ("copt", "sample", "sequential")
INDICES = ("lole_hours", "eens_mwh")
PEAKS_PCT = tuple(range(70, 131, 5))
MOST_SWEEP_POINTS = 200


def wind(
    case: CaseSource,
    *,
    wind: PathLike | pd.DataFrame | None = None,
    wind_model: str | Sequence[str] | None = None,
    weibull: Numbers | None = None,
    turbines: int = 1,
    turbine_mw: float = 10.0,
    turbine_speeds: Numbers = (4, 12, 25),
    independent_turbines: bool = False,
    arma_order: Numbers = (3, 2),
    clusters: int | None = None,
    schedule: PathLike | Schedule | pd.DataFrame | None = None,
    peak_mw: float | None = None,
    sweep_turbines: Numbers = (1, 2, 3, 4, 5),
    sweep_peak_pct: Numbers = PEAKS_PCT,
    no_sweeps: bool = False,
    method: str | None = None,
    years: int | None = None,
    target_se: float | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    **terms: Unpack[ReadingTerms],
) -> WindResult:
    """Fit each `wind_model` (by default, all) to the record `wind`, and compare it with the record's own years.

    `weibull` is a shape and a scale for every hour, in place of a record. `method` says how the comparison's LOLE and
    EENS are found: "copt" (exact), "sample", or "sequential", the default with `years` or `target_se`. The sweeps
    over turbines and peak load are always exact. `terms` are the keywords of `load_case`.
    """
    given = Arguments()
    asked = [given.choice("wind_model", name, MODELS) for name in listed(wind_model or ())]
    sampled = years is not None or target_se is not None
    method = given.choice("method", method or ("sequential" if sampled else "copt"), METHODS)
    most_turbines = MOST_INDEPENDENT if independent_turbines else MOST_TURBINES
    counts = given.wholes("sweep_turbines", sweep_turbines, 0, most_turbines)
    peaks_pct = sorted(set(given.numbers("sweep_peak_pct", sweep_peak_pct, 1, 1000)))
    seed = given.whole("seed", seed, 0, 2**63)
    years = None if years is None else given.whole("years", years, 1, 10_000_000)
    target_se = None if target_se is None else given.number("target_se", target_se, 0, 1, above=True)
    peak_mw = None if peak_mw is None else given.number("peak_mw", peak_mw, 0, 1e9, above=True)
    if len(counts) > MOST_SWEEP_POINTS:
        given.refuse("sweep_turbines", f"these are too many. List up to {MOST_SWEEP_POINTS}, such as 10,100,1000.")
    if wind is None and weibull is None:
        given.refuse("wind", "name a file of hourly wind speeds, or generated_wind for an example.")
    given.check()
    if out is not None:
        check_out_folder(out)
    case, starts = with_schedule(for_risk(load_case(case, **terms)), schedule)
    case = case if peak_mw is None else at_peak(case, peak_mw)
    record = None if wind is None else load_wind(wind, case.conventions)

    fit = partial(
        wind_farm,
        case,
        record,
        turbines=turbines,
        turbine_mw=turbine_mw,
        turbine_speeds=turbine_speeds,
        arma_order=arma_order,
        clusters=clusters,
        weibull=weibull,
        independent_turbines=independent_turbines,
        seed=seed,
    )
    farms, notices = _farms(fit, asked, recorded=record is not None)
    first = next(iter(farms.values()))
    portraits = {name: portrait(farm, seed) for name, farm in farms.items()}
    risks = dict(_exact(case, starts, _outputs(farms, first.turbines)))
    if method != "copt":
        from gms.models.adequacy.simulation import simulate
        from gms.models.adequacy.simulator import Experiment

        for name, farm in farms.items():
            found = simulate(Experiment(case, starts, method, seed, supply=farm), years=years, target_se=target_se)
            risks[name] = _sampled_figures(found, method)
    notices = [*case.notices, *notices, *_method_notices(case, method, risks, sampled)]
    rows = {name: risk | _likeness(name, portraits, first) for name, risk in risks.items()}

    som = next((farm.speeds for farm in farms.values() if isinstance(farm.speeds, Som)), None)
    summary = {
        "case": case.name,
        "wind": record and record.name,
        "record_years": list(record.years) if record else [],
        "method": method,
        "peak_mw": peak_load_mw(case),
        "turbines": first.turbines,
        "turbine_mw": first.turbine.rated_mw,
        "independent_turbines": first.independent,
        "curve": dict(zip("abc", first.turbine.coefficients, strict=True)),
        "clusters": som and som.chosen.clusters,
        "models": rows,
        "seed": seed,
        "notices": notices,
        "warnings": list(case.warnings),
        "settings": terms_in_force(case),
    }
    speeds = np.arange(0, first.turbine.cut_out_m_per_s + 2.05, 0.1).round(1)
    trials = [asdict(trial) | {"chosen": trial is som.chosen} for trial in som.trials] if som else []
    result = WindResult(
        models=pd.DataFrame([{"model": name} | row for name, row in rows.items()]),
        turbine_sweep=_turbine_sweep(case, starts, farms, [] if no_sweeps else counts),
        peak_sweep=_peak_sweep(case, starts, _outputs(farms, first.turbines), [] if no_sweeps else peaks_pct),
        speeds=pd.DataFrame({"speed_m_per_s": range(SPEED_BINS)} | {n: p.speed_share for n, p in portraits.items()}),
        autocorrelation=pd.DataFrame(
            {"lag_h": range(MOST_LAG_H + 1)} | {n: p.autocorrelation for n, p in portraits.items()}
        ),
        silhouettes=pd.DataFrame(trials, columns=["cells", "clusters", "silhouette", "chosen"]),
        power_curve=pd.DataFrame({"speed_m_per_s": speeds, "mw": first.turbine.output_mw(speeds)}),
        notices=tuple(notices),
        summary=summary,
        _inputs=input_files(schedule, wind),
    )
    if out is not None:
        result.write(out)
    return result


def _farms(fit: partial[WindFarm], asked: list[str], recorded: bool) -> tuple[dict[str, WindFarm], list[str]]:
    """The history comes first. A model that was not asked for by name, and cannot be fitted, is left out."""
    farms: dict[str, WindFarm] = {}
    notices: list[str] = []
    names = ["history", *(asked or MODELS)] if recorded else (asked or ["weibull"])
    for name in dict.fromkeys(names):
        try:
            farms[name] = fit(name)
            notices += farms[name].notices
        except InputError as error:
            if asked or not farms:
                raise
            notices.append(f"Left out {name}. {error}")
    return farms, list(dict.fromkeys(notices))


def _outputs(farms: dict[str, WindFarm], turbines: int) -> dict[str, OutputDistribution | None]:
    """Every model's output, between the two bounds that any wind must keep to."""
    sized = {name: replace(farm, turbines=turbines) for name, farm in farms.items()}
    firm = OutputDistribution(np.array([next(iter(sized.values())).nameplate_mw]), np.ones(1))
    return {"none": None, **{name: farm.distribution() for name, farm in sized.items()}, "firm": firm}


def _exact(
    case: Case, starts: Schedule | None, outputs: dict[str, OutputDistribution | None]
) -> Iterator[tuple[str, dict[str, Any]]]:
    available = available_mw(case, starts)
    for name, output in outputs.items():
        risk = study_risk(case, available, output=output)
        yield name, {index: float(getattr(risk, index).sum()) for index in INDICES}


def _sampled_figures(found: Simulation, method: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    names = (*INDICES, "events", "event_hours") if method == "sequential" else INDICES
    for name in names:
        estimate = found.estimate(name)
        figures |= {name: estimate.value, f"{name}_se": estimate.se}
    return _without_nan(figures) | {"years": found.years, "too_few_losses": found.too_few_losses}


def _likeness(name: str, portraits: dict[str, Portrait], farm: WindFarm) -> dict[str, Any]:
    if name not in portraits:
        return {"mean_output_mw": farm.nameplate_mw if name == "firm" else 0.0}
    own = portraits[name]
    figures = {
        "mean_output_mw": own.mean_output_mw,
        "mean_m_per_s": own.mean_m_per_s,
        "std_m_per_s": own.std_m_per_s,
        "distance": own.distance(portraits["history"]) if "history" in portraits else math.nan,
        "autocorrelation_1h": float(own.autocorrelation[1]),
        "autocorrelation_24h": float(own.autocorrelation[24]),
    }
    return _without_nan(figures)


def _without_nan(figures: dict[str, float]) -> dict[str, Any]:
    return {name: None if math.isnan(value) else value for name, value in figures.items()}


def _method_notices(case: Case, method: str, risks: dict[str, dict[str, Any]], sampled: bool) -> Iterator[str]:
    if case.risk == "network":
        yield "These figures are single-node. gms adequacy --network --wind simulates a farm with the network."
    if method == "copt" and sampled:
        yield "The method is exact, so no years were simulated. For that, add --method sequential."
    if any(risk.get("too_few_losses") for risk in risks.values()):
        yield "Too few years lost load for the standard errors to be trusted. Raise --years."
    if case.storage:
        yield "Storage is left out of every exact figure. Only --method sequential can follow its charge."


def _turbine_sweep(case: Case, starts: Schedule | None, farms: dict[str, WindFarm], counts: list[int]) -> pd.DataFrame:
    rows = [
        {"turbines": count, "model": name} | risk
        for count in counts
        for name, risk in _exact(case, starts, _outputs(farms, count))
    ]
    return pd.DataFrame(rows, columns=["turbines", "model", *INDICES])


def _peak_sweep(
    case: Case, starts: Schedule | None, outputs: dict[str, OutputDistribution | None], peaks_pct: list[float]
) -> pd.DataFrame:
    peak_mw = peak_load_mw(case)
    rows = [
        {"peak_pct": pct, "peak_mw": peak_mw * pct / 100, "model": name} | risk
        for pct in peaks_pct
        for name, risk in _exact(at_peak(case, peak_mw * pct / 100), starts, outputs)
    ]
    return pd.DataFrame(rows, columns=["peak_pct", "peak_mw", "model", *INDICES])
