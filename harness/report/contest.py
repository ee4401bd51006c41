"""The contest of inner stopping rules in words, tables and one figure; and its tuning."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from harness.algorithms.registry import METHODS
from harness.analysis.contest import ACCURACIES, COSTS, EXACT, MAIN_ACCURACY, Contest, winners
from harness.analysis.runs import changed_options, in_order
from harness.analysis.study import Study
from harness.report import output, style
from harness.report.blocks import Block, Plot
from harness.report.formats import counted, listed, number
from harness.report.plots.axes import WIDTH, log_scale, plain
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
    speed = contest.speed().set_index(["accuracy", "method"]).loc[MAIN_ACCURACY]
    reached = speed["objectives"] - speed["never"]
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
            caption = f"Exact DCA's seconds over each rule's, to come within {_MAIN}, against size."
            yield Plot("contest_gain", caption, partial(_draw, sizes), sizes)
        if contest.gains["in_field"].any():
            yield _gains(contest)
        yield from (_speed(contest), _end_points(contest), _arrivals(contest))
        yield study.timing


def _gains(contest: Contest) -> ReportTable:
    families = sorted(set(contest.gains[contest.gains["in_field"]]["problem"]))
    columns = [
        Column("method", "Rule", str),
        Column("seconds", "Seconds"),
        *(Column(family, family) for family in families),
        Column("inner_iterations", "Steps"),
        Column("missed", "Missed"),
        Column("exact_cut", "DCA cut short"),
    ]
    caption = (
        f"Gain over exact DCA to within {_MAIN}, or of the higher end point if they end apart "
        "(geometric means; above 1 is faster). Seconds are against DCA's best inner solver."
    )
    return ReportTable("contest_gains", caption, contest.gains_by_family(), columns)


def _speed(contest: Contest) -> ReportTable:
    speed, main = contest.speed(), f"{MAIN_ACCURACY:.0e}"
    wide = speed.pivot(index="method", columns="accuracy")
    wide.columns = [f"{name}_{accuracy:.0e}" for name, accuracy in wide.columns.to_list()]
    columns = [Column("method", "Rule", str), Column(f"objectives_{main}", "Ran")]
    for accuracy in ACCURACIES:
        key, short = f"{accuracy:.0e}", f"{accuracy:.0e}".replace("-0", "-")
        titles = zip([*COSTS, "never"], [f"{short}: steps", "seconds", "never"], strict=True)
        columns += [Column(f"{name}_{key}", title) for name, title in titles]
    caption = (
        "Inner steps and seconds to come within each share of the best decrease found (geometric "
        "means, in which a miss costs twice the most spent on its objective), and the misses."
    )
    frame = wide.reset_index().sort_values(f"seconds_{main}")
    return ReportTable("contest_speed", caption, frame, columns)


def _end_points(contest: Contest) -> ReportTable:
    columns = [
        Column("method", "Rule", str),
        Column("objectives", "Ran"),
        Column("settled", "Settled"),
        Column("lowest", "At the best"),
        Column("median", "Median excess"),
        Column("worst", "Worst excess"),
        Column("stuck", "Stuck"),
        Column("risen", "f rose"),
    ]
    caption = (
        "End points. The excess of a run that settled at a critical point is its f above the best, "
        "as a share of the best decrease. Runs neither settled nor stuck spent their budget."
    )
    frame = contest.end_points().sort_values(["lowest", "settled"], ascending=False)
    return ReportTable("contest_end_points", caption, frame, columns)


def _arrivals(contest: Contest) -> ReportTable:
    frame = contest.arrivals.drop(columns=["algorithm", "params"])
    words = [Column(key, key.title(), str) for key in ("objective", "method", "miss")]
    costs = [Column("inner_iterations", "Steps"), Column("seconds", "Seconds")]
    caption = f"Each run's cost to within {_MAIN}, or its charge and the cause of its miss."
    main = frame[frame["accuracy"] == MAIN_ACCURACY]
    return ReportTable("contest_runs", caption, main, [*words, *costs], folded=True)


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
        Column("inner_iterations", "Steps"),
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
