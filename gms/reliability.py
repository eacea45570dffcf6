"""`gms.adequacy`: the risk of lost load, exact or simulated."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from gms.cases.arguments import Arguments
from gms.cases.errors import InputError, Problem
from gms.cases.load import CaseSource, load_case
from gms.cases.schema import Case
from gms.cases.series import available_mw
from gms.folders import PathLike
from gms.models.adequacy.credit import INDICES, Addition, System, capacity_credit_mw
from gms.models.adequacy.estimates import FEWEST_LOSS_YEARS, Simulation
from gms.models.adequacy.exact import Risk, study_risk
from gms.models.adequacy.rounding import rounding_notices
from gms.models.adequacy.variants import RENEWABLES, at_peak, peak_load_mw, with_repair_time
from gms.posing import ReadingTerms, for_risk, terms_in_force, with_schedule
from gms.results.adequacy import AdequacyResult
from gms.results.overview import overview
from gms.results.storage import check_out_folder, input_files

if TYPE_CHECKING:
    from gms.models.adequacy.simulator import Experiment
    from gms.models.wind.farm import WindFarm

METHODS = ("copt", "sample", "sequential")
MOST_YEARS = 10_000_000
PERCENTILES = (50, 90, 95, 99)
# A simulation that is over sooner than this would gain nothing from starting other processes.
ALONE_SECONDS = 2.0


def adequacy(
    case: CaseSource,
    schedule: PathLike | Mapping[str, Any] | pd.DataFrame | None = None,
    *,
    method: str | None = None,
    years: int | None = None,
    target_se: float | None = None,
    seed: int | None = None,
    network: bool = False,
    peak_mw: float | None = None,
    load_uncertainty: float = 0.0,
    mttr_h: float | None = None,
    wind: PathLike | pd.DataFrame | None = None,
    wind_model: str | None = None,
    turbines: int | None = None,
    turbine_mw: float | None = None,
    turbine_speeds: str | Sequence[float] | None = None,
    arma_order: str | Sequence[int] | None = None,
    clusters: int | None = None,
    weibull: str | Sequence[float] | None = None,
    independent_turbines: bool = False,
    elcc: str | Sequence[str] = (),
    elcc_mw: float | None = None,
    elcc_outage_rate: float = 0.0,
    elcc_index: str = "lole_hours",
    table_period: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    **terms: Unpack[ReadingTerms],
) -> AdequacyResult:
    """LOLE and EENS of a case, with the maintenance in `schedule` or with none.

    `method` is "copt" (exact), "sample" or "sequential". The default is "copt", or "sample" where `network`, `years`
    or `target_se` asks for a simulation, which runs for `years` or until the standard error of EENS is `target_se` of
    its mean. `load_uncertainty` is the forecast's standard deviation in percent. `wind` is a record of wind speed that
    drives a farm of `turbines`. `elcc` names units, hourly outputs or the "farm" whose capacity credit is wanted, and
    `elcc_mw` a new unit. `progress` is told the years simulated and the years expected. `terms` are the keywords of
    `load_case`.
    """
    sampled = network or years is not None or target_se is not None
    load_uncertainty = load_uncertainty or 0.0
    farm_options: dict[str, Any] = {
        "turbines": turbines,
        "turbine_mw": turbine_mw,
        "turbine_speeds": turbine_speeds,
        "arma_order": arma_order,
        "clusters": clusters,
        "weibull": weibull,
        "independent_turbines": independent_turbines,
    }
    given = Arguments()
    chosen = given.choice("method", method or ("sample" if sampled else "copt"), METHODS)
    elcc_index = given.choice("elcc_index", elcc_index, INDICES)
    years = None if years is None else given.whole("years", years, 1, MOST_YEARS)
    table_period = None if table_period is None else given.whole("table_period", table_period, 1, 10**6)
    for name, value, most in (("target_se", target_se, 1), ("peak_mw", peak_mw, 1e9), ("elcc_mw", elcc_mw, 1e9)):
        if value is not None:
            given.number(name, value, 0, most, above=True)
    if mttr_h is not None:
        given.number("mttr_h", mttr_h, 0.01, 1e6)
    given.number("load_uncertainty", load_uncertainty, 0, 33)
    given.number("elcc_outage_rate", elcc_outage_rate, 0, 1)
    if network and str(method).strip().lower() == "copt":
        given.refuse("method", "the exact method has no network. Use sample or sequential.")
    if elcc_outage_rate and elcc_mw is None:
        given.refuse("elcc_outage_rate", "this describes a new unit. Give its size with --elcc-mw.")
    has_farm = wind is not None or weibull is not None
    for name, option in {"wind_model": wind_model, **farm_options}.items():
        if not has_farm and option is not None and option is not False:
            given.refuse(name, "this describes a wind farm. Give its wind with --wind FILE or --weibull K,C.")
    given.check()
    method = chosen
    if out is not None:
        check_out_folder(out)
    case = for_risk(load_case(case, **terms))
    read = overview(case)
    if (seed, workers, scheduler) != (None, None, None):
        case = case.configured(seed=seed, workers=workers, scheduler=scheduler)
    _check_against(case, network, table_period)
    case, starts = with_schedule(case, schedule)
    if peak_mw is not None:
        case = at_peak(case, peak_mw)
    if mttr_h is not None:
        case = with_repair_time(case, mttr_h)
    farm = _wind_farm(case, wind, wind_model, farm_options) if has_farm else None
    credited = bool(elcc) or elcc_mw is not None
    output = farm.distribution() if farm and (method == "copt" or credited or network) else None
    system = System(case, available_mw(case, starts), output)

    summary: dict[str, Any] = {"case": case.name, "method": method, "network": bool(network)}
    notices = [*case.notices, *(farm.notices if farm else ())]
    if case.risk == "network" and not network:
        notices.append("These figures are single-node, though the case's risk is network. Add --network for those.")
    credit: dict[str, Any] = {}
    if credited:
        addition = Addition.of(system, [elcc] if isinstance(elcc, str) else elcc or (), elcc_mw, elcc_outage_rate)
        credit_mw = capacity_credit_mw(addition, elcc_index, load_uncertainty)
        credit = {"elcc_mw": credit_mw, "elcc_of_mw": addition.nameplate_mw, "elcc_index": elcc_index}

    found: Risk | Simulation
    if method == "copt":
        found = study_risk(case, system.available_mw, load_uncertainty_pct=load_uncertainty, output=system.output)
        summary |= {name: float(getattr(found, name).sum()) for name in INDICES} | {"step_mw": found.step_mw}
        if found.step_mw:
            notices.append(f"Capacities were split over a grid of {found.step_mw:g} MW, keeping each unit's mean.")
        if sampled:
            notices.append("The method copt is exact, so no years were simulated.")
    else:
        from gms.models.adequacy.simulator import Experiment

        experiment = Experiment(case, starts, method, case.settings.seed, bool(network), load_uncertainty, farm)
        found = _simulate(experiment, years, target_se, progress)
        summary |= _sampled_figures(found, experiment.sequential) | {"seed": experiment.seed}
        notices += _sampling_notices(found)
    if network:
        node = study_risk(case, system.available_mw, load_uncertainty_pct=load_uncertainty, output=system.output)
        summary["exact_single_node"] = {name: float(getattr(node, name).sum()) for name in INDICES}
    if farm:
        summary["wind"] = _wind_figures(farm)
    if network and case.hourly and case.hourly.by_bus:
        notices += ["The wind farm has no bus: its output is spread over the buses by load_share."] if farm else []
    elif network and (farm or any(getattr(case.hourly, name, ()) for name in RENEWABLES)):
        notices.append("Wind, solar and hourly hydro output have no bus: they lower every bus's load in proportion.")
    if case.storage and method != "sequential":
        notices.append("Storage is left out. Only --method sequential can follow its charge.")
    if credit and (network or case.storage):
        notices.append("The capacity credit is exact, on a single node and without storage.")

    if starts:
        plain = farm is None and not load_uncertainty
        notices += rounding_notices(case, starts, "" if plain else " before any wind farm or forecast uncertainty")

    summary |= credit | {
        "horizon_hours": case.hour_edges[-1],
        "peak_mw": peak_load_mw(case),
        "load_uncertainty_pct": load_uncertainty,
        "outages": sum(start is not None for start in (starts or {}).values()),
        "notices": notices,
        "warnings": list(case.warnings),
        "read": read,
        "settings": terms_in_force(case),
    }
    headline: dict[str, Any] = {key: summary.get(key) for name in INDICES for key in (name, f"{name}_se")}
    result = AdequacyResult(
        **headline,
        elcc_mw=credit.get("elcc_mw"),
        notices=tuple(notices),
        summary=summary,
        _case=case,
        _available_mw=system.available_mw,
        _found=found,
        _table_period=table_period,
        _inputs=input_files(schedule, wind),
    )
    if out is not None:
        result.write(out)
    return result


def _wind_farm(case: Case, wind: Any, model: str | None, options: Mapping[str, Any]) -> "WindFarm":
    from gms.cases.wind.load import load_wind
    from gms.models.wind.farm import wind_farm

    record = None if wind is None else load_wind(wind, case.conventions)
    return wind_farm(case, record, model, seed=case.settings.seed, **options)


def _wind_figures(farm: "WindFarm") -> dict[str, Any]:
    one = farm.speeds.output(farm.turbine)
    return {
        "model": type(farm.speeds).__name__.lower(),
        "turbines": farm.turbines,
        "turbine_mw": farm.turbine.rated_mw,
        "mean_output_mw": farm.turbines * float((one.mw * one.probability).sum(axis=-1).mean()),
    }


def _simulate(
    experiment: "Experiment", years: int | None, target_se: float | None, progress: Callable[[int, int], None] | None
) -> Simulation:
    from gms.models.adequacy.simulation import simulate
    from gms.solvers.runtime.parallel import open_pool

    settings = experiment.case.settings
    asked = settings.workers is not None or settings.scheduler is not None
    shared_from = time.monotonic() + (0.0 if asked else ALONE_SECONDS)
    with open_pool(settings.workers, settings.scheduler) as pool:

        def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
            return pool.map(function, items) if time.monotonic() >= shared_from else map(function, items)

        return simulate(
            experiment, years=years, target_se=target_se, mapper=mapper, workers=pool.size, progress=progress
        )


def _sampled_figures(simulation: Simulation, sequential: bool) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    names = (*INDICES, "events", "event_hours", "loss_days") if sequential else INDICES
    for name in names:
        estimate = simulation.estimate(name)
        figures |= {name: estimate.value, f"{name}_se": estimate.se}
    figures = {name: None if math.isnan(value) else value for name, value in figures.items()}
    if sequential:
        figures["longest_event_h"] = float(simulation.yearly("longest_event_h").max())
        figures["spread"] = {name: _spread(simulation.yearly(name)) for name in ("lole_hours", "eens_mwh")}
    return figures | {
        "years": simulation.years,
        "loss_years": simulation.loss_years,
        "too_few_losses": simulation.too_few_losses,
        "stopped": simulation.stopped,
    }


def _spread(yearly: Any) -> dict[str, float]:
    points = {f"p{p}": value for p, value in zip(PERCENTILES, np.percentile(yearly, PERCENTILES).tolist(), strict=True)}
    return {"std": float(yearly.std()), **points, "max": float(yearly.max())}


def _sampling_notices(simulation: Simulation) -> list[str]:
    if simulation.too_few_losses:
        return [
            f"Too few losses to judge: load was lost in {simulation.loss_years:,} of {simulation.years:,} years, and "
            f"a standard error needs {FEWEST_LOSS_YEARS} such years. Raise --years."
        ]
    if simulation.stopped == "cap":
        eens = simulation.estimate("eens_mwh")
        return [
            f"Stopped at the cap of {simulation.years:,} years with a standard error of {eens.se / eens.value:.2%} "
            "on EENS, short of the target. Raise --years beside --target-se."
        ]
    return []


def _check_against(case: Case, network: bool, table_period: int | None) -> None:
    if network and not case.buses:
        raise InputError(f"{case.name} has no buses or lines. Add those tables, or leave out --network.")
    if table_period is not None and table_period > len(case.periods):
        message = f"{table_period} is past the horizon. Use a period from 1 to {len(case.periods)}."
        raise InputError(Problem(message, column="table_period"))
