"""A plan's risk where the setting `risk` says: on a single node, or with the network."""

from gms.cases.schema import Case
from gms.cases.series import Floats
from gms.models.adequacy.exact import Risk, period_risk


def risk_in_force(case: Case, available_mw: Floats, branch_out_mw: Floats | None = None) -> Risk:
    """A network's risk that must be sampled is judged on the draws that the case's seed fixes."""
    if case.risk != "network":
        return period_risk(case, available_mw)
    from gms.models.adequacy.network.valuation import network_valuer

    return network_valuer(case).risk(available_mw, branch_out_mw)
