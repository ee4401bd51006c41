"""How one method did, by what margin over its rivals, and whether that could be chance."""

from typing import Any

import numpy as np
import pandas as pd

from harness.analysis import ranking
from harness.analysis.comparison import Comparison
from harness.analysis.runs import GAP_TOLERANCE
from harness.report.formats import exact, extent, listed, number, percent, times
from harness.report.opening.one_problem import ended

SIGNIFICANT = 0.05
ALIKE = 1.1  # a ratio of times
DEEDS = {"solved": "converged", "at_target": "reached the best f"}
FEWEST_UNITS = 6  # with which a sign-flip test can reach 0.05
_SUBJECTS = {"solved": "convergence", "at_target": "best f", "speed": "speed"}


def record(row: pd.Series, runs: pd.DataFrame) -> str:
    if row["instances"] == 1:
        run = runs[runs["method"] == row["method"]].iloc[0]
        value = "" if pd.isna(run["f"]) else f" at f = {exact(run['f'])}"
        time = "" if pd.isna(run["seconds"]) else f", in {number(run['seconds'])} s"
        return f"It {ended(run)}{value}{time}."
    text = f"It converged on {percent(row['solved'])}% of {extent(row)}"
    if row["finished"] > row["solved"]:
        text += f", stopped near the best f on {percent(row['finished'] - row['solved'])}%"
    if pd.isna(row["at_target"]):
        return f"{text}."
    scored = row["f_star_known"] + row["f_star_unknown"]
    among = "them" if scored == row["objectives"] else f"the {scored} that have one"
    return f"{text}, and reached the best f on {percent(row['at_target'])}% of {among}."


def against_rivals(
    comparison: Comparison, table: pd.DataFrame, row: pd.Series, most: int
) -> dict[str, list[str]]:
    leads = ranking.leads(comparison, row["method"])
    rivals = table[table["method"] != row["method"]].head(most)
    margins = [_margin(row, rival, leads.loc[rival["method"]]) for _, rival in rivals.iterrows()]
    units = row["objectives"] if row["objectives"] > 1 else row["instances"]
    if units >= FEWEST_UNITS:
        chances = [_chance(name, leads.loc[name]) for name in rivals["method"]]
    elif row["objectives"] > 1:
        chances = [f"It could be: {units} objectives are too few to tell, as a test needs six."]
    else:
        chances = [f"It could be. A test needs six starts, and this has {units}: try starts=20."]
    return {"Margin": margins, "Chance?": chances}


def leads_clearly(comparison: Comparison, method: str, rival: str) -> bool:
    """Whether it is ahead in some measure by more than chance would give."""
    lead = ranking.leads(comparison, method).loc[rival]
    ahead = {key: lead[key] > 0 for key in DEEDS} | {"speed": lead["speed"] >= ALIKE}
    return any(ahead[key] and lead[f"{key}_p"] <= SIGNIFICANT for key in ahead)


def _margin(row: pd.Series, rival: pd.Series, lead: Any) -> str:
    parts = []
    for key, did in DEEDS.items():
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
        where = "" if everywhere else f" where both {ending(row, rival)}"
        parts.append(f"it {_speed(lead['speed'])}{where}")
    return f"Against {rival['method']}, {listed(parts)}."


def ending(*rows: Any) -> str:
    """The plainer word, unless some runs count by having stopped near the best f."""
    return "finished" if any(np.any(r["finished"] > r["solved"]) for r in rows) else "converged"


def _speed(ratio: float) -> str:
    if 1 / ALIKE < ratio < ALIKE:
        return "took about the same time"
    return f"was {times(ratio)} as fast" if ratio > 1 else f"took {times(1 / ratio)} as long"


def _chance(rival: str, lead: Any) -> str:
    differs = {key: bool(lead[key]) for key in DEEDS}
    differs["speed"] = max(lead["speed"], 1 / lead["speed"]) >= ALIKE
    found: dict[bool, list[str]] = {True: [], False: []}
    for key in filter(differs.get, _SUBJECTS):
        p = lead[f"{key}_p"]
        size = "p < 0.01" if p < 0.01 else f"p = {p:.2f}"
        found[p <= SIGNIFICANT].append(f"in {_SUBJECTS[key]} ({size})")
    verdicts = {True: "is unlikely to be chance", False: "could be chance"}
    parts = [f"{listed(own)} {verdicts[clear]}" for clear, own in found.items() if own]
    if not parts:
        return f"Nothing here tells it from {rival}."
    return f"The difference from {rival} {'; that '.join(parts)}."
