"""The studies of docs/paper.md, in about six minutes on two cores.

Runs every gms command on that page, prints the page's figures and draws paper.png. FOLDER keeps the results; a command
that has finished there is not run again. Runs end at their time limits, so figures vary within the gaps.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import gms
from gms.cases.load import load_case, with_cells
from gms.models.evaluation.assess import assess
from gms.report.style import BLUE, GREY, plot
from gms.sweeps.plans import Offer

PAGE = Path(__file__).parents[1] / "docs" / "paper.md"
CASE = load_case("rts24_paper")
# What the paper reports.
GATHERED_WEEKS = (range(9, 18), range(31, 44))
LIMIT_MWH = 1.68
QUOTED_PROFIT_M = pd.Series({0: 62.2, 10: 58.6, 30: 55.4, 50: 54.9, 80: 54.5, 100: 54.2})
QUOTED_UNSERVED_MWH = pd.Series({0: 379_211, 10: 9215, 30: 2186, 50: 477, 80: 0, 100: 0})
QUOTED_EENS_MWH = pd.Series({2: 0.504, 50: 6.216, 51: 17.136})

STEP_IN_RATE = "step_units.U1.forced_outage_rate"
DRAWN_CAPS = (3, 8, 22)
SMALLER_UNITS = 23
FIRM = f"the {SMALLER_UNITS} smaller units never fail"


def summary(study: Path) -> dict:
    return json.loads((study / "summary.json").read_text("utf-8"))


def run_commands(folder: Path, scale: float) -> None:
    for command in re.findall(r"^gms .*", PAGE.read_text("utf-8").replace("\\\n", " "), re.MULTILINE):
        words = shlex.split(command)
        if "--time-limit" in words:
            limit = words.index("--time-limit") + 1
            words[limit] = f"{scale * float(words[limit]):g}"
        study = folder / words[words.index("--out") + 1]
        if (study / "summary.json").exists() and not summary(study).get("interrupted"):
            continue
        print(shlex.join(words), file=sys.stderr, flush=True)
        subprocess.run([sys.executable, "-m", *words], cwd=folder, stdout=sys.stderr, check=False)
        # Exit status 1 is a finding here, as for a limit that no plan meets. A run without a result is a failure.
        if not (study / "summary.json").exists():
            sys.exit(f"No result in {study}.")


def sweep(study: Path) -> tuple[pd.DataFrame, list[dict[str, int]]]:
    """The sweep's table, and each row's starts. A run without a plan has none."""
    varied = summary(study)["varied"]
    table, schedules = (pd.read_csv(study / name).set_index(varied) for name in ("sweep.csv", "schedules.csv"))
    plans = [schedules[schedules.index.isin([run])] for run in table.index]
    table = table.assign(profit_m=table.objective / 1e6, bound_m=table.bound / 1e6, gap_pct=100 * table.gap)
    return table, [dict(zip(plan.outage, map(int, plan.start), strict=True)) for plan in plans]


def show(title: str, table: pd.DataFrame, *columns: str) -> None:
    chosen = table[["status", "profit_m", "bound_m", "gap_pct", *columns]] if columns else table
    print(f"\n## {title}\n\n{chosen.to_string(float_format='{:,.3f}'.format)}")


def weekly(starts: dict[str, int] | None = None) -> pd.DataFrame:
    return gms.adequacy(CASE, schedule=starts).periods.set_index("period")


def cap(folder: Path) -> None:
    table, plans = sweep(folder / "cap")
    prices = pd.Series({week: period.price_per_mwh for week, period in enumerate(CASE.periods, 1)})
    gathered = [week for weeks in GATHERED_WEEKS for week in weeks]
    for run, starts in zip(table.index, plans, strict=True):
        weeks = pd.Series([starts[outage.name] + k for outage in CASE.outages for k in range(outage.duration)])
        table.loc[run, "most_out"] = weeks.value_counts().max()
        out_mw = weekly(starts).out_mw
        table.loc[run, "gathered_pct"] = 100 * out_mw[gathered].sum() / out_mw.sum()
        table.loc[run, "mean_price"] = out_mw @ prices / out_mw.sum()
    show("The most units out at once", table, "step_n", "eens_mwh", "most_out", "gathered_pct", "mean_price")


def penalty(folder: Path) -> None:
    show("The penalty", sweep(folder / "penalty")[0], "step_K", "shortfall_mwh", "eens_mwh")


def base_eens(folder: Path) -> pd.DataFrame:
    smaller = sorted(CASE.units, key=lambda unit: unit.pmax_mw)[:SMALLER_UNITS]
    firm = with_cells(CASE, {f"units.{unit.name}.forced_outage_rate": 0 for unit in smaller})
    periods = {CASE.name: pd.read_csv(folder / "weekly" / "periods.csv"), FIRM: gms.adequacy(firm).periods}
    return pd.DataFrame({name: table.set_index("period").eens_mwh for name, table in periods.items()})


def no_maintenance(folder: Path) -> None:
    eens = base_eens(folder)
    show("Weekly EENS with no maintenance", pd.concat([eens.loc[QUOTED_EENS_MWH.index], eens.agg(["mean"])]))
    print(f"Weeks above {LIMIT_MWH} MWh: {(eens[CASE.name] > LIMIT_MWH).sum()}")


def levels(folder: Path) -> None:
    table, plans = sweep(folder / "levels")
    table["worst_week_mwh"] = [weekly(starts).eens_mwh.max() if starts else None for starts in plans]
    show("Backup levels", table, "step_levels", "iso_rounds", "shortfall_mwh", "eens_mwh", "worst_week_mwh")
    for row in summary(folder / "levels")["rows"]:
        for sentence in row["remedy"]:
            print(f"R = {row['levels']}: {sentence}")

    row = summary(folder / "levels")["rows"][-1]
    saved = json.loads((folder / "levels" / "runs" / f"{row['key']}.json").read_text("utf-8"))
    if plan := saved["starts"] and Offer.of(CASE, saved["starts"], saved["operations"], "").plan(CASE, CASE.levels):
        chances = assess(CASE, plan).probabilities
        called = [
            (backup.level, backup.mw * chance * period.hours)
            for period, (operation,), (own,) in zip(CASE.periods, plan.operations, chances, strict=True)
            for backup, chance in zip(operation.backups, own, strict=True)
        ]
        show(
            "Expected backup energy of the last plan",
            pd.DataFrame(called, columns=["level", "mwh"]).groupby("level").sum(),
        )


def outage_rate(folder: Path) -> None:
    for model in ("exact", "backup"):
        table, plans = sweep(folder / f"rate_{model}")
        show(
            f"U1's outage rate, {model} model",
            table.assign(start=[starts["U1"] for starts in plans]),
            "start",
            STEP_IN_RATE,
        )


def iso_rules(folder: Path) -> None:
    base = weekly().eens_mwh
    for rule in ("paper", "anticipated"):
        table, plans = sweep(folder / f"rule_{rule}")
        limits = table.index.get_level_values("eens_limit")
        over = [weekly(starts).eens_mwh - base.clip(lower=mwh) for starts, mwh in zip(plans, limits, strict=True)]
        table["excess_mwh"] = [weeks.clip(lower=0).sum() for weeks in over]
        show(f"The ISO's rule {rule}", table, "iso_rounds", "excess_mwh", "plan_from")
    units = pd.read_csv(folder / "rounds" / "iso.csv")
    rounds = units.groupby("round").agg({"objective": "first", "excess_mwh": "first", "charge": "sum"})
    rounds["charged"] = units[units.charge > 0].groupby("round").unit.agg(" ".join)
    show("Rounds of the rule paper", rounds)


def draw(folder: Path) -> None:
    penalties, (caps, plans) = sweep(folder / "penalty")[0], sweep(folder / "cap")
    with plot(folder / "paper.png", 2, 2) as ((profit, unserved), (out, risk)):
        profit.fill_between(penalties.index, penalties.profit_m, penalties.bound_m, color=BLUE, alpha=0.2, linewidth=0)
        profit.plot(penalties.profit_m, "o-", markersize=4, label="ours, shaded up to its bound")
        profit.plot(QUOTED_PROFIT_M, "o--", markersize=4, color="black", label="the paper")
        profit.set(title="Profit", xlabel="K, $/MWh", ylabel="M$")
        unserved.plot(penalties.shortfall_mwh / 1000, "o-", markersize=4, label="ours")
        unserved.plot(QUOTED_UNSERVED_MWH / 1000, "o--", markersize=4, color="black", label="the paper")
        unserved.set_yscale("symlog", linthresh=1)
        unserved.set(title="Unserved energy (log scale above 1)", xlabel="K, $/MWh", ylabel="GWh", ylim=(-0.1, 5000))
        for (n, penalty), starts in zip(caps.index, plans, strict=True):
            if n in DRAWN_CAPS and penalty == 0:
                out.plot(weekly(starts).out_mw, drawstyle="steps-mid", label=f"n = {n}")
        for weeks in GATHERED_WEEKS:
            out.axvspan(weeks.start - 0.5, weeks.stop - 0.5, color=GREY, alpha=0.15, linewidth=0)
        out.set(title="Capacity out at K = 0 (shaded: the paper's weeks)", xlabel="Week", ylabel="MW")
        for name, eens in base_eens(folder).items():
            risk.plot(eens, drawstyle="steps-mid", label=name)
        risk.plot(QUOTED_EENS_MWH, "o", color="black", label="the paper")
        risk.set(title="EENS with no maintenance", xlabel="Week", ylabel="MWh")
        for axes in (profit, unserved, out, risk):
            axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, metavar="FOLDER", help="default: a new temporary folder")
    parser.add_argument("--scale", type=float, default=1.0, help="multiply every time limit")
    options = parser.parse_args()
    folder = options.folder or Path(tempfile.mkdtemp(prefix="gms-paper-"))
    folder.mkdir(parents=True, exist_ok=True)
    run_commands(folder, options.scale)
    for study in (cap, penalty, no_maintenance, levels, outage_rate, iso_rules, draw):
        study(folder)
    print(f"\nThe results and paper.png are in {folder}.")


if __name__ == "__main__":
    main()
