"""The contest of inner stopping rules in words, tables and one figure; and its tuning."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harness.algorithms.registry import METHODS
from harness.analysis.contest import ACCURACIES, EXACT, MAIN_ACCURACY, Contest, winners
from harness.analysis.runs import changed_options, in_order
from harness.analysis.study import Study
from harness.report import output, style
from harness.report.blocks import Block, Plot
from harness.report.formats import counted, listed, number, percent
from harness.report.plots.axes import WIDTH, log_scale, plain
from harness.report.sections.rankings import ranking_table
from harness.report.table import Column, ReportTable, csv
from harness.sweep.config import overrides
from harness.sweep.config.catalogue import Catalogue
from harness.sweep.config.compose import configure
from harness.sweep.config.plan import make_plan

TITLE = "When to stop the inner loop"
_CONTEST, _TUNING, _TUNED = "contest", "contest_tuning", " tuned"
_PAYS = 2  # the gain from which stopping early is said to pay
_MAIN = f"{MAIN_ACCURACY:g} of the best decrease"
_RINGS = (  # in the figure: the column that calls for one, its marker, and its key
    ("missed", "o", "a miss, charged double"),
    ("exact_cut", "^", "DCA cut short: raced to its last f"),
)


def contest_text(out: Path) -> str:
    """Saves the tables and the figure, and returns what to print."""
    study = Study.of(out)
    lines = headline(study)
    with output.staged(study.out, whole=False) as stage, style.theme():
        for block in _blocks(study):
            if isinstance(block, ReportTable):
                output.save_table(block, stage)
                lines += [] if block.folded else ["", block.caption, block.text()]
            elif isinstance(block, Plot) and block.data is not None:
                style.save(block.draw(), stage / "figures" / block.name)
                output.write(stage / "figures" / f"{block.name}.csv", csv(block.data))
            elif isinstance(block, str):
                lines += ["", block]
    return "\n".join(lines).strip()


def blocks(study: Study) -> Iterator[Block]:
    if study.manifest["sweep"] in (_CONTEST, _TUNING):
        yield from _blocks(study)


def headline(study: Study) -> list[str]:
    if study.manifest["sweep"] != _CONTEST or not (contest := Contest(study)).gains.in_field.any():
        return []
    gains = contest.gains_by_family()
    rules = gains[gains["method"] != "recommended"]
    leaders = [
        ("The fastest rule", rules),
        ("tPLDCA's fastest variant", rules[rules["method"].str.startswith("tpldca")]),
        ("The harness's own choice", gains[gains["method"] == "recommended"]),
    ]
    reached = contest.arrivals(contest.field, MAIN_ACCURACY).groupby("method")["solved"].sum()
    verdicts = [
        f"{who}, {row.method}, has {number(row.seconds)} times the speed of exact DCA, and comes "
        f"within {_MAIN} on {reached[row.method]} of {counted(row.objectives, 'objective')} "
        f"(exact DCA on {reached.get(EXACT, 0)})."
        for who, frame in leaders
        for row in frame.head(1).itertuples()
    ]
    return [*_where_it_pays(contest.gains_by_size()), *verdicts]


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
    elif study.manifest["sweep"] == _TUNING:
        yield from _tuning(winners(study))
    else:
        if len(sizes := contest.gains_by_size()):
            caption = f"Each rule's speed over exact DCA's, to come within {_MAIN}, against size."
            yield Plot("contest_gain", caption, partial(_draw, sizes), _as_ratios(sizes))
        if contest.gains["in_field"].any():
            yield _gains(contest)
        yield from (_speed(study, contest), _end_points(contest))
        yield study.timing


def _gains(contest: Contest) -> ReportTable:
    families = sorted(set(contest.gains[contest.gains["in_field"]]["problem"]))
    columns = [
        Column("method", "Rule", str),
        Column("speed", "Speed"),
        *(Column(family, family) for family in families),
        Column("steps", "By steps"),
        Column("missed", "Missed"),
        Column("exact_cut", "DCA cut short"),
    ]
    caption = (
        f"Gain over exact DCA to within {_MAIN}, or of the higher end point if they end apart "
        "(geometric means; above 1 is faster; a miss is charged double). Speed is against DCA's "
        "best inner solver."
    )
    return ReportTable("contest_gains", caption, _as_ratios(contest.gains_by_family()), columns)


def _as_ratios(gains: pd.DataFrame) -> pd.DataFrame:
    """A gain is no time and no count, and its column must not say so."""
    names = {f"seconds{end}": f"speed{end}" for end in ("", "_low", "_high")}
    return gains.rename(columns=names | {"inner_iterations": "steps"})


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
    ]
    caption = (
        "End points. The excess of a run that settled at a critical point is its f above the best, "
        "as a share of the best decrease. That of any other run is infinite."
    )
    return ReportTable("contest_end_points", caption, contest.end_points(), columns)


def _draw(sizes: pd.DataFrame) -> Figure:
    import seaborn

    families, methods = sorted(set(sizes["problem"])), in_order(sizes["method"])
    looks = {method: style.look(method.removesuffix(_TUNED)) for method in methods}
    figure = Figure((WIDTH, 3.3))
    panels = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
    for axes, family in zip(panels, families, strict=True):
        own = sizes[sizes["problem"] == family]
        axes.axhline(1, color="#555555", linewidth=0.8)
        for method, line in own.groupby("method"):
            look = looks[str(method)]
            seaborn.lineplot(
                line, x="n", y="seconds", ax=axes, errorbar=None, mew=0, **look._asdict()
            )
            for column, marker, _ in _RINGS:
                cut = line[line[column] > 0]
                axes.scatter(cut["n"], cut["seconds"], 90, marker=marker, fc="none", ec=look.color)
        log_scale(axes, "x", own["n"].min(), own["n"].max())
        log_scale(axes, "y", min(sizes["seconds"].min(), 1), max(sizes["seconds"].max(), 1))
        axes.set(title=plain(family), xlabel="variables", ylabel="speed over exact DCA")
        axes.grid(axis="y")
    keys = [Line2D([], [], label=plain(name), **look._asdict()) for name, look in looks.items()]
    keys += [
        Line2D([], [], color="#555555", marker=marker, ms=9, mfc="none", ls="", label=label)
        for column, marker, label in _RINGS
        if sizes[column].any()
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=max(len(methods), 2))
    return figure


def _tuning(best: pd.DataFrame) -> Iterator[Block]:
    plan = make_plan(configure(overrides.parse([f"+sweep={_CONTEST}"]), Catalogue()))
    entered = {
        (run.problem.name, run.method.name): run.method.options
        for run in plan.runs
        if run.method.label.endswith(_TUNED)
    }
    rows = list(best[["problem", "algorithm", "params"]].itertuples(index=False))
    frame = best.assign(
        setting=[" ".join(changed_options(METHODS.get(a), p)) or "defaults" for _, a, p in rows],
        agrees=[entered.get((family, a)) == json.loads(p) for family, a, p in rows],
    )
    titles = {"problem": "Family", "algorithm": "Rule", "setting": "Best setting"}
    columns = [Column(key, title, str) for key, title in titles.items()]
    columns += [
        Column("settings", "Of"),
        Column("inner_iterations", "Penalised steps"),
        Column("never", "Misses"),
    ]
    caption = "Each rule's setting with the fewest inner steps to the three accuracies."
    yield ReportTable("contest_tuning", caption, frame, columns)
    stale = [f"{row.algorithm} on {row.problem}" for row in frame[~frame["agrees"]].itertuples()]
    yield (
        f"The contest's file differs for {listed(stale)}."
        if stale
        else "The contest's file has exactly these settings."
    )
