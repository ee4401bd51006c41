"""The first screen: which method to use, by what margin, how surely, and when to choose another."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from harness.algorithms.result import Status
from harness.analysis import ranking, starts
from harness.analysis.comparison import Comparison, compare
from harness.analysis.runs import GAP_TOLERANCE, scaled_gaps
from harness.analysis.study import Study
from harness.report.blocks import AnswerBlock
from harness.report.formats import counted, exact, extent, listed, number, percent
from harness.report.glossary import MEANINGS

_SIGNIFICANT = 0.05
_ALIKE, _MUCH_FASTER = 1.1, 2  # ratios of times
_MOST_NAMED = 3
_FEWEST_UNITS = 6  # with which a sign-flip test can reach 0.05
_SHARES = {"solved": "converged", "at_target": "reached the best f"}
_SUBJECTS = {"solved": "convergence", "at_target": "best f", "speed": "speed"}


def answer(study: Study) -> AnswerBlock:
    """It fits the sweep: a user's own method comes first, and on one problem the best solution."""
    if study.comparison is None:
        cause = "every run is unsupported" if len(study.runs) else "no run has finished"
        reasons = study.runs["reason"].unique()[:_MOST_NAMED].tolist()
        return AnswerBlock(f"Nothing can be ranked: {cause}.", {"Why": reasons})
    runs = study.runs[study.runs["supported"]]
    if len(runs) == 1:
        return _one_run(runs.iloc[0])
    own, points = _own_method(study), dict[str, list[str]]()
    table, row = own or (study.ranking, study.ranking.iloc[0])
    advice, record = _advice(study.ranking), _record(row, study)
    solution = _best_solution(runs) if runs["objective"].nunique() == 1 else []
    if own:
        verdict, points["Result"] = _place(table, row), [record]
    elif solution:
        verdict, points["Solution"], points["Method"] = (
            solution[0],
            solution[1:],
            [f"{advice} {record}"],
        )
    else:
        verdict, points["Result"] = advice, [record]
    if len(table) > 1 and (comparison := compare(study.chosen, table["method"])):
        points |= _against_rivals(comparison, table, row, _MOST_NAMED if own else 1)
    if own:
        points |= {"Solution": [" ".join(solution)], "Method": [advice]}
    points["Choose another"] = list(_alternatives(study, study.comparison))
    return AnswerBlock(verdict, points | {"Note": list(_warnings(study))})


def _one_run(run: pd.Series) -> AnswerBlock:
    value = "" if pd.isna(run["f_last"]) else f", at f = {exact(run['f_last'])}"
    points = {"Status": [MEANINGS.get(run["status"], ""), run["reason"]], "Point": _point(run)}
    if pd.notna(run["seconds"]):
        counts = {loop: run[f"{loop}_iterations"] for loop in ("outer", "inner")}
        steps = [counted(count, f"{loop} step") for loop, count in counts.items() if count >= 0]
        points["Cost"] = [f"{number(run['seconds'])} s, {listed(steps)} (solver: {run['solver']})."]
    return AnswerBlock(f"{run['method']} {_ended(run)} on {run['instance']}{value}.", points)


def _ended(run: pd.Series) -> str:
    return "converged" if run["solved"] else f"ended as {run['status']}"


def _point(run: pd.Series) -> list[str]:
    if pd.isna(run["f_last"]):
        return []
    if not run["feasible"]:
        return [f"It breaks a constraint by {number(run['violation'])}, so its f is no answer."]
    gap = "The minimum f* is unknown."
    if run["known"]:
        minimum = f"f* = {exact(run['target'])} ({run['f_star_kind']})"
        gap = f"The gap to {minimum} is {number(run['gap'])}."
    return [" ".join([gap, MEANINGS.get(run["stationarity"], "")]).strip()]


def _best_solution(runs: pd.DataFrame) -> list[str]:
    """The headline, and what backs it."""
    objective, winners = runs["objective"].iloc[0], starts.best_runs(runs)
    if winners.empty:
        return [f"No run ended at a feasible point of {objective}."]
    if pd.isna(winners["target"].iloc[0]):
        return [f"{objective} is unbounded below."]
    run = winners.iloc[0]
    converged = runs["solved"] & (scaled_gaps(runs.assign(target=run["f"])) <= GAP_TOLERANCE)
    found = f"{run['hits']:,} of {counted(run['runs'], 'run')} reached it."
    if not converged.any():
        found += f" None of them converged: {run['method']} ended there as {run['status']}."
    return [
        f"The lowest f found on {objective} is {exact(run['f'])}.",
        " ".join([found, *_point(run)]),
    ]


def _advice(table: pd.DataFrame) -> str:
    leader = table.iloc[0]
    if len(table) == 1:
        return f"No other method ran the same instances as {leader['method']}."
    if not table["finished"].any():
        closest = f" {leader['method']} ranks first by f." if leader["feasible"] else ""
        return f"No compared run converged.{closest}"
    return f"Use {leader['method']}."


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
    behind = f", behind {_some(ahead)}" if ahead else ""
    return f"{row['method']} ranks {row['rank']} of {len(table)}{behind}."


def _record(row: pd.Series, study: Study) -> str:
    if row["instances"] == 1:
        run = study.chosen[study.chosen["method"] == row["method"]].iloc[0]
        value = "" if pd.isna(run["f"]) else f" at f = {exact(run['f'])}"
        time = "" if pd.isna(run["seconds"]) else f", in {number(run['seconds'])} s"
        return f"It {_ended(run)}{value}{time}."
    sizes = f" with n ≤ {row['largest_n']:,.0f}" if row["largest_n"] < study.runs["n"].max() else ""
    text = f"It converged on {percent(row['solved'])}% of {extent(row)}{sizes}"
    if row["finished"] > row["solved"]:
        text += f", stopped near the best f on {percent(row['finished'] - row['solved'])}%"
    if pd.isna(row["at_target"]):
        return f"{text}."
    scored = row["f_star_known"] + row["f_star_unknown"]
    among = "them" if scored == row["objectives"] else f"the {scored} that have one"
    return f"{text}, and reached the best f on {percent(row['at_target'])}% of {among}."


def _against_rivals(
    comparison: Comparison, table: pd.DataFrame, row: pd.Series, most: int
) -> dict[str, list[str]]:
    leads = ranking.leads(comparison, row["method"])
    rivals = table[table["method"] != row["method"]].head(most)
    margins = [_margin(row, rival, leads.loc[rival["method"]]) for _, rival in rivals.iterrows()]
    units = row["objectives"] if row["objectives"] > 1 else row["instances"]
    if units >= _FEWEST_UNITS:
        chances = [_chance(name, leads.loc[name]) for name in rivals["method"]]
    elif row["objectives"] > 1:
        chances = [f"It could be: {units} objectives are too few to tell, as a test needs six."]
    else:
        chances = [f"It could be. A test needs six starts, and this has {units}: try starts=20."]
    return {"Margin": margins, "Chance?": chances}


def _margin(row: pd.Series, rival: pd.Series, lead: Any) -> str:
    parts = []
    for key, did in _SHARES.items():
        if lead[key] and row["instances"] == 1:
            parts.append(f"only {(row if lead[key] > 0 else rival)['method']} {did}")
        elif lead[key]:
            shares = f"{percent(row[key])}% against {percent(rival[key])}%"
            parts.append(f"it {did} {'more' if lead[key] > 0 else 'less'} often ({shares})")
    if not parts:
        lower = float(rival["median_gap"]) - float(row["median_gap"])
        same = not abs(lower) > GAP_TOLERANCE
        parts = [
            "the outcomes are alike" if same else f"its f is {'lower' if lower > 0 else 'higher'}"
        ]
    if lead["both"]:
        everywhere = row["finished"] == rival["finished"] == 1
        where = "" if everywhere else f" where both {_ending(row, rival)}"
        parts.append(f"it {_speed(lead['speed'])}{where}")
    return f"Against {rival['method']}, {listed(parts)}."


def _ending(*rows: Any) -> str:
    """The plainer word, unless some runs count by having stopped near the best f."""
    return "finished" if any(np.any(r["finished"] > r["solved"]) for r in rows) else "converged"


def _speed(ratio: float) -> str:
    if 1 / _ALIKE < ratio < _ALIKE:
        return "took about the same time"
    return f"was {_times(ratio)} as fast" if ratio > 1 else f"took {_times(1 / ratio)} as long"


def _times(ratio: float) -> str:
    return f"{number(float(f'{ratio:.2g}'))} times"


def _chance(rival: str, lead: Any) -> str:
    differs = {key: bool(lead[key]) for key in _SHARES}
    differs["speed"] = max(lead["speed"], 1 / lead["speed"]) >= _ALIKE
    found: dict[bool, list[str]] = {True: [], False: []}
    for key in filter(differs.get, _SUBJECTS):
        p = lead[f"{key}_p"]
        size = "p < 0.01" if p < 0.01 else f"p = {p:.2f}"
        found[p <= _SIGNIFICANT].append(f"in {_SUBJECTS[key]} ({size})")
    verdicts = {True: "is unlikely to be chance", False: "could be chance"}
    parts = [f"{listed(own)} {verdicts[clear]}" for clear, own in found.items() if own]
    if not parts:
        return f"Nothing here tells it from {rival}."
    return f"The difference from {rival} {'; that '.join(parts)}."


def _alternatives(study: Study, comparison: Comparison) -> Iterator[str]:
    table = study.ranking
    leader, leads = table.iloc[0], ranking.leads(comparison, table["method"][0])
    for key, purpose in (("at_target", "the lowest f"), ("solved", "convergence")):
        if table[key].max() > leader[key] and leader["instances"] > 1:
            row = table.iloc[int(table[key].argmax())]
            doubt = (
                ", which could be chance" if leads[f"{key}_p"][row["method"]] > _SIGNIFICANT else ""
            )
            shares = f"{percent(row[key])}% against {percent(leader[key])}%{doubt}"
            yield f"For {purpose}, {row['method']}: it {_SHARES[key]} on {shares}."
    reliable = table["method"][
        (table["finished"] >= 0.9 * leader["finished"]) & (table["rank"] > 1)
    ]
    if (speeds := leads["speed"][reliable]).min() < 1 / _ALIKE:
        ratio = _times(1 / speeds.min())
        yield f"For speed, {speeds.idxmin()}: {ratio} as fast where both {_ending(table)}."
    for method, sizes in _winners(study.by_size, "size", leader["method"]).items():
        if (largest := study.by_size["size"].iloc[-1]) in sizes:
            yield f"For {largest}, {method}."
    if winners := _winners(study.by_family, "family", leader["method"]):
        places = [f"{method} on {_some(families)}" for method, families in winners.items()]
        places[_MOST_NAMED:] = ["others under Breakdown"] * (len(places) > _MOST_NAMED)
        yield f"By family: {'; '.join(places)}."
    ahead = [
        f"{method!s} (on {extent(duel.iloc[0])})"
        for method, duel in study.narrow.groupby("cases_of", sort=False)
        if duel["method"].tolist() == [method, leader["method"]]
        and _clearly_first(duel, duel.iloc[1])
    ]
    if ahead:
        yield f"Not ranked, but ahead of {leader['method']} where both ran: {_some(ahead)}."


def _winners(rankings: pd.DataFrame, by: str, leader: str) -> dict[str, list[str]]:
    """The contested groups that the leader did not run, or clearly lost, by their winners."""
    winners: dict[str, list[str]] = {}
    if rankings[by].nunique() > 1:
        for group, table in rankings.groupby(by, sort=False):
            own = table[table["method"] == leader]
            contested = len(table) > 1 and table["finished"].iloc[0] > 0
            if contested and (own.empty or _clearly_first(table, own.iloc[0])):
                winners.setdefault(table["method"].iloc[0], []).append(str(group))
    return dict(sorted(winners.items(), key=lambda item: -len(item[1])))


def _clearly_first(table: pd.DataFrame, other: pd.Series) -> bool:
    """By its outcomes, or by far in time. A millisecond is noise."""
    first = table.iloc[0]
    faster = other["penalised_seconds"] > _MUCH_FASTER * first["penalised_seconds"] + 1e-3
    return faster or any(first[key] > other[key] for key in _SHARES)


def _warnings(study: Study) -> Iterator[str]:
    runs = study.runs
    if runs["objective"].nunique() > 1 and len(hidden := starts.best_unconverged(runs)):
        among = f"{len(hidden)} of {counted(runs['objective'].nunique(), 'objective')}"
        methods = _some(hidden["method"].unique().tolist())
        yield f"On {among}, the lowest f is from a run that did not converge ({methods})."
    if endless := int((study.chosen["tol"] == 0).sum()):
        yield f"{counted(endless, 'run')} had stop.tol=0, and so could not converge."
    leader = study.chosen[study.chosen["method"] == study.ranking["method"][0]]
    same_instance = study.chosen[study.chosen["instance"].isin(leader["instance"])]
    met = same_instance["case"].isin(leader["case"]).groupby(same_instance["method"]).any()
    if not met.all():
        yield (
            f"Not compared with {leader['method'].iloc[0]}, since stop.* or precision differed: "
            f"{_some(met.index[~met].tolist())}."
        )
    if len(errors := runs[runs["status"] == Status.ERROR]):
        first = f"{errors['method'].iloc[0]}: {errors['reason'].iloc[0]}"
        yield f"{counted(len(errors), 'run')} ended in an error, first with {first}"
    absent = runs[~runs["label"].isin(study.chosen["label"])].drop_duplicates("label")
    for run in absent[absent["plug_in"]].itertuples():
        yield f"{run.label} could not run: {run.reason}"
    if len(others := absent["label"][~absent["plug_in"]]):
        yield f"Unsupported here: {_some(others.tolist())}."


def _some(names: list[str]) -> str:
    if len(names) <= _MOST_NAMED + 1:
        return listed(names)
    return listed([*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"])
