"""How much work inner loops take, and what the parameters change."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from harness.report import inner_counts
from harness.report.blocks import Block, Heading, Plot
from harness.report.effects import SYMBOLS, effects
from harness.report.formats import counted, percent
from harness.report.plots import intervals, lines
from harness.report.plots.axes import plain
from harness.report.ranking import rank_each
from harness.report.ranking_tables import ranking_table
from harness.report.study import Study
from harness.report.table import Column, Table

TITLE = "Inner iterations"
_SOLVERS_ABREAST = 3


def blocks(study: Study) -> Iterator[Block]:
    comparisons = inner_counts.by_solver(study.runs)
    spreads = inner_counts.distributions(comparisons, study.traces)
    if spreads.empty:
        yield "No inner loop was traced."
    else:
        yield (
            "For each inner solver, the methods are compared on the instances that they all ran "
            "with it. A loop that did not end counts as infinitely long, be it a stall, a cap or "
            "mere rounding: the map above says which. A null step counts 0, so short loops need "
            "not mean a cheap run: the totals are in the ranking for each solver. Figures leave "
            "out solvers that always took at most one step."
        )
        iterative = spreads[spreads.groupby("solver")["longest"].transform("max") > 1]
        if len(iterative):
            caption = "Length of inner loops: median, quartiles, and 5th to 95th percentile."
            yield Plot("inner_lengths", caption, partial(intervals.loop_lengths, iterative))
        yield _spread_table(spreads)
        drawn = {solver: comparisons[solver] for solver in iterative["solver"]}
        yield from _against_k(inner_counts.against_k(drawn, study.traces))
    rivalries = [(name, own) for name, own in comparisons.items() if len(own.methods) > 1]
    if rivalries:
        caption = "The ranking for each inner solver, with 95% bootstrap intervals."
        frame, by = rank_each("solver", rivalries), Column("solver", "solver", str)
        yield ranking_table(study, "ranking_by_solver", caption, frame, by, folded=True)
    if len(table := effects(study.runs)):
        yield from _effects(study, table)


def _spread_table(spreads: pd.DataFrame) -> Table:
    columns = [
        *(Column(key, key, str) for key in ("solver", "method")),
        Column("runs", "runs"),
        Column("unended", "with an unended loop"),
        *(Column(key, f"{level:.0%}") for key, level in inner_counts.LEVELS.items()),
        Column("longest", "longest that ended"),
    ]
    return Table("inner_lengths", "Inner steps in one outer step.", spreads, columns, folded=True)


def _against_k(table: pd.DataFrame) -> Iterator[Block]:
    solvers = [(plain(str(name)), own) for name, own in table.groupby("solver")]
    caption = (
        "Median length of an inner loop, among the runs that had not finished by step k. A run "
        "whose loop did not end is marked at ∞, and stays there in the median."
    )
    for page, first in enumerate(range(0, len(solvers), _SOLVERS_ABREAST), 1):
        columns = dict(solvers[first : first + _SOLVERS_ABREAST])
        draw = partial(lines.grid, columns, lines.loop_lengths, "outer step, k + 1", "inner steps")
        data = pd.concat(columns.values())
        yield Plot(
            f"inner_against_k_{page}", caption, draw, data, ", ".join(data["solver"].unique())
        )


def _effects(study: Study, table: pd.DataFrame) -> Iterator[Block]:
    yield Heading("Effect of the parameters")
    yield (
        "Each method is compared with itself, on runs that differ in one parameter only. The "
        "reference is the default value if that was run, and otherwise the first. Failures are "
        "charged as in the ranking. A figure's lines rest on the same instances and inner "
        "solvers; other methods and options, and the choice of solver, are in the table only."
    )
    drawn = table[table["same_cases"] & table["factor"].isin(SYMBOLS)]
    for factor, own in drawn.groupby("factor", sort=False):
        symbol = SYMBOLS[str(factor)]
        columns = {
            "inner steps, ratio": own.assign(y=own["inner_iterations_ratio"], is_ratio=True),
            "outer steps, ratio": own.assign(y=own["outer_iterations_ratio"], is_ratio=True),
            "critical point, % points": own.assign(y=100 * own["solved_change"], is_ratio=False),
        }
        draw = partial(lines.grid, columns, lines.effects, symbol, "against the reference")
        caption = (
            f"The effect of {symbol} on a whole run's steps and on the share that converge, over "
            f"{counted(own['objectives'].iloc[0], 'objective')}."
        )
        yield Plot(f"effect_{factor}", caption, draw, tab=symbol)
    shown = [
        Column("symbol", "parameter", str),
        *(Column(key, key, str) for key in ("method", "value", "reference")),
        Column("objectives", "objectives"),
        Column("solved", "critical point, %", percent),
        Column("inner_iterations", "inner steps"),
        Column("outer_iterations", "outer steps"),
        Column("oracle_calls", "oracle calls"),
        Column("seconds", study.seconds),
    ]
    frame = table.assign(symbol=table["factor"].replace(SYMBOLS))
    yield Table("effects", "Shifted geometric means at each value.", frame, shown, len(drawn) > 0)
