"""What to run: the leader of the ranking, and that of much larger problems if it has none."""

from dataclasses import replace
from functools import partial
from itertools import chain

import pandas as pd

from harness.analysis.comparison import Comparison, compare
from harness.analysis.study import Study
from harness.report.blocks import AnswerBlock, Plot
from harness.report.formats import MOST_NAMED, counted, extent, some, span
from harness.report.opening.caveats import alternatives, notes
from harness.report.opening.margins import FEWEST_UNITS, against_rivals, leads_clearly, record
from harness.report.opening.one_problem import best_solution
from harness.report.plots import intervals
from harness.report.sections.rankings import SHARES

_QUESTION = "What should I run?"
_MOST_DRAWN = 8  # of a ranking's first methods


def what_to_run(study: Study, comparison: Comparison) -> AnswerBlock:
    """A user's own method, or the best solution of a single problem, makes it a headline."""
    runs = study.runs[study.runs["supported"]]
    own, advice = _own_method(study), _advice(study)
    solution = best_solution(runs) if runs["objective"].nunique() == 1 else []
    table, row = own or (study.ranking, study.ranking.iloc[0])
    rivals = compare(study.chosen, table["method"]) or comparison
    points = _standing(rivals, table, row, MOST_NAMED if own else 1)
    if own:
        points |= {"Solution": [" ".join(solution)], "Method": [advice]}
        answer = AnswerBlock(_place(table, row), points)
    elif solution:
        method = " ".join([advice, *points.pop("Result")])
        answer = AnswerBlock(solution[0], {"Solution": solution[1:], "Method": [method]} | points)
    else:
        answer = AnswerBlock(advice, _at_each_size(study) or points, _QUESTION, _plot(study))
    caveats = {"Choose another": list(alternatives(study)), "Note": list(notes(study))}
    return replace(answer, points=answer.points | caveats)


def _standing(
    comparison: Comparison, table: pd.DataFrame, row: pd.Series, most: int
) -> dict[str, list[str]]:
    result = {"Result": [record(row, comparison.runs)]}
    return result | (against_rivals(comparison, table, row, most) if len(table) > 1 else {})


def _at_each_size(study: Study) -> dict[str, list[str]]:
    """Empty if one ranking speaks for all sizes."""
    if study.larger is None:
        return {}
    points = {}
    for comparison, table in study.rankings:
        first, *rest = chain(*_standing(comparison, table, table.iloc[0], 1).values())
        named = table["method"][0] + first.removeprefix("It")
        points[span(comparison.runs["n"])] = [" ".join([named, *rest])]
    return points


def _advice(study: Study) -> str:
    table, leader = study.ranking, study.ranking["method"][0]
    if len(table) == 1:
        return f"No other method ran the same instances as {leader}."
    if not table["finished"].any():
        closest = f" {leader} ranks first by f." if table["feasible"][0] else ""
        return f"No compared run converged.{closest}"
    places = [_first_place(*own) for own in study.rankings]
    if study.larger is None:
        return f"Use {leader}: it ranks {places[0]}."
    small, large = places
    if not study.larger_ranking["finished"].any():
        sizes = span(study.larger.runs["n"])
        return f"Use {leader} on small problems: it ranks {small}, but none converged at {sizes}."
    if (other := study.larger_ranking["method"][0]) == leader:
        return f"Use {leader}: it ranks {small}, and {large}."
    if place := _close_behind(study.larger, study.larger_ranking, leader):
        return f"Use {leader}: it ranks {small}, and {place}."
    return (
        f"Use {leader} on small problems, where it ranks {small}, "
        f"and {other} on large ones, where it ranks {large}."
    )


def _first_place(comparison: Comparison, table: pd.DataFrame) -> str:
    methods, sizes = counted(len(table), "method"), span(comparison.runs["n"])
    place = f"first of {methods} on {_among(table)} with {sizes}"
    if leads_clearly(comparison, *table["method"][:2]):
        return place
    return f"{place} (its lead over {table['method'][1]} could be chance)"


def _close_behind(comparison: Comparison, table: pd.DataFrame, method: str) -> str:
    """Its place, if it finishes as often as the first, whose lead could be chance."""
    first, own = table.iloc[0], table[table["method"] == method]
    if (
        own.empty
        or own["finished"].iloc[0] < first["finished"]
        or first["objectives"] < FEWEST_UNITS
    ):
        return ""
    if leads_clearly(comparison, first["method"], method):
        return ""
    return (
        f"number {own['rank'].iloc[0]} of {len(table)} on {_among(table)} with "
        f"{span(comparison.runs['n'])}, where the lead of {first['method']} could be chance"
    )


def _among(table: pd.DataFrame) -> str:
    row = table.iloc[0]
    return "1 objective" if row["instances"] == 1 else extent(row)


def _plot(study: Study) -> Plot | None:
    rankings = study.rankings
    if len(study.ranking) == 1 or any(len(own.cases) == 1 for own, _ in rankings):
        return None
    # A method that is ranked at the larger sizes can be followed from one ranking to the other.
    followed = study.larger.methods if study.larger else []
    drawn = {
        f"{_among(table)}, {span(comparison.runs['n'])}": table[
            (table["rank"] <= (MOST_NAMED if followed else _MOST_DRAWN))
            | table["method"].isin(followed)
        ]
        for comparison, table in rankings
    }
    data = pd.concat(drawn, names=["among"]).reset_index(level=0)
    ending = "solved" if data["finished"].equals(data["solved"]) else "finished"
    titles = {key: SHARES[key] for key in (ending, "at_target") if data[key].notna().all()}
    if all(table["penalised_seconds"].notna().any() for table in drawn.values()):
        titles["penalised_seconds"] = f"penalised {study.seconds}"
    caption = (
        "Methods by rank, with 95% bootstrap intervals. The order is by the share that finish, "
        "then by the share that reach the best f, then by time, in which a failure is charged "
        "twice the longest run on its instance. The tables under Ranking have every method."
    )
    return Plot("what_to_run", caption, partial(intervals.rankings, drawn, titles), data)


def _own_method(study: Study) -> tuple[pd.DataFrame, pd.Series] | None:
    """The ranking that the best plug-in is in, and its row."""
    own = set(study.chosen["method"][study.chosen["plug_in"]])
    duels = [duel for _, duel in study.narrow.groupby("cases_of")]
    for table in [study.ranking, *duels]:
        if len(table) > 1 and len(rows := table[table["method"].isin(own)]):
            return table, rows.iloc[0]
    return None


def _place(table: pd.DataFrame, row: pd.Series) -> str:
    ahead = table["method"].iloc[: row["rank"] - 1].tolist()
    behind = f", behind {some(ahead)}" if ahead else ""
    return f"{row['method']} ranks {row['rank']} of {len(table)}{behind}."
