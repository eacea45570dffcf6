"""What a PyPSA generator stands for. Its carrier decides, and failing that a whole word of its name."""

import re

from gms.cases.importers.draft import UNLIMITED_MW
from gms.cases.importers.pypsa_parts import Part, Parts

_LOST_LOAD = re.compile(r"^load$|\b(load ?shed(ding)?|shedding|unserved|unmet|not served|lost load)\b")
# Words that may also name a place.
_PERHAPS_LOST_LOAD = re.compile(r"\b(shed|voll|ens)\b")
_LEAST_VOLL = 1000.0
_THERMAL = re.compile(r"nuclear|uranium|coal|lignite|gas|[co]cgt|\boil|diesel|bio|geotherm|waste|chp|steam|thermal$")
_RENEWABLE = {
    "wind_mw": re.compile(r"\b(on|off)?(shore)?wind(farm|park|power)?\b"),
    "solar_mw": re.compile(r"\b(solar(farm|park)?|r?t?pv|csp|photovoltaics?)\b"),
    "hydro_mw": re.compile(r"\b(hydro(power|electric)?|(runof)?river|ror)\b"),
}


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", text))).lower()


def is_thermal(part: Part) -> bool:
    return bool(_THERMAL.search(_words(part["carrier"]))) and renewable_column(part) is None


def renewable_column(part: Part) -> str | None:
    words = _words(part["carrier"] or part.name)
    return next((column for column, pattern in _RENEWABLE.items() if pattern.search(words)), None)


def lost_load(parts: Parts) -> dict[str, float]:
    """The generators that stand for load shedding, and the cost per MWh of each."""
    generators = parts.lists["generators"]
    costs = {name: part["marginal_cost"] / part["sign"] for name, part in generators.items() if part["sign"] > 0}
    sure, doubtful = set(), set()
    for name, cost in costs.items():
        part = generators[name]
        carrier, words = _words(part["carrier"]), _words(name)
        if _LOST_LOAD.search(words) or _LOST_LOAD.search(carrier) or _PERHAPS_LOST_LOAD.fullmatch(carrier):
            sure.add(name)
        elif is_thermal(part) or (carrier and renewable_column(part)):
            continue
        elif _PERHAPS_LOST_LOAD.search(words):
            alone = _PERHAPS_LOST_LOAD.fullmatch(words.replace(_words(part["bus"]), "").strip())
            if alone or _PERHAPS_LOST_LOAD.fullmatch(words) or cost >= _LEAST_VOLL:
                doubtful.add(name)
        elif cost >= _LEAST_VOLL and parts.size(part, "p_nom") >= UNLIMITED_MW:
            doubtful.add(name)
    dearest = max((cost for name, cost in costs.items() if name not in sure and name not in doubtful), default=0.0)
    return {name: c for name, c in costs.items() if c > 0 and (name in sure or (name in doubtful and c > dearest))}
