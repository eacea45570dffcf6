"""A PyPSA network from memory or from netCDF. PyPSA itself is never loaded, as it would look online for updates."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.draft import Draft
from gms.cases.importers.pypsa_folder import from_folder
from gms.cases.importers.pypsa_network import draft_of
from gms.cases.importers.pypsa_parts import ATTRIBUTES, CURVES, Parts, only_year, refuse_scenarios
from gms.cases.reading import limits
from gms.cases.reading.conventions import Conventions
from gms.cases.reading.text import refusal
from gms.cases.series import Floats

_EXPORT = "Save the network with n.export_to_netcdf or n.export_to_csv_folder, and import that."


def read_pypsa(source: Any, conventions: Conventions) -> Draft:
    if not isinstance(source, Path):
        return draft_of(_from_network(source))
    return draft_of(from_folder(source, conventions) if source.is_dir() else _from_netcdf(source))


def _from_network(network: Any) -> Parts:
    if not hasattr(network, "snapshot_weightings"):
        raise InputError(f"The source must be a path or a pypsa.Network, not {type(network).__name__}.")
    file, snapshots = "the PyPSA network", network.snapshots
    refuse_scenarios(file, getattr(network, "has_scenarios", False))
    year = only_year(file, snapshots.get_level_values(0) if snapshots.nlevels > 1 else ())
    snapshots = snapshots.get_level_values(-1)
    times = list(snapshots.to_pydatetime()) if hasattr(snapshots, "to_pydatetime") else None
    parts = Parts(network.name or "pypsa", file, network.snapshot_weightings["generators"].to_numpy(float), times)
    parts.year = year
    for kind, attributes in ATTRIBUTES.items():
        if not hasattr(network, kind):
            continue
        table = getattr(network, kind).filter(attributes)
        for name, values in zip(table.index, table.to_numpy(object, na_value=None), strict=True):
            parts.add(kind, str(name), dict(zip(table.columns, values, strict=True)), kind)
        for attribute, frame in getattr(network, f"{kind}_t", {}).items():
            for name in frame.columns if attribute in attributes else ():
                parts.add_series(kind, attribute, str(name), frame[name].to_numpy(float), f"{kind}_t.{attribute}")
        component = getattr(getattr(network, "c", None), kind, None)
        curves = {name: frame for name, frame in getattr(component, "piecewise", {}).items() if not frame.empty}
        for attribute in curves.keys() & CURVES.get(kind, ()):
            for name in curves[attribute].columns.unique(0):
                points = curves[attribute][name][["p_pu", attribute]].to_numpy(float)
                parts.add_curve(kind, attribute, str(name), points, kind)
        if not kind.endswith("_types"):
            parts.unread[kind] = _given(network, kind) + [f"{a}-pw" for a in curves if a not in CURVES.get(kind, ())]
    return parts


def _given(network: Any, kind: str) -> list[str]:
    """The attributes that an export would write: those with a series, or with a value other than the default."""
    table, blank = getattr(network, kind), network.components[kind]
    defaults = (blank.defaults if hasattr(blank, "defaults") else blank["attrs"])["default"]
    usual = {name: table[name].isna() | (table[name] == defaults.get(name, "")) for name in table.columns}
    series = [name for name, frame in getattr(network, f"{kind}_t", {}).items() if not frame.empty]
    return [str(name) for name, same in usual.items() if not same.all()] + series


def _from_netcdf(path: Path) -> Parts:
    try:
        from netCDF4 import Dataset
    except ImportError:
        raise InputError("Reading netCDF needs an extra. Install it: pip install 'gms-scheduler[pypsa]'") from None
    try:
        with Dataset(path.resolve()) as data:
            return _from_dataset(data, path)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, TypeError, LookupError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise refusal(path.name, f"this cannot be read as PyPSA's netCDF ({reason}). {_EXPORT}") from None


def _from_dataset(data: Any, path: Path) -> Parts:
    found, file = data.variables, path.name
    if "buses_i" not in found or "snapshots" not in found:
        raise refusal(file, f"this holds no PyPSA network. {_EXPORT}")
    refuse_scenarios(file, "scenario_weight" in found)

    def cells(name: str) -> Any:
        if found[name].size > 10 * limits.CELLS:
            raise refusal(file, f"{name} is past the limit of {10 * limits.CELLS:,} values. Cluster the network.")
        return found[name][:]

    def numbers(name: str) -> Floats:
        return np.ma.filled(cells(name).astype(float), np.nan)

    def names(name: str) -> list[str]:
        return [str(cell) for cell in cells(name).tolist()] if name in found else []

    weighting = next((name for name in ("snapshots_generators", "snapshots_weightings") if name in found), None)
    hours = numbers(weighting) if weighting else np.ones(len(cells("snapshots")))
    labels = next(found[name] for name in ("snapshots_timestep", "snapshots_snapshot", "snapshots") if name in found)
    parts = Parts(path.stem, file, hours, _times(labels), year=only_year(file, names("snapshots_period")))
    for kind, attributes in ATTRIBUTES.items():
        columns = {name: cells(f"{kind}_{name}").tolist() for name in attributes if f"{kind}_{name}" in found}
        for k, name in enumerate(names(f"{kind}_i")):
            parts.add(kind, name, {attribute: values[k] for attribute, values in columns.items()}, f"{file}, {kind}")
        static = [name for name in found if found[name].dimensions[:1] == (f"{kind}_i",)]
        parts.unread[kind] = [name.removeprefix(f"{kind}_") for name in static if name != f"{kind}_i"]
        for prefix, suffix, read in ((f"{kind}_t_", "", attributes), (f"{kind}_pw_", "-pw", CURVES.get(kind, ()))):
            given = [name.removeprefix(prefix) for name in found if name.startswith(prefix) and found[name].ndim > 1]
            parts.unread[kind] += [name + suffix for name in given if name not in read]
        for attribute in attributes:
            if (key := f"{kind}_t_{attribute}") in found:
                for name, values in zip(names(f"{key}_i"), numbers(key).T, strict=True):
                    parts.add_series(kind, attribute, name, values, f"{file}, {key}")
        for attribute in CURVES.get(kind, ()):
            if (key := f"{kind}_pw_{attribute}") in found:
                axes = [names(f"{key}_attr_i").index(axis) for axis in ("p_pu", attribute)]
                for name, points in zip(names(f"{key}_i"), numbers(key).swapaxes(0, 1), strict=True):
                    parts.add_curve(kind, attribute, name, points[:, axes], f"{file}, {key}")
    return parts


def _times(variable: Any) -> list[datetime] | None:
    from netCDF4 import num2date

    if " since " not in getattr(variable, "units", ""):
        return None
    try:
        times = num2date(variable[:], variable.units, "proleptic_gregorian", only_use_cftime_datetimes=False)
    except ValueError:  # counted in nanoseconds
        return None
    return np.ravel(np.array(times)).tolist()
