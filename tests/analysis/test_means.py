"""The table of means and its LaTeX, on runs whose numbers are chosen."""

import json
import shutil
import subprocess

import numpy as np
import pytest

import harness
from harness.analysis.curves import metric_curves
from harness.analysis.ranking import best_setting
from problems.errors import InputError

ODD = "50% & co_1"


def sized(made, method, n, seed, **given):
    facts = {"n": n, "problem_params": json.dumps({"n": n, "seed": seed, "kind": f"k{n}"})}
    facts |= {"f": 1.0, "f_star": None} | given
    return made.run(method, f"p{n}-{seed}", **facts)


@pytest.fixture
def results(made, tmp_path):
    rows = []
    for n, seed in [(10, 0), (10, 1), (20, 0), (20, 1)]:
        failure = "max_outer" if (n, seed) == (20, 1) else "converged"
        rows += [
            sized(made, "dca", n, seed, seconds=2 + seed, status="stopped"),
            sized(made, "pdcae", n, seed, seconds=4 if n == 10 else 1, status=failure),
            sized(made, ODD, n, seed, seconds=0.5, f=2.0, status="stopped", oracle_calls=None),
        ]
    return harness.load(made.store(tmp_path, rows))


def test_means_are_measured_and_unknown_counts_stay_missing(results):
    table = results.table("n", ["seconds", "oracle_calls", "stopped", "early", "failed"])
    assert list(table["seconds"]) == ["dca", "pdcae", ODD]
    assert table["seconds"].to_numpy().tolist() == [[2.5, 4, 0.5], [2.5, 1, 0.5]]
    assert table["oracle_calls"].loc[10].tolist() == pytest.approx([20, 20, np.nan], nan_ok=True)
    tallies = [table[name].loc[20].tolist() for name in ("stopped", "early", "failed")]
    assert tallies == [[2, 0, 2], [0, 0, 2], [0, 1, 0]]
    assert results.table(["kind", "seed"], "f").index.tolist()[1] == ("k10", 1)


def test_neither_an_early_stop_nor_a_failure_wins_the_bold_time(results, tmp_path):
    text = results.latex("n", ["seconds", "oracle_calls"], titles={"dca": "DCA"})
    assert r"DCA & pdcae & 50\% \& co\_1" in text
    first, second = (line.split(" & ") for line in text.splitlines() if line[:2] in ("10", "20"))
    assert first[1:3] == [r"\textbf{2.500}", "4.000"] and r"\ddagger" in first[3]
    assert second[1] == first[1] and second[2].startswith(r"1.000\rlap") and r"\dagger" in second[2]
    assert "textbf" not in "".join(first[4:])
    long = results.latex(["kind", "n"], ["seconds", "f", "gap", "n", "violation"])
    assert sum(line.startswith("k20 & 20 & ") for line in long.splitlines()) == 3
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "paper.tex").write_text(f"{head}\n{text}\n{long}\\end{{document}}")
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_crash_leaves_no_mean_of_the_survivors(made, tmp_path):
    rows = [sized(made, "dca", 10, 0), made.crash("dca", "p10-1"), sized(made, "pdcae", 10, 1)]
    table = harness.load(made.store(tmp_path, [*rows, sized(made, "pdcae", 10, 0)])).table()
    assert table["seconds"].loc[10].tolist() == pytest.approx([np.nan, 0.5], nan_ok=True)


def test_a_metric_with_no_trace_has_no_curve(made):
    rows = [made.run("dca", trace="none")]
    assert metric_curves(made.runs(rows), made.traces(rows), "size", "seconds").empty


def test_budgets_are_never_averaged_together(made, tmp_path):
    rows = [sized(made, "dca", 10, 0, max_outer=most, seconds=most) for most in (5, 7)]
    results = harness.load(made.store(tmp_path, rows))
    with pytest.raises(InputError, match="add the key that varies to rows"):
        results.table()
    assert results.table("max_outer")["seconds", "dca"].to_dict() == {5: 5, 7: 7}


@pytest.mark.parametrize(
    "given, cause",
    [
        ({"rows": "size"}, "size"),
        ({"values": ["status"]}, "status"),
        ({"values": []}, "at least one"),
        ({"best": {"f": "low"}}, '"min" or "max"'),
    ],
)
def test_bad_names_are_refused(results, given, cause):
    with pytest.raises(InputError, match=cause):
        results.latex(**given)


def test_the_ranking_keeps_measured_and_penalised_costs_apart(results):
    ranking = results.ranking().set_index("label")
    assert ranking["finished"].to_dict() == {"dca": 1, "pdcae": 0.75, ODD: 0}
    assert ranking["seconds"][ODD] == pytest.approx(0.5)
    assert ranking["penalised_seconds"]["dca"] == ranking["seconds"]["dca"]
    assert ranking["penalised_seconds"][ODD] > 4
    assert ranking.loc[ODD, ["oracle_calls", "penalised_oracle_calls"]].isna().all()
    assert not ranking["oracle_calls_comparable"].any()


def test_every_setting_is_ranked_however_many_there_are(made):
    rows = [made.run("tpldca", options={"lam": lam}) for lam in range(1, 13)]
    rows += [made.run("mine", options={"beta": beta}) for beta in (1, 2)]
    assert len(made.ranking(rows)) == 14


def test_tuning_is_a_race_to_a_common_f(made):
    paths = {
        "quits": {"f": [3.0], "seconds": [0.001]},
        "polishes": {"f": [1.0005, 1.0], "seconds": [1, 50]},
        "steady": {"f": [2.0, 1.0], "seconds": [1, 2]},
    }
    rows = [
        made.run(name, steps=path, status="stopped", f_star=None, **{k: path[k][-1] for k in path})
        for name, path in paths.items()
    ]
    winner = best_setting(made.runs([*rows, made.crash("dies")]), made.traces(rows))
    assert (winner["trial"], winner["seconds"]) == ("polishes", pytest.approx(1))
