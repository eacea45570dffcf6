"""Large radial feeders, from their files to their results: python benchmarks/distribution.py [SECTIONS ...]

Each figure is the CPU time of one call of `gms.distribution`, reading and checks included, compilation left out.
A chain is the hardest shape for a DG, because every section above it leaves a different island.
"""

import random
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gms
from gms.cases.load import BUNDLED

SECTORS = ("residential", "commercial", "industrial")
# From a section's number to that of the node that feeds it. Node 0 is the source.
SHAPES: dict[str, Callable[[int, random.Random], int]] = {
    "chain": lambda k, pick: k - 1,
    "branching": lambda k, pick: pick.randint(max(k - 30, min(k - 1, 1)), k - 1),
    "star": lambda k, pick: min(k - 1, 1),
}


def write_feeder(folder: Path, sections: int, shape: str) -> None:
    """A disconnect on every section, a load at every node, and a tie for every hundred."""
    pick = random.Random(0)
    shutil.copytree(BUNDLED / "rbts_bus2", folder, ignore=shutil.ignore_patterns("transformers.csv"))
    lines = ["section,from_node,to_node,length_km,component,protection_at_from,disconnect_at_from"]
    loads = ["load_point,damage_sector,average_mw,peak_mw,customers"]
    for k in range(1, sections + 1):
        protection = "breaker" if k == 1 else "fuse" if pick.random() < 0.05 else "none"
        lines.append(f"S{k},N{SHAPES[shape](k, pick)},N{k},{pick.uniform(0.01, 0.2):.4f},line_11kv,{protection},1")
        mw = pick.uniform(0.001, 0.01)
        loads.append(f"N{k},{pick.choice(SECTORS)},{mw:.5f},{1.6 * mw:.5f},{pick.randint(1, 9)}")
    ties = [f"T{k},N{pick.randint(1, sections)},N{pick.randint(1, sections)}" for k in range(sections // 100)]
    for name, rows in (("sections", lines), ("load_points", loads), ("ties", ["tie,node_a,node_b", *ties])):
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


def seconds(folder: Path, **options: Any) -> float:
    started = time.process_time()
    gms.distribution(folder, **options)
    return time.process_time() - started


def main(sizes: list[int]) -> None:
    gms.distribution("rbts_bus2", dg_node="F1N4", dg_mw=5)
    print("| Sections | Shape | Indices, s | With a DG's four modes over an hourly week, s |\n|---:|---|---:|---:|")
    with tempfile.TemporaryDirectory() as scratch:
        for sections in sizes:
            for shape in SHAPES:
                folder = Path(scratch, f"{shape}{sections}")
                write_feeder(folder, sections, shape)
                with_dg = seconds(folder, loads="hourly", dg_node=f"N{sections}", dg_mw=5)
                print(f"| {sections:,} | {shape} | {seconds(folder):.2f} | {with_dg:.2f} |", flush=True)


if __name__ == "__main__":
    main([int(size) for size in sys.argv[1:]] or [1000, 10_000])
