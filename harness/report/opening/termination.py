"""Whose inner loops fail to end, and how often."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from harness.analysis.inner_loops import census, on_stalling_pairs
from harness.analysis.runs import in_order
from harness.analysis.study import Study
from harness.report.blocks import AnswerBlock, Plot
from harness.report.formats import counted, listed, some
from harness.report.plots import outcomes

_QUESTION = "Whose inner loops fail to end?"
_OFTEN = 0.1  # of a method's runs with one solver
_CAPTION = (
    "How runs ended, over all instances and settings, so two bars need not hold the same ones. In "
    "a stall the subproblem is solved and the test still fails: numerical evidence, not proof. A "
    "loop that ran out of steps might yet have ended, and the precision floor is rounding."
)


def whose_loops_fail(study: Study) -> AnswerBlock | None:
    """None unless some loop stalled, or ran out of steps."""
    cells = census(study.runs)
    totals = _by_method(cells)
    if not totals[["stalled", "cap"]].to_numpy().any():
        return None
    plot = Plot("unended_loops", _CAPTION, partial(_draw, cells), cells.reset_index())
    is_left_unsaid = totals["stalled"].any() and totals["cap"].any()
    points = {
        "Like for like": _like_for_like(study.runs),
        "Out of steps": [f"{_shares(totals, 'cap')}."] if is_left_unsaid else [],
    }
    return AnswerBlock(_verdict(totals), points, _QUESTION, plot)


def _by_method(cells: pd.DataFrame) -> pd.DataFrame:
    totals = cells.groupby("method").sum()
    return totals.loc[in_order(totals.index)]


def _draw(cells: pd.DataFrame) -> Figure:
    """A stall depends on how the solver nears a kink, so those that provoke one are set apart."""
    solvers = cells.index.get_level_values("solver")
    provoking = sorted(set(solvers[cells["stalled"] >= _OFTEN * cells["runs"]]))
    among = solvers.isin(provoking)
    parts = {f"with {some(provoking)}": among, "with other inner solvers": ~among}
    if not provoking:
        parts = {"with any inner solver": ~among}
    # Methods that neither failed nor met those solvers share a row.
    methods = cells.index.get_level_values("method")
    rows = in_order(methods[among | (cells["stalled"] + cells["cap"] > 0)])
    rest = in_order(methods.difference(rows))
    if len(rest) > 2:
        name = f"{len(rest)} other methods"
        cells, rest = cells.rename(dict.fromkeys(rest, name), level="method"), [name]
    panels = {title: _by_method(cells[own]) for title, own in parts.items() if own.any()}
    return outcomes.by_method(panels, [*rows, *rest])


def _verdict(totals: pd.DataFrame) -> str:
    if not totals["stalled"].any():
        runs, capped = counted(totals["runs"].sum(), "run"), _shares(totals, "cap")
        return f"No inner loop stalled in {runs}, but a loop ran out of steps for {capped}."
    stalled, clear = f"Inner loops stalled for {_shares(totals, 'stalled')}", totals["stalled"] == 0
    if not clear.any():
        return f"{stalled}."
    others, names = totals[clear].sum(), totals.index[clear].tolist()
    whose = listed(names) if len(names) <= 2 else f"the other {len(names)} methods"
    capped = f", though in {others['cap']:,} a loop ran out of steps" if others["cap"] else ""
    return f"{stalled}, and never in the {counted(others['runs'], 'run')} of {whose}{capped}."


def _shares(totals: pd.DataFrame, outcome: str) -> str:
    """The methods with this outcome, the most often first."""
    own = totals[totals[outcome] > 0]
    own = own.iloc[(-own[outcome] / own["runs"]).argsort(kind="stable")]
    counts = zip(own.index, own[outcome], own["runs"], strict=True)
    return some([f"{method} in {n:,} of {counted(runs, 'run')}" for method, n, runs in counts])


def _like_for_like(runs: pd.DataFrame) -> list[str]:
    """The totals mix instances, so this says who ended every loop just where the stalls came."""
    pairs, methods = on_stalling_pairs(runs)
    methods = methods[(methods["ran"] > pairs / 2) & (methods["ended"] == methods["ran"])]
    if methods.empty:
        return []
    counts = [f"{method} on {ran}" for method, ran in methods["ran"].items()]
    return [
        f"The stalls came on {counted(pairs, 'pair')} of an instance and an inner solver. "
        f"Other methods ran most or all of these, and ended every loop: {listed(counts)}."
    ]
