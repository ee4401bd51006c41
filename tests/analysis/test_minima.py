"""Equal time, on runs whose numbers are chosen."""

import shutil
import subprocess

import pytest

from harness.analysis import minima
from harness.analysis.ranking import standings
from harness.analysis.study import Study
from harness.report.minima import minima_text


def starts(made, method, ends, seconds, objective="p", **given):
    """One-step runs that end at these values."""
    return [
        made.run(method, objective, start, f=f, seconds=seconds, **given, steps=steps)
        for start, f in enumerate(ends)
        for steps in [{"f": [f], "seconds": [seconds]}]
    ]


def reached(made, folder, rows):
    table = minima.reached(Study.of(made.store(folder, rows)))
    return table.set_index("method")[["seconds", "starts", "f", "best"]].T.to_dict("list")


def test_restarts_count_and_a_long_run_counts_as_far_as_it_got(made, tmp_path):
    rows = starts(made, "dca", [5, 3, 4, 6], 1.0) + starts(made, "bdca", [4, 2, 1], 1.5)
    steps = {"f": [8, 2.5, 0.5], "seconds": [1, 3.5, 9]}
    rows += [made.run("dbdc", f=0.5, seconds=9, steps=steps)]
    assert reached(made, tmp_path, rows) == {
        "dca": [4, 4, 3, False],
        "bdca": [4, 3, 2, True],
        "dbdc": [4, 1, 2.5, False],
    }


def test_a_method_at_the_known_minimum_or_one_that_crashes_cuts_no_other_short(made, tmp_path):
    rows = starts(made, "dca", [0], 0.1, timeout=5) + starts(made, "bdca", [4, 2, 1], 2, timeout=5)
    table = reached(made, tmp_path, [*rows, made.crash("adca", timeout=5)])
    assert (table["dca"], table["bdca"]) == ([5, 1, 0, True], [5, 3, 2, False])
    assert not table["adca"][-1]


def test_the_time_ends_with_a_run_that_the_clock_stopped(made, tmp_path):
    rows = starts(made, "dbdc", [7, 1], 2.0, status="timeout") + starts(made, "dca", [5, 4, 3], 1.0)
    assert reached(made, tmp_path, rows) == {"dbdc": [2, 1, 7, False], "dca": [2, 2, 4, True]}


@pytest.fixture
def three(made, tmp_path):
    ends = {"dca": [1, 5, 3], "bdca": [2, 4, 3], "50% & co": [3, 6]}
    rows = [
        run
        for method, values in ends.items()
        for objective, f in zip(["a_1", "b", "c"], values, strict=False)
        for run in starts(made, method, [f], 1.0, objective)
    ]
    return made.store(tmp_path, [*rows, made.run("50% & co", "c", status="unsupported")])


def test_a_method_is_scored_only_on_what_it_can_run(three):
    ranked = standings(minima.reached(Study.of(three))).set_index("method")
    assert ranked["at_target"].to_dict() == {"dca": 0.5, "bdca": 0.5, "50% & co": 0}
    assert set(ranked["objectives"]) == {2}


def test_the_table_has_the_best_in_bold_and_compiles(three):
    assert "could be chance" in minima_text(three)
    rows = (three / "tables" / "minima.tex").read_text().splitlines()[5:8]
    assert [row.removesuffix(r" \\").split(" & ")[3:] for row in rows] == [
        ["2", r"\textbf{1}", "3"],
        [r"\textbf{4}", "5", "6"],
        [r"\textbf{3}", r"\textbf{3}", "--"],
    ]
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = r"\usepackage{booktabs}\begin{document}\input{tables/minima}\end{document}"
    (three / "paper.tex").write_text(r"\documentclass{article}" + body)
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    assert subprocess.run(command, cwd=three, capture_output=True).returncode == 0
