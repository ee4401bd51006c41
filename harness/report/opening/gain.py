"""What stopping the inner loop early gains over exact solves, against size."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from harness.algorithms.methods.method import SubproblemMethod
from harness.algorithms.methods.tpldca_auto import TpldcaAuto
from harness.algorithms.registry import METHODS
from harness.analysis.comparison import compare
from harness.analysis.contest import EXACT, MAIN_ACCURACY, Contest, geometric_mean
from harness.analysis.study import REAL_SIZE, Study
from harness.report.blocks import AnswerBlock, Plot
from harness.report.formats import MOST_NAMED, counted, listed, ratio, some, span
from harness.report.opening.margins import ALIKE
from harness.report.plots.gains import against_size
from harness.report.plots.lines import MOST_LINES

_QUESTION = "What does stopping early gain over exact solves?"
_GROWTH = 2  # a ratio of gains, which noise in a few short runs does not reach


def what_stopping_gains(study: Study) -> AnswerBlock | None:
    """None unless exact DCA and a method that stops early shared several sizes of a family."""
    if (runs := _contenders(study)).empty or (sizes := _by_size(study.of_runs(runs))).empty:
        return None
    last = sizes[sizes["n"] == sizes.groupby("problem")["n"].transform("max")]
    overall = last.groupby("method")["speed"].agg(geometric_mean).sort_values(ascending=False)
    drawn = [*overall.index[: MOST_LINES - 1], overall.index[-1]]
    caption = (
        f"Exact DCA's time over each method's, to come within {MAIN_ACCURACY:g} of the best "
        "decrease, or of the higher end point if they end apart. Each point is a geometric mean. "
        f"DCA has the fastest inner solver that it was run with. {study.timing}"
    )
    draw = partial(against_size, sizes[sizes["method"].isin(drawn)])
    fastest = sizes[sizes["method"] == overall.index[0]]
    points = {"Against size": [_ends(fastest)], "Note": list(_caveats(sizes, overall))}
    among = counted(last.groupby("method")["objectives"].sum().max(), "objective")
    verdict = f"At the largest sizes ({among}), {_speeds(overall)}; {_trend(fastest)}."
    return AnswerBlock(verdict, points, _QUESTION, Plot("gain_against_size", caption, draw, sizes))


def _stops_early(algorithm: str) -> bool:
    """A plug-in may. `recommended` does, but its gain is partly that of extrapolation."""
    kind = METHODS.get(algorithm)
    if kind is not None and issubclass(kind, SubproblemMethod):
        return not kind.solves_exactly
    return algorithm in ("custom", TpldcaAuto.name)


def _contenders(study: Study) -> pd.DataFrame:
    """The methods that met exact DCA on the largest problem, and DCA, where all of them ran.

    Each line then rests on the same instances. Small families give way to those of real size.
    """
    exact = study.runs[study.runs["supported"] & (study.runs["algorithm"] == EXACT)]
    runs = study.chosen[study.chosen["case"].isin(exact["case"])]
    iterates = (~runs["solver"].isin(["none", "exact"])).groupby(runs["method"]).transform("any")
    runs = _of_varied_size(runs[iterates & runs["algorithm"].map(_stops_early).astype(bool)])
    if runs.empty:
        return runs
    comparison = compare(runs, runs["method"][runs["case"] == runs["case"][runs["n"].idxmax()]])
    assert comparison is not None
    runs = _under_one_budget(_of_varied_size(comparison.runs))
    is_real = runs.groupby("problem")["n"].transform("max") >= REAL_SIZE
    runs = runs[is_real] if is_real.any() else runs
    return pd.concat([runs, exact[exact["case"].isin(runs["case"])]], ignore_index=True)


def _of_varied_size(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs.groupby("problem")["n"].transform("nunique") > 1]


def _under_one_budget(runs: pd.DataFrame) -> pd.DataFrame:
    """In each family, those with the stopping rule of its largest, if they have several sizes."""
    largest = runs.sort_values("n", kind="stable").groupby("problem")["budget"].last()
    alike = _of_varied_size(runs[runs["budget"] == runs["problem"].map(largest)])
    return pd.concat([alike, runs[~runs["problem"].isin(alike["problem"])]])


def _by_size(study: Study) -> pd.DataFrame:
    """By family, method and n. A gain is no time and no count, so its columns are renamed."""
    contest = Contest(study)
    contest.runs = contest.runs.assign(in_field=False)  # every objective is on a ladder of sizes
    sizes = contest.gains_by_size().dropna(subset="seconds")
    sizes.columns = sizes.columns.str.replace("seconds", "speed")
    sizes.columns = sizes.columns.str.replace("inner_iterations", "steps")
    return _of_varied_size(sizes)


def _speeds(overall: pd.Series) -> str:
    first = f"{overall.index[0]} runs at {ratio(overall.iloc[0])} times the speed of exact DCA"
    rest = [f"{method} at {ratio(speed)}" for method, speed in overall.iloc[1:].items()]
    if len(rest) > MOST_NAMED + 2:
        rest[MOST_NAMED:-1] = [f"{len(rest) - MOST_NAMED - 1} more in between"]
    return listed([first, *rest])


def _trend(own: pd.DataFrame) -> str:
    """Of one method, from each family's smallest size to its largest."""
    speeds = own.groupby("problem")["speed"]
    grows = speeds.last() >= _GROWTH * speeds.first()
    rising, others = (some(grows.index[part].tolist()) for part in (grows, ~grows))
    subject = f"the gain of {own['method'].iloc[0]}"
    if not rising:
        return f"{subject} does not clearly grow with n on {others}"
    return f"{subject} grows with n on {rising}" + f", but not clearly on {others}" * bool(others)


def _ends(own: pd.DataFrame) -> str:
    ends = [
        f"from {ratio(line['speed'].iloc[0])} to {ratio(line['speed'].iloc[-1])} "
        f"on {family!s} ({span(line['n'])})"
        for family, line in own.groupby("problem")
    ]
    return f"{own['method'].iloc[0]} goes {listed(ends)}."


def _caveats(sizes: pd.DataFrame, overall: pd.Series) -> Iterator[str]:
    if len(level := overall.index[overall * ALIKE > overall.iloc[0]].tolist()) > 1:
        yield f"The order of {some(level)} may be timing noise."
    if apart := some(sizes["problem"][sizes["steps"].isna()].unique().tolist()):
        yield f"On {apart}, part of a gain may come from a solver that DCA did not use."
    missed = sizes.groupby("method")["missed"].sum()
    if missed.any():
        names = [f"{method} in {counted(n, 'run')}" for method, n in missed[missed > 0].items()]
        yield f"A run that never got there is charged double its time: {some(names)}."
    if len(cut := sizes["problem"][sizes["exact_cut"] > 0].unique()):
        yield f"Where DCA was cut short, on {some(cut.tolist())}, the race is to its last f."
