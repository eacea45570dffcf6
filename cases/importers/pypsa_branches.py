"""A PyPSA network's lines and transformers, on a base of 100 MVA."""

import csv
import math
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gms.cases.errors import InputError
from gms.cases.importers.draft import UNLIMITED_MW, Draft, unused_name
from gms.cases.importers.grid import NO_RATING
from gms.cases.importers.origins import Origin
from gms.cases.importers.pypsa_parts import ATTRIBUTES, Part, Parts
from gms.cases.schema import Line

VARYING_RATING = "A rating that varies is its lowest throughout."
_FIELDS = {"line": "name", "x_pu": "x", "limit_mw": "s_nom", "tap_ratio": "tap_ratio", "shift_deg": "phase_shift"}


def add_branches(draft: Draft, parts: Parts) -> None:
    taken: set[str] = set()
    for kind in ("lines", "transformers"):
        types = _types(parts, kind[:-1] + "_types") if any(p["type"] for p in parts.lists[kind].values()) else {}
        for part in parts.lists[kind].values():
            if (part["type"] and part["num_parallel"] == 0) or math.isinf(part["x"]):
                draft.notes.drop("Branches with no circuit or of infinite reactance, which carry nothing.", [part.name])
                continue
            if part["type"]:
                _apply_type(part, kind, types, draft)
            if kind == "lines":
                bus = parts.lists["buses"][part["bus0"]]
                x_pu, tap, shift_deg = part["r" if bus["carrier"] == "DC" else "x"] / bus["v_nom"] ** 2, 1.0, 0.0
            elif 0 < part["s_nom"] < math.inf:
                x_pu, tap, shift_deg = part["x"] / part["s_nom"], part["tap_ratio"], part["phase_shift"]
                if part.varies("phase_shift"):
                    draft.notes.assume("A phase shift that varies is its mean.", [part.name])
            else:
                raise InputError(part.problem("s_nom", "this is the base of the reactance. Write a number above 0."))
            name, limit_mw = unused_name(part.name, taken), _limit_mw(part, parts, draft)
            draft.lines.append(Line(name, part["bus0"], part["bus1"], 100 * x_pu, limit_mw, tap, shift_deg))
            draft.origins["lines", name] = Origin(part.problem, _FIELDS)


def _limit_mw(part: Part, parts: Parts, draft: Draft) -> float | None:
    size_mw, shares = parts.size(part, "s_nom"), part.over_time("s_max_pu")
    limit_mw = size_mw * float(shares.min()) if shares.min() > 0 else 0.0
    if part.varies("s_max_pu"):
        draft.notes.warn(VARYING_RATING, part.name, min(size_mw, UNLIMITED_MW) * (shares.max() - shares.min()))
    if limit_mw == 0:
        draft.notes.check(NO_RATING, [part.name])
    return limit_mw if limit_mw < math.inf else None


def _types(parts: Parts, kind: str) -> dict[str, dict[str, Any]]:
    """The network's own types, over the standard ones. PyPSA saves only the first, and installs the others."""
    spec, standard = find_spec("pypsa"), {}
    for folder in (spec and spec.submodule_search_locations) or ():
        path = Path(folder, "data", "standard_types", f"{kind}.csv")
        if path.is_file():
            with path.open(encoding="utf-8", newline="") as file:
                for row in csv.DictReader(file):
                    standard[row["name"]] = {
                        name: float(row[name] or usual) for name, usual in ATTRIBUTES[kind].items()
                    }
    return standard | {name: part.values for name, part in parts.lists[kind].items()}


def _apply_type(part: Part, kind: str, types: dict[str, dict[str, Any]], draft: Draft) -> None:
    values, known = part.values, types.get(part["type"])
    if known is None and part["x"]:
        draft.notes.assume("The branch's type is not known here, so its saved reactance is used.", [part.name])
        return
    if known is None:
        remedy = "Install PyPSA for its standard types, or save the network after n.calculate_dependent_values()."
        raise InputError(part.problem("type", f"{part['type']!r} is not known. {remedy}"))
    if kind == "lines":
        values |= {name: known[f"{name}_per_length"] * part["length"] / part["num_parallel"] for name in "xr"}
    else:
        values["x"] = math.sqrt(abs(known["vsc"] ** 2 - known["vscr"] ** 2)) / 100 / part["num_parallel"]
        values["tap_ratio"] = 1 + (part["tap_position"] - known["tap_neutral"]) * known["tap_step"] / 100
        values |= {"s_nom": known["s_nom"], "phase_shift": known["phase_shift"]}
    if math.isnan(values["x"]):
        raise InputError(part.problem("type", f"{part['type']!r} gives no reactance. Complete that type."))
