"""A PyPSA network from memory or from netCDF. PyPSA itself is never loaded, as it would look online for updates."""

from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gms.cases.errors import InputError
from gms.cases.importers.draft import Draft
from gms.cases.importers.pypsa_folder import from_folder
from gms.cases.importers.pypsa_network import draft_of
from gms.cases.importers.pypsa_parts import ATTRIBUTES, Parts, refuse_several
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
    refuse_several(file, periods=snapshots.nlevels > 1, scenarios=getattr(network, "has_scenarios", False))
    times = list(snapshots.to_pydatetime()) if hasattr(snapshots, "to_pydatetime") else None
    parts = Parts(network.name or "pypsa", file, network.snapshot_weightings["generators"].to_numpy(float), times)
    for kind, attributes in ATTRIBUTES.items():
        if not hasattr(network, kind):
            continue
        table = getattr(network, kind).filter(attributes)
        for name, values in zip(table.index, table.to_numpy(object, na_value=None), strict=True):
            parts.add(kind, str(name), dict(zip(table.columns, values, strict=True)), kind)
        for attribute, frame in getattr(network, f"{kind}_t", {}).items():
            for name in frame.columns if attribute in attributes else ():
                parts.add_series(kind, attribute, str(name), frame[name].to_numpy(float), f"{kind}_t.{attribute}")
    for kind in ("generators", "links"):
        curves = getattr(getattr(getattr(network, "c", None), kind, None), "piecewise", {}).get("marginal_cost")
        if curves is not None and not curves.empty:
            for name in curves.columns.unique(0):
                parts.add_curve(kind, str(name), curves[name][["p_pu", "marginal_cost"]].to_numpy(float), kind)
    return parts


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
    refuse_several(file, periods="snapshots_period" in found, scenarios="scenario_weight" in found)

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
    parts = Parts(path.stem, file, hours, _times(found.get("snapshots_snapshot", found["snapshots"])))
    for kind, attributes in ATTRIBUTES.items():
        columns = {name: cells(f"{kind}_{name}").tolist() for name in attributes if f"{kind}_{name}" in found}
        for k, name in enumerate(names(f"{kind}_i")):
            parts.add(kind, name, {attribute: values[k] for attribute, values in columns.items()}, f"{file}, {kind}")
        static = [name for name in found if found[name].dimensions[:1] == (f"{kind}_i",)]
        parts.unread[kind] = [name.removeprefix(f"{kind}_") for name in static if name != f"{kind}_i"]
        for attribute in attributes:
            if (key := f"{kind}_t_{attribute}") in found:
                for name, values in zip(names(f"{key}_i"), numbers(key).T, strict=True):
                    parts.add_series(kind, attribute, name, values, f"{file}, {key}")
        if (key := f"{kind}_pw_marginal_cost") in found and kind in ("generators", "links"):
            axes = [names(f"{key}_attr_i").index(axis) for axis in ("p_pu", "marginal_cost")]
            for name, points in zip(names(f"{key}_i"), numbers(key).swapaxes(0, 1), strict=True):
                parts.add_curve(kind, name, points[:, axes], f"{file}, {key}")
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
