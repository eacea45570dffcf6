"""The paper's four scenarios: the base, and three in which something is doubled."""

from dataclasses import replace

from gms.cases.schema import Case
from gms.models.market.offers import Growth
from gms.models.market.risk import with_outage_rates

TITLES = {
    "base": "Base",
    "outage_rates_doubled": "Outage rates doubled",
    "load_growth_doubled": "Load growth doubled",
    "cost_growth_doubled": "Fuel and O&M growth doubled",
}


def scenarios(case: Case, growth: Growth) -> dict[str, tuple[Case, Growth]]:
    dearer_fuel = {fuel: 2 * pct for fuel, pct in growth.fuel_pct.items()}
    variants = (
        (case, growth),
        (with_outage_rates(case, 2), growth),
        (case, replace(growth, load_pct=2 * growth.load_pct)),
        (case, replace(growth, fuel_pct=dearer_fuel, om_pct=2 * growth.om_pct)),
    )
    return dict(zip(TITLES, variants, strict=True))
