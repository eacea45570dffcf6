"""The check that sections and transformers form trees, each hanging from a source."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gms.cases.errors import first_few
from gms.cases.reading.table import Row

MOST_LOOPS_SHOWN = 10
MOST_NAMES_SHOWN = 12


class FeederLink(NamedTuple):
    name: str
    from_node: str
    to_node: str
    breaker: bool
    row: Row


Neighbours = dict[str, list[tuple[str, FeederLink]]]


def radial_order(
    links: Sequence[FeederLink], sources: Sequence[str], loads: Iterable[tuple[str, str]]
) -> tuple[tuple[str, ...], list[FeederLink]]:
    """The sources, and the links in an order that has each after the one that feeds it.

    Without `sources` there is one, found from the links' directions. `loads` are (name, node). A loop, a link that
    points the wrong way and a part that is cut off are each a fault in the row where it shows.
    """
    neighbours, looped = _forest(links, sources)
    if looped:
        return (), []
    fed = {link.to_node for link in links}
    heads = [node for node in neighbours if node not in fed]
    sources = tuple(sources or [_likeliest_source(neighbours, heads)])
    reached = _walk(neighbours, sources)
    for node, link in reached.items():
        if link and link.to_node != node:
            message = (
                f"this points towards the source {' or '.join(sources)}. Swap {link.from_node} and {link.to_node}."
            )
            link.row.fault("from_node", message)
    ordered = [link for link in reached.values() if link]
    loads_at = defaultdict(list)
    for name, node in loads:
        loads_at[node].append(name)
    for head in heads:
        if head not in reached:
            island = _walk(neighbours, [head])
            reached |= island
            lost = [name for node in island for name in loads_at[node]]
            cut_off = first_few(lost, MOST_NAMES_SHOWN) or "this part"
            neighbours[head][0][1].row.fault(
                "from_node",
                f"nothing feeds {head}, so {cut_off} {'are' if len(lost) > 1 else 'is'} cut off "
                f"from the source {' and '.join(sources)}. Add a section that leads to {head}, or, if it is a source "
                f'too, set sources = "{";".join([*sources, head])}".',
            )
    return sources, ordered


def _forest(links: Sequence[FeederLink], sources: Sequence[str]) -> tuple[Neighbours, bool]:
    """Join the links one by one. The sources count as one node, so a path between two of them is a loop."""
    leader = dict.fromkeys(sources, sources[0]) if sources else {}

    def group(node: str) -> str:
        while leader.setdefault(node, node) != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    neighbours: Neighbours = defaultdict(list)
    loops = 0
    for link in links:
        if group(link.from_node) != group(link.to_node):
            leader[group(link.to_node)] = group(link.from_node)
            neighbours[link.from_node].append((link.to_node, link))
            neighbours[link.to_node].append((link.from_node, link))
        elif (loops := loops + 1) <= MOST_LOOPS_SHOWN:
            remedy = "The network must be radial: remove one of them, or move it to the table ties."
            link.row.fault("to_node", f"{_loop(neighbours, link)}. {remedy}")
    return neighbours, loops > 0


def _loop(neighbours: Neighbours, closing: FeederLink) -> str:
    reached, ends = _walk(neighbours, [closing.from_node]), f"{closing.from_node} to {closing.to_node}"
    if closing.to_node not in reached:
        return f"from {ends}, this closes a loop between two sources, along with the sections that feed those nodes"
    members, node = [closing.name], closing.to_node
    while link := reached[node]:
        members.append(link.name)
        node = link.from_node if node == link.to_node else link.to_node
    return f"from {ends}, this closes a loop of {first_few(members, MOST_NAMES_SHOWN)}"


def _walk(neighbours: Neighbours, starts: Sequence[str], *, downstream: bool = False) -> dict[str, FeederLink | None]:
    """The nodes within reach, nearest first, each with the link that led to it."""
    reached: dict[str, FeederLink | None] = dict.fromkeys(starts)
    queue = list(starts)
    for node in queue:
        for other, link in neighbours[node]:
            if other not in reached and not (downstream and link.to_node == node):
                reached[other] = link
                queue.append(other)
    return reached


def _likeliest_source(neighbours: Neighbours, heads: Sequence[str]) -> str:
    """Of the nodes that nothing feeds, the one with the most breakers, and then the one that feeds the most."""

    def breakers(node: str) -> int:
        return sum(link.breaker and link.from_node == node for _, link in neighbours[node])

    source = max(heads, key=lambda head: (breakers(head), len(_walk(neighbours, [head], downstream=True))))
    # A feeder's first section, written backwards, leaves a sound tree that hangs from the wrong node.
    for other, link in neighbours[source]:
        if breakers(other) > breakers(source):
            remedy = "If that is right, name it in the setting sources; if not, swap this section's ends."
            link.row.notice(
                "from_node", f"{source} is taken for the source, though {other} has more breakers. {remedy}"
            )
    return source
