"""A plan's risk with the network, in words. A result of release 0.1.0 has none."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from gms.models.adequacy.estimates import Estimate
from gms.report.figures import figure, percent

FAR_ABOVE = 1.5  # times the single-node EENS, by more than two standard errors


def on_network(summary: Mapping[str, Any]) -> bool:
    """Whether `eens_mwh`, the LOLE and the limit are the network's."""
    return summary.get("risk_scope") == "network"


def scope(summary: Mapping[str, Any]) -> str:
    if not on_network(summary):
        return "exact, single-node"
    return "sampled, with the network" if sampled(summary) else "exact, with the network"


def sampled(summary: Mapping[str, Any]) -> bool:
    """Whether `eens_mwh` and the LOLE are. In a check, `eens_mwh` is then the same figure as `network_eens_mwh`."""
    return on_network(summary) and bool(summary.get("eens_mwh_se", summary["network_eens_mwh_se"]))


def network_eens(summary: Mapping[str, Any]) -> str:
    mwh, se = summary["network_eens_mwh"], summary["network_eens_mwh_se"]
    return str(Estimate(mwh, se, "MWh")) if se else f"{figure(mwh, 5)} MWh"


def hidden_risk(summary: Mapping[str, Any]) -> str:
    """A sentence for the verdict, where the risk that was planned on leaves out much. Otherwise empty."""
    mwh, node_mwh = summary.get("network_eens_mwh"), summary.get("single_node_eens_mwh", 0.0)
    if not mwh or on_network(summary) or mwh - 2 * summary["network_eens_mwh_se"] <= FAR_ABOVE * node_mwh + 1e-3:
        return ""
    return (
        f" With the network its EENS is {network_eens(summary)}, far above the {figure(node_mwh, 5)} on a single "
        "node. To plan against that, give --risk network."
    )


def network_findings(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if not (found := summary.get("network_risk")):
        return
    if on_network(summary):
        yield "On one node", f"{figure(summary['single_node_eens_mwh'], 5)} MWh, exact"
    else:
        how = "sampled; ± is one standard error" if summary["network_eens_mwh_se"] else "exact"
        yield "Network EENS", f"{network_eens(summary)} ({how})"
    shares = {name: mwh / summary["network_eens_mwh"] for name, mwh in islice(found["by_branch"].items(), 3)}
    if named := [f"{name} in {percent(share, 2)}" for name, share in shares.items() if share >= 0.01]:
        yield "At their limit", f"{', '.join(named)} of the network's EENS"
