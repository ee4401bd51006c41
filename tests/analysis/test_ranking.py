from math import sqrt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom, binomtest, gmean

from harness.analysis import ranking
from harness.analysis.runs import representatives
from harness.analysis.statistics import chance, quantiles, shifted_geometric_mean

quick = settings(max_examples=6, deadline=None, derandomize=True)


def test_shares_and_means_by_hand(made):
    table = made.ranking(
        [
            made.run("tpldca", "a", oracle_calls=30),
            made.run("tpldca", "b", oracle_calls=80, f=1.0),
            made.run("souza", "a", oracle_calls=0),
            made.run("souza", "b", oracle_calls=3, status="inner_stalled", f=9e-6),
        ]
    )
    assert list(table.index) == ["tpldca", "souza"]
    assert list(table["solved"]) == [1, 0.5]
    assert list(table["at_f_star"]) == [0.5, 1]  # critical and globally minimal are told apart
    # The stall took 3 calls, and is charged twice the 80 spent on its instance.
    charged = [sqrt(40 * 90) - 10, sqrt(10 * 170) - 10]
    assert list(table["penalised_oracle_calls"]) == approx(charged)
    assert list(table["oracle_calls"]) == approx([charged[0], sqrt(10 * 13) - 10])


def test_a_crash_is_a_failure_in_every_mean(made):
    table = made.ranking(
        [
            *(made.run("dca", name, oracle_calls=45) for name in "ab"),
            made.run("pldca", "a", oracle_calls=15),
            made.crash("pldca", "b"),
            *(made.crash(method, "c") for method in ("dca", "pldca")),
        ]
    )
    assert table.loc["pldca", "solved"] == approx(1 / 3)
    assert table.loc["pldca", "at_f_star"] == 0.5
    assert table.loc["pldca", "penalised_oracle_calls"] == approx((25 * 100 * 100) ** (1 / 3) - 10)


def test_unsupported_is_not_a_failure_and_shows_in_coverage(made):
    rows = [made.run(method, "a") for method in ("dca", "pdcae")]
    rows += [made.run("dca", "b", status="max_outer")]
    rows += [made.run("pdcae", "b", status="unsupported", reason="no prox")]
    table = made.ranking(rows)
    assert list(table["solved"]) == [1, 1] and list(table["objectives"]) == [1, 1]
    runs = made.runs(rows)
    covered = ranking.coverage(runs, representatives(runs)).set_index("method").loc["pdcae"]
    assert (covered["objectives_asked"], covered["objectives_supported"]) == (2, 1)
    assert covered["commonest_reason"] == "no prox"


def test_a_narrow_method_is_compared_apart_on_its_own_instances(made):
    rows = [
        made.run(method, name, status="converged" if name in "ab" else "max_outer")
        for method in ("tpldca", "souza", "dca")
        for name in "abcdef"
    ]
    rows += [made.run("pdcae", name) for name in "ab"]
    table = made.ranking(rows)
    assert "pdcae" not in table.index and set(table["objectives"]) == {6}
    apart = ranking.narrow(representatives(made.runs(rows)), list(table.index))
    assert set(apart["method"]) == {"pdcae", table.index[0]}
    assert list(apart["solved"]) == [1, 1] and list(apart["objectives"]) == [2, 2]


@pytest.mark.parametrize("other", [{"max_outer": 5}, {"tol": 0.1}, {"precision": "60"}])
def test_runs_under_other_conditions_are_not_compared(made, other):
    assert len(made.ranking([made.run("dca"), made.run("pldca", **other)])) == 1


def test_many_starts_do_not_outweigh_other_objectives(made):
    rows = [made.run("dca", "easy", start) for start in range(9)]
    rows += [made.run("dca", "hard", status="max_outer")]
    assert made.ranking(rows)["solved"].item() == 0.5


OUTCOME = st.fixed_dictionaries(
    {
        "status": st.sampled_from(["converged", "max_outer", "inner_stalled", "error"]),
        "f": st.sampled_from([-1.0, 0.0, 1.0]),
        "oracle_calls": st.integers(0, 1000),
        "seconds": st.floats(0, 10),
        "f_star": st.just(-1.0),
    }
)


@quick
@given(st.lists(OUTCOME, min_size=18, max_size=18), st.randoms())
def test_more_rows_and_their_order_change_nothing(made, outcomes, random):
    drawn = iter(outcomes)
    rows = [made.run(m, name, **next(drawn)) for m in ("tpldca", "souza") for name in "abc"]
    extra = [made.run("tpldca", name, options={"lam": 9}, **next(drawn)) for name in "abde"]
    extra += [made.run("tpldca", name, inner="cg", **next(drawn)) for name in "acd"]
    extra += [made.run("tpldca", "a", start, **next(drawn)) for start in (1, 2, 3, 4)]
    extra += [made.run("tpldca", "z", **next(drawn))]
    everything = random.sample(rows + extra, len(rows + extra))
    pd.testing.assert_frame_equal(made.ranking(everything), made.ranking(rows))


def test_the_widely_run_configuration_is_ranked_and_named(made):
    rows = [made.run(m, name, options={"lam": 10}) for m in ("tpldca", "souza") for name in "abc"]
    rows += [made.run("tpldca", "a", status="max_outer")]
    table = made.ranking(rows)
    assert list(table["configuration"]) == ["lam=10", "lam=10"]
    assert list(table["solved"]) == [1, 1]


def test_without_f_star_the_best_f_found_stands_in_and_is_kept_apart(made):
    rows = [made.run("dca", "a", f=5.0, f_star=None), made.run("bdca", "a", f=4.0, f_star=None)]
    rows += [made.run("dca", "b"), made.run("bdca", "b", f=1.0)]
    rows += [made.run(m, "c", f_star=None, status="unbounded") for m in ("dca", "bdca")]
    table = made.ranking(rows).loc[["dca", "bdca"]]
    assert list(table["at_best_found"]) == [0, 1] and list(table["at_f_star"]) == [1, 0]


def test_equal_lambda_compares_like_with_like(made):
    calls = {("tpldca", 1): 50, ("tpldca", 10): 5, ("pldca", 1): 40, ("pldca", 10): 4}
    rows = [made.run(m, options={"lam": lam}, oracle_calls=n) for (m, lam), n in calls.items()]
    rows += [made.run("tpldca", options={"lam": 3}), made.run("dca")]
    table = ranking.by_lambda(made.runs(rows)).set_index(["method", "lam"])
    assert table["oracle_calls"].to_dict() == approx(calls)


def test_the_interval_is_binomial_over_objectives_however_many_starts(made):
    rows = [
        made.run("dca", f"p{index}", start, status="converged" if index < 28 else "max_outer")
        for index in range(40)
        for start in range(4)
    ]
    row = made.ranking(rows).iloc[0]
    expected = binom.ppf([0.025, 0.975], 40, 0.7) / 40
    assert [row["solved_low"], row["solved_high"]] == approx(expected, abs=0.026)


def test_leads_by_hand(made):
    failures = {"tpldca": 10, "pldca": 11, "souza": 18}
    rows = [
        made.run(method, f"p{i}", status="max_outer" if i < failed else "converged", seconds=failed)
        for method, failed in failures.items()
        for i in range(30)
    ]
    leads = ranking.leads(made.comparison(rows), "tpldca").loc[["pldca", "souza"]]
    assert list(leads["solved"]) == approx([1 / 30, 8 / 30])
    assert list(leads["solved_p"]) == [1, 2 / 2**8]
    assert list(leads["speed"]) == approx([1.1, 1.8]) and list(leads["both"]) == [19, 12]


@pytest.mark.parametrize("wins, losses", [(0, 0), (2, 0), (7, 2), (19, 9)])
def test_chance_is_the_sign_test_on_equal_differences(wins, losses):
    differences = np.repeat([1.0] * wins + [-1.0] * losses + [0.0], 3)  # three starts of each
    expected = binomtest(wins, wins + losses).pvalue if wins else 1
    assert chance(differences, np.arange(len(differences)) // 3) == approx(expected, abs=0.015)


@pytest.mark.parametrize("f_star", [True, None])
@pytest.mark.parametrize("unit, shift", [(1e-9, 0), (1, 0), (1e11, 0), (1, 1e5), (1e-9, 1.5e-9)])
def test_reaching_the_best_f_does_not_depend_on_units(made, unit, shift, f_star):
    ends = {"dca": -1.5, "pldca": -1.5 + 1e-6, "bdca": -1.49}
    given = {"f0": 12 * unit + shift, "f_star": f_star and -1.5 * unit + shift}
    rows = [made.run(method, f=f * unit + shift, **given) for method, f in ends.items()]
    assert made.ranking(rows)["at_target"].to_dict() == {"dca": 1, "pldca": 1, "bdca": 0}


def test_a_far_start_does_not_blur_two_minima(made):
    rows = [made.run(m, f=f, f0=2.5e11, f_star=-0.25) for m, f in (("dca", 0.0), ("bdca", -0.25))]
    assert made.ranking(rows)["at_target"].to_dict() == {"bdca": 1, "dca": 0}


@pytest.mark.parametrize("objectives", ["a", "ab"])
@pytest.mark.parametrize("status", ["infeasible", "max_outer"])
def test_an_infeasible_run_wins_nothing(made, objectives, status):
    broken = {"f": -9.0, "violation": 0.1, "status": status, "seconds": 0.001}
    outcomes = {"dca": broken, "pldca": {"f": 5.0, "status": "timeout", "seconds": 9.0}}
    rows = [made.run(m, k, f_star=None, **own) for m, own in outcomes.items() for k in objectives]
    table = made.ranking(rows)
    assert list(table.index) == ["pldca", "dca"] and list(table["at_target"]) == [1, 0]


def test_no_count_decides_a_rank_or_passes_for_equal_work(made):
    rows = [made.run("dccp", inner_solver="none", oracle_calls=1, solves=1, seconds=2.0)]
    rows += [made.run("dca", oracle_calls=900, seconds=1.0)]
    table = made.ranking(rows)
    assert list(table.index) == ["dca", "dccp"]
    assert not table[["oracle_calls_comparable", "inner_iterations_comparable"]].any(axis=None)
    table = made.ranking([made.run("dca", inner="ista"), made.run("pldca", inner="fista")])
    assert table["oracle_calls_comparable"].all() and not table["inner_iterations_comparable"].any()


def test_a_setting_for_each_problem_is_one_contestant(made):
    rows = [made.run("pldca", name, options={"lam": lam}) for name, lam in (("a", 3), ("b", 9))]
    row = made.ranking(rows + [made.run("dca", name) for name in "ab"]).loc["pldca"]
    assert (row["objectives"], row["configuration"]) == (2, "by problem")


def test_labels_and_variants_stay_apart(made):
    rows = [made.run("mine", options={"speed": speed, "depth": 2}) for speed in (1, 2)]
    rows += [made.run("tpldca", label=label) for label in ("fast", "safe")]
    rows += [made.run("dca"), made.run("dca", escape=True)]
    names = {"mine speed=1", "mine speed=2", "fast", "safe", "dca"}
    assert set(made.ranking(rows).index) == {*names, "dca escape=true"}


@quick
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(1, 4)), min_size=1, max_size=9))
def test_weighted_statistics_equal_those_of_repeated_values(pairs):
    values, repeats = np.array(pairs).T
    repeated, weights = np.sort(np.repeat(values, repeats)), repeats / repeats.sum()
    assert shifted_geometric_mean(values, weights, 10) == approx(
        gmean(repeated + 10) - 10, abs=1e-9
    )
    assert quantiles(values, weights, 0.5) == repeated[(len(repeated) - 1) // 2]
