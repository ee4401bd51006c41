"""How much work inner loops take, and what the parameters change."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from harness.analysis import inner_loops
from harness.analysis.effects import SYMBOLS, effects
from harness.analysis.ranking import rank_each
from harness.analysis.study import Study
from harness.report.blocks import Block, Heading, Plot
from harness.report.formats import counted, percent
from harness.report.glossary import terms
from harness.report.plots import intervals, lines
from harness.report.plots.axes import plain
from harness.report.sections.rankings import ranking_table
from harness.report.table import Column, ReportTable

TITLE = "Inner loops"
_SOLVERS_ABREAST = 3


def blocks(study: Study) -> Iterator[Block]:
    comparisons = inner_loops.by_solver(study.runs)
    spreads = inner_loops.distributions(comparisons, study.traces)
    if len(spreads) and spreads["longest"].max() > 1:
        yield (
            "For each inner solver, the methods are compared on the instances that they all ran "
            "with it. A loop that did not end counts as infinitely long, be it a stall, a cap or "
            "mere rounding: Outcomes says which. A null step counts 0, so short loops need "
            "not mean a cheap run: the totals are in the ranking for each solver. Figures leave "
            "out solvers that always took at most one step."
        )
        iterative = spreads[spreads.groupby("solver")["longest"].transform("max") > 1]
        yield terms(["outer step", "inner step", "null step"])
        if len(iterative) > 1:
            caption = "Length of inner loops: median, quartiles, and 5th to 95th percentile."
            yield Plot("inner_lengths", caption, partial(intervals.loop_lengths, iterative))
        yield _spread_table(spreads)
        drawn = {solver: comparisons[solver] for solver in iterative["solver"]}
        yield _against_k(inner_loops.against_k(drawn, study.traces))
    rivalries = [(name, own) for name, own in comparisons.items() if len(own.methods) > 1]
    if rivalries:
        caption = "The ranking for each inner solver, with 95% bootstrap intervals."
        frame, by = rank_each("solver", rivalries), Column("solver", "solver", str)
        yield ranking_table(study, "ranking_by_solver", caption, frame, by)
    if len(table := effects(study.runs)):
        yield from _effects(study, table)


def _spread_table(spreads: pd.DataFrame) -> ReportTable:
    columns = [
        *(Column(key, key, str) for key in ("solver", "method")),
        Column("runs", "runs"),
        Column("unended", "with an unended loop"),
        *(Column(key, f"{level:.0%}") for key, level in inner_loops.LEVELS.items()),
        Column("longest", "longest that ended"),
    ]
    return ReportTable(
        "inner_lengths", "Inner steps in one outer step.", spreads, columns, folded=True
    )


def _against_k(table: pd.DataFrame) -> Plot:
    """The CSV has every solver."""
    # A solver whose loops take one step has nothing to show, however often it ran.
    work = table["runs"] * np.log(table["median"].replace(np.inf, 1).clip(lower=1))
    busiest = work.groupby(table["solver"]).sum().nlargest(_SOLVERS_ABREAST).index
    columns = {plain(name): table[table["solver"] == name] for name in busiest}
    caption = (
        "Median length of an inner loop with the busiest solvers, among the runs that had not "
        "finished by step k. A run whose loop did not end is marked at ∞, and stays there in the "
        "median."
    )
    draw = partial(lines.grid, columns, lines.loop_lengths, "outer step, k + 1", "inner steps")
    return Plot("inner_against_k", caption, draw, table)


def _effects(study: Study, table: pd.DataFrame) -> Iterator[Block]:
    yield Heading("Effect of the parameters")
    yield (
        "Each method is compared with itself, on runs that differ in one parameter only. The "
        "reference is the default value if that was run, and otherwise the first. The ratios are "
        "of costs with failures penalised, as in the ranking. "
        "A figure's lines rest on the same instances and inner "
        "solvers; other methods and options, and the choice of solver, are in the table only."
    )
    drawn = table[table["same_cases"] & table["factor"].isin(SYMBOLS)]
    for factor, own in drawn.groupby("factor", sort=False):
        symbol = SYMBOLS[str(factor)]
        columns = {
            "inner cost, ratio": own.assign(y=own["inner_iterations_ratio"], is_ratio=True),
            "outer cost, ratio": own.assign(y=own["outer_iterations_ratio"], is_ratio=True),
            "converged, % points": own.assign(y=100 * own["solved_change"], is_ratio=False),
        }
        columns = {title: part for title, part in columns.items() if part["y"].notna().any()}
        draw = partial(lines.grid, columns, lines.effects, symbol, "against the reference")
        caption = (
            f"The effect of {symbol} on a run's penalised steps and the share that converge, over "
            f"{counted(own['objectives'].iloc[0], 'objective')}."
        )
        yield Plot(f"effect_{factor}", caption, draw, tab=symbol)
    shown = [
        Column("symbol", "parameter", str),
        *(Column(key, key, str) for key in ("method", "value", "reference")),
        Column("objectives", "objectives"),
        Column("solved", "converged, %", percent),
        Column("seconds", study.seconds),
        Column("outer_iterations", "outer steps"),
        Column("inner_iterations", "inner steps"),
        Column("oracle_calls", "oracle calls"),
    ]
    frame = table.assign(symbol=table["factor"].replace(SYMBOLS))
    yield ReportTable(
        "effects",
        "Shifted geometric means, as measured. Between inner solvers, compare only seconds.",
        frame,
        shown,
        len(drawn) > 0,
    )
