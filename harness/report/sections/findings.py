"""Which method did best, on what, and how surely."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from harness.algorithms.result import Status
from harness.report import ranking, starts
from harness.report.blocks import Block, Heading, Plot, Points
from harness.report.comparison import Comparison
from harness.report.formats import counted, listed, number, percent
from harness.report.literature import Literature
from harness.report.plots import intervals, matrix
from harness.report.ranking_tables import extent, narrow_table, ranking_table, titles
from harness.report.study import Study
from harness.report.table import Column, Table

TITLE = "Findings"
_HOW_TO_READ = (
    "“Critical point” is the share of runs that converged. “At f*” is the share that ended within "
    "1e-4·max(1, |f*|) of the global minimum, converged or not. Where f* is unknown, the best f "
    "that the compared runs found stands in, in a column of its own. Costs are shifted geometric "
    "means, in which a failure costs twice the most that any compared run spent on its instance. "
    "Every objective function has the same weight, however many starts it has. Brackets are 95% "
    "bootstrap intervals."
)


def blocks(study: Study) -> Iterator[Block]:
    if study.comparison is None:
        yield "Nothing can be ranked: " + (
            "every run is unsupported." if len(study.runs) else "no run has finished."
        )
    else:
        yield Points([*_verdicts(study, study.comparison), *_non_termination(study.runs)])
        yield from _headline(study, study.comparison.runs)
        yield from _breakdowns(study)
    if len(several := starts.with_several_starts(study.runs)):
        literature = Literature(several)
        yield from (Heading("From many starts"), Points(literature.verdicts()))
        yield from literature.tables()
    if len(study.runs):
        yield from (Heading("Coverage"), _coverage(study))


def _verdicts(study: Study, comparison: Comparison) -> Iterator[str]:
    table = study.ranking
    leader = table.iloc[0]
    if len(study.runs) == 1:
        yield _single_run(study.runs.iloc[0])
    elif not leader["solved"]:
        yield f"No compared run reached a critical point, on {extent(table)}."
    elif len(table) == 1:
        yield (
            f"{leader['method']} reached a critical point on {percent(leader['solved'])}% of "
            f"{extent(table)}. No other method ran the same instances."
        )
    else:
        yield _most_solved(table, comparison)
        yield (
            f"Cheapest, with failures charged: {_best(table, 'seconds', least=True)} by "
            f"{study.seconds}, and {_best(table, 'oracle_calls', least=True)} by oracle calls."
        )
    goals = {"at_f_star": "the global minimum", "at_best_found": "the best f found (f* unknown)"}
    for key, goal in goals.items():
        if len(table) > 1 and table[key].max() > 0:
            yield f"Reached {goal} most often: {_best(table, key)} ({percent(table[key].max())}%)."
    yield from _narrow_winners(study.narrow)
    if endless := int((comparison.runs["tol"] == 0).sum()):
        yield f"{counted(endless, 'compared run')} had stop.tol=0, and so could not converge."


def _most_solved(table: pd.DataFrame, comparison: Comparison) -> str:
    leader, share = table["method"][0], table["solved"][0]
    text = (
        f"Reached a critical point most often: {_best(table, 'solved')} "
        f"({percent(share)}% of {extent(table)})."
    )
    if comparison.objectives > 1:
        trailing = table["method"][table["solved"] < share]
        close = trailing[~trailing.isin(ranking.clearly_behind(comparison, leader))]
        if len(close):
            text += f" By a paired bootstrap, the lead over {listed(close.tolist())} may be chance."
    return text


def _narrow_winners(duels: pd.DataFrame) -> Iterator[str]:
    for method, duel in duels.groupby("cases_of", sort=False) if len(duels) else ():
        if len(duel) > 1 and duel["method"].iloc[0] == method:
            rival = duel["method"].iloc[1]
            yield f"{method!s} is not ranked, but is ahead of {rival} on its {extent(duel)}."


def _single_run(run: pd.Series) -> str:
    reason = f" ({run['reason']})" if run["reason"] else ""
    text = f"{run['method']} on {run['instance']}: {run['status']}{reason}."
    if pd.isna(run["f"]):
        return text
    gap = "f* is unknown" if pd.isna(run["gap"]) else f"the gap is {number(run['gap'])}"
    return (
        f"{text} After {counted(int(run['outer_iterations']), 'outer step')}, f = {run['f']:.10g}, "
        f"{gap} and criticality is {number(run['criticality'])}."
    )


def _best(table: pd.DataFrame, key: str, least: bool = False) -> str:
    is_best = table[key] == (table[key].min() if least else table[key].max())
    best, rest = table["method"][is_best].tolist(), table["method"][~is_best].tolist()
    if not rest:
        return "all methods alike"
    return f"all but {listed(rest)}" if len(best) > 2 * len(rest) + 2 else listed(best)


def _non_termination(runs: pd.DataFrame) -> Iterator[str]:
    stalls = runs["method"][runs["status"] == Status.INNER_STALLED].value_counts()
    ran = runs["method"][runs["supported"]].value_counts()
    names = [f"{name} in {n:,} of {counted(ran[str(name)], 'run')}" for name, n in stalls.items()]
    text = f"Inner loops stalled for {listed(names)}." if names else "No inner loop stalled."
    if caps := int((runs["status"] == Status.INNER_CAP).sum()):
        text += f" {counted(caps, 'run')} used up the inner budget, which decides nothing."
    yield text


def _headline(study: Study, compared: pd.DataFrame) -> Iterator[Block]:
    table = study.ranking
    caption = (
        f"One configuration of each method, on the same {extent(table)} (the sweep has "
        f"{study.runs['objective'].nunique():,}). Ordered by critical points, then by solution "
        "quality, then by time."
    )
    yield from (Heading("Ranking"), ranking_table(study, "ranking", caption, table), _HOW_TO_READ)
    caveats = [study.timing]
    if study.chosen["solves"].sum():
        caveats.append(
            "A solve by exact, newton, interior, bundle or dccp counts as one oracle call, "
            "though it costs far more than a gradient: read calls together with seconds."
        )
    floors = compared["method"][compared["status"] == Status.PRECISION_FLOOR].value_counts()
    if len(floors):
        counts = listed([f"{count:,} of {method}" for method, count in floors.items()])
        caveats.append(
            f"Some failures here are precision floors ({counts}): rounding stopped those runs, "
            "which is not non-termination."
        )
    if "recommended" in set(study.chosen["method"]):
        caveats.append("recommended is a tuned tPLDCA; its rivals were not tuned in that way.")
    yield Points(caveats)
    if len(table) > 1:
        shown = {key: text for key, text in titles(study, table).items() if "inner" not in key}
        caption = f"The ranking on {extent(table)}. Lines are 95% bootstrap intervals."
        yield Plot("ranking", caption, partial(intervals.ranking, table, shown))
    if narrow := narrow_table(study):
        yield narrow


def _breakdowns(study: Study) -> Iterator[Block]:
    views = [
        ("By family", ranking.by_family(study.chosen), Column("family", "family", str)),
        ("At equal λ", ranking.by_lambda(study.runs), Column("lam", "λ", "{:g}".format)),
    ]
    for heading, frame, by in views:
        if frame.empty or frame[by.key].nunique() < 2:
            continue
        name = f"ranking_by_{by.key}"
        yield Heading(heading)
        caption = (
            f"Each {by.title} is a comparison of its own, on the number of objectives in brackets: "
            f"compare down a column. Darker is better; blank is not compared. Times include the "
            f"charge for failures. {study.timing}"
        )
        yield Plot(name, caption, partial(matrix.rankings, frame, by.key, study.seconds))
        caption = f"The ranking for each {by.title}, with 95% bootstrap intervals."
        yield ranking_table(study, name, caption, frame, by, folded=True)


def _coverage(study: Study) -> Table:
    columns = [
        Column("method", "method", str),
        Column("ranked_configuration", "ranked as", str),
        Column("configurations", "configurations"),
        Column("objectives_asked", "objectives asked"),
        Column("objectives_supported", "supported"),
        Column("runs", "runs"),
        Column("unsupported_runs", "unsupported"),
        Column("commonest_reason", "commonest reason", str),
    ]
    caption = "What each method could run. An unsupported run is not a failure, and is in no mean."
    return Table("coverage", caption, ranking.coverage(study.runs, study.chosen), columns)
