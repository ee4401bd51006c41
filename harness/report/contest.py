"""The contest of inner stopping rules in words, tables and one figure."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import nan
from pathlib import Path
from typing import Any

import pandas as pd

from harness.analysis.contest import (
    ACCURACIES,
    COSTS,
    EXACT,
    GENERATED,
    MAIN_ACCURACY,
    REAL,
    Contest,
    cause_of_miss,
)
from harness.analysis.study import Study
from harness.report import output, style
from harness.report.blocks import Block, Plot
from harness.report.formats import counted, listed, percent
from harness.report.plots.gains import against_size
from harness.report.sections.rankings import ranking_table
from harness.report.table import Column, ReportTable, csv
from harness.sweep.config.parts import make_part
from harness.sweep.text import format_table

TITLE = "When to stop the inner loop"
_SWEEPS = ("contest", "contest_tuning")
_GAINS = "contest_gains"
_PAYS = 2  # the gain from which stopping early is said to pay
_MAIN = f"{MAIN_ACCURACY:g} of the best decrease"


def contest_text(out: Path) -> str:
    """Saves the tables and the figure, and returns what to print."""
    study = Study.of(out)
    lines = headline(study)
    with output.staged(study.out, whole=False) as stage, style.theme():
        for block in _blocks(study):
            if isinstance(block, ReportTable):
                output.save_table(block, stage)
                lines += [] if block.folded else ["", block.caption, _printed(block)]
            elif isinstance(block, Plot) and block.data is not None:
                style.save(block.draw(), stage / "figures" / block.name)
                for folder in ("figures", "tables"):  # the report, if any, keeps only the second
                    output.write(stage / folder / f"{block.name}.csv", csv(block.data))
            elif isinstance(block, str):
                lines += ["", block]
    return "\n".join(lines).strip()


def _printed(table: ReportTable) -> str:
    """Other tables lose their intervals in a terminal, but a gain is not to be quoted without."""
    if not table.name.startswith(_GAINS):
        return table.text()
    rows = [[f"{cell.value} {cell.interval}".strip() for cell in row] for row in table.cells]
    return "\n".join([format_table([[c.title for c in table.columns], *rows]), *table.notes])


def blocks(study: Study) -> Iterator[Block]:
    if _is_asked_for(study):
        yield from _blocks(study)


def headline(study: Study) -> list[str]:
    if not _is_asked_for(study):
        return []
    if (gains := (contest := Contest(study)).gains_by_family()).empty:
        return []
    rules = gains[gains["method"] != "recommended"]
    leaders = [
        ("The fastest rule", rules),
        ("tPLDCA without tuning", rules[rules["method"] == "tpldca_auto"]),
        ("The harness's own choice", gains[gains["method"] == "recommended"]),
    ]
    reached = contest.arrivals(contest.field, MAIN_ACCURACY).groupby("method")["solved"].sum()
    verdicts = [
        f"{who}, {row['method']}, has {_times(row, 'seconds')} the speed of exact DCA"
        f"{_against_best_tuned(row)}. It comes within {_MAIN} on {row['reached']} of "
        f"{counted(row['objectives'], 'objective')} (exact DCA on {reached.get(EXACT, 0)})."
        for who, frame in leaders
        for row in frame.head(1).to_dict("records")
    ]
    return [*_where_it_pays(contest.gains_by_size()), *verdicts]


def _is_asked_for(study: Study) -> bool:
    finish = study.manifest.get("config", {}).get("finish", [])
    return "contest" in finish or study.manifest["sweep"] in _SWEEPS


def _times(row: dict[Any, Any], key: str) -> str:
    cell = Column(key, "").cell(row, False, nan, "")
    return f"{cell.value} times {cell.interval}".strip()


def _against_best_tuned(row: dict[Any, Any]) -> str:
    if (best := row.get("best_tuned", row["method"])) == row["method"]:
        return ""
    return f", and {_times(row, 'over_best_tuned')} that of the best tuned rule, {best}"


def _where_it_pays(sizes: pd.DataFrame) -> Iterator[str]:
    """The least size from which the median contestant keeps the gain at every larger size."""
    onsets, others = [], []
    for family, own in sizes.groupby("problem"):
        kept = own.groupby("n")["seconds"].median().iloc[::-1].cummin()
        if len(pays := kept.index[kept >= _PAYS]):
            onsets.append(f"from n = {pays.min():,} on {family}")
        else:
            others.append(str(family))
    clauses = [f"pays {_PAYS}-fold or more {listed(onsets)}"] * bool(onsets)
    clauses += [f"gains under {_PAYS}-fold at the largest size of {listed(others)}"] * bool(others)
    if clauses:
        yield f"Stopping early {', but '.join(clauses)}."


def _blocks(study: Study) -> Iterator[Block]:
    contest = Contest(study)
    if contest.runs.empty:
        yield "No run lowered f, so there is nothing to compare."
        return
    if len(sizes := contest.gains_by_size()):
        caption = (
            f"Each rule's speed over exact DCA's, to come within {_MAIN}, against size. "
            "The bars are 95% intervals over seeds and repeats."
        )
        points = _as_ratios(sizes)
        yield Plot("contest_gain", caption, partial(against_size, points, intervals=True), points)
    for data in (None, GENERATED, REAL):
        if len(gains := contest.gains_by_family(data)):
            yield _gains(gains, sorted(set(contest.field["problem"])), data)
    yield from (_speed(study, contest), _end_points(contest), _runs(contest))
    if winners := [one for one in study.manifest.get("tuning", []) if one.get("configuration")]:
        yield _tuning(winners)
    yield study.timing


def _gains(gains: pd.DataFrame, families: list[str], data: str | None) -> ReportTable:
    columns = [
        Column("method", "Rule", str),
        Column("speed", "Speed"),
        *[Column("over_best_tuned", "Over best tuned")] * ("best_tuned" in gains),
        *(Column(family, family) for family in families if family in gains),
        Column("steps", "By steps"),
        Column("missed", "Missed"),
        Column("exact_cut", "DCA cut short"),
    ]
    among = counted(gains["objectives"].max(), "objective")
    caption = f"The same, on the {among} with {data} data."
    if data is None:
        caption = (
            f"Gain over exact DCA on {among}, to within {_MAIN}, or of the higher end point if "
            "they end apart (geometric means; above 1 is faster; a miss is charged double). Speed "
            "is against DCA's best inner solver."
        )
    name = f"{_GAINS}_{data}" if data else _GAINS
    notes = ("Intervals are 95%, over objectives and repeats.",)
    return ReportTable(name, caption, _as_ratios(gains), columns, notes=notes)


def _as_ratios(gains: pd.DataFrame) -> pd.DataFrame:
    """A gain is no time and no count, so it is shown by another name. Scripts may read either."""
    ends, names = ("", "_low", "_high"), {"speed": "seconds", "steps": "inner_iterations"}
    return gains.assign(**{new + e: gains[old + e] for new, old in names.items() for e in ends})


def _runs(contest: Contest) -> ReportTable:
    keys = ["run_id", "problem", "objective", "data", "n", "in_field", "method", "status"]
    runs = contest.arrivals(contest.runs, MAIN_ACCURACY).rename(columns={"solved": "reached"})
    speeds = runs["run_id"].map(contest.gains.set_index("run_id")["seconds"]).astype(float)
    causes = runs["status"].map(cause_of_miss).mask(runs["reached"], "")
    columns = [Column(key, key.title(), str) for key in ("objective", "method", "miss")]
    columns += [Column("inner_iterations", "Steps"), Column("seconds", "Seconds")]
    columns.append(Column("speed", "Speed over exact DCA"))
    caption = f"Each run's cost to within {_MAIN}, or all that it spent if it never got there."
    frame = runs[[*keys, "reached", *COSTS]].assign(
        accuracy=MAIN_ACCURACY, miss=causes, speed=speeds
    )
    return ReportTable("contest_runs", caption, frame, columns, folded=True)


def _speed(study: Study, contest: Contest) -> ReportTable:
    frame = pd.concat(
        [contest.speed(tau).assign(accuracy=tau) for tau in ACCURACIES], ignore_index=True
    )
    frame["rank"] = frame["rank"].astype(object).fillna("")
    caption = "The ranking in a race to within each share of the best decrease found."
    by = Column("accuracy", "within", "{:g}".format)
    table = ranking_table(study, "contest_speed", caption, frame, by)
    reached = Column("solved", "reached, %", percent)
    columns = [reached if c.key == "solved" else c for c in table.columns if c.key != "at_target"]
    return replace(table, columns=[c for c in columns if c.key != "configuration"], folded=False)


def _end_points(contest: Contest) -> ReportTable:
    columns = [
        Column("method", "Rule", str),
        Column("objectives", "Ran"),
        Column("solved", "Settled, %", percent),
        Column("at_target", "At the best, %", percent),
        Column("median_gap", "Median excess"),
        Column("worst", "Worst settled"),
        Column("stuck", "Stuck"),
    ]
    caption = (
        "End points. The excess of a run that settled at a critical point is its f above the best, "
        "as a share of the best decrease. That of any other run is infinite."
    )
    return ReportTable("contest_end_points", caption, contest.end_points(), columns)


def _tuning(winners: list[dict[str, Any]]) -> ReportTable:
    frame = pd.DataFrame(
        {
            "problem": listed(winner["families"]),
            "algorithm": winner["method"]["name"],
            "params": make_part("method", winner["method"]).params,
            "setting": winner["configuration"],
            "edges": " ".join(winner["edges"]),
            "never": round((1 - winner["reached"]) * winner["instances"]),
            **{key: winner[key] for key in ("settings", "instances", *COSTS)},
        }
        for winner in winners
    )
    titles = {"problem": "Family", "algorithm": "Rule", "setting": "Best setting"}
    columns = [Column(key, title, str) for key, title in titles.items()]
    columns += [Column("edges", "On the grid's edge", str), Column("settings", "Of")]
    columns.append(Column("never", "Misses"))
    caption = "The setting that won each rule's tuning, and entered as tuned."
    return ReportTable("contest_tuning", caption, frame, columns)
