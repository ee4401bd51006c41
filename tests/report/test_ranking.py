from math import sqrt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import binom, gmean

from harness.report import ranking
from harness.report.configurations import representatives
from harness.report.formats import percent
from harness.report.statistics import quantiles, shifted_geometric_mean

quick = settings(max_examples=15, deadline=None, derandomize=True)


def test_shares_and_means_by_hand(made):
    table = made.ranking(
        [
            made.run("tpldca", "a", oracle_calls=30),
            made.run("tpldca", "b", oracle_calls=80, f=1.0),
            made.run("souza", "a", oracle_calls=0),
            made.run("souza", "b", oracle_calls=3, status="inner_stalled", f=9e-5),
        ]
    )
    assert list(table.index) == ["tpldca", "souza"]
    assert list(table["solved"]) == [1, 0.5]
    assert list(table["at_f_star"]) == [0.5, 1]  # critical and globally minimal are told apart
    # The stall took 3 calls, and is charged twice the 80 spent on its instance.
    assert list(table["oracle_calls"]) == approx([sqrt(40 * 90) - 10, sqrt(10 * 170) - 10])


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
    assert table.loc["pldca", "oracle_calls"] == approx((25 * 100 * 100) ** (1 / 3) - 10)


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
        "f_star": st.none(),
    }
)


@quick
@given(st.lists(OUTCOME, min_size=18, max_size=18), st.randoms())
def test_more_rows_and_their_order_change_nothing(made, outcomes, random):
    drawn = iter(outcomes)
    rows = [made.run(m, name, **next(drawn)) for m in ("tpldca", "souza") for name in "abc"]
    extra = [made.run("tpldca", name, options={"lam": 9}, **next(drawn)) for name in "abcde"]
    extra += [made.run("tpldca", name, inner="cg", **next(drawn)) for name in "abc"]
    extra += [made.run("tpldca", "a", start, **next(drawn)) for start in (1, 2, 3)]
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


def test_a_lead_is_clear_only_beyond_its_paired_interval(made):
    failures = {"tpldca": 10, "pldca": 11, "souza": 18}
    rows = [
        made.run(method, f"p{index}", status="max_outer" if index < failed else "converged")
        for method, failed in failures.items()
        for index in range(30)
    ]
    assert ranking.clearly_behind(made.comparison(rows), "tpldca") == ["souza"]


@quick
@given(st.lists(st.tuples(st.integers(0, 999), st.integers(1, 4)), min_size=1, max_size=9))
def test_weighted_statistics_equal_those_of_repeated_values(pairs):
    values, repeats = np.array(pairs).T
    repeated, weights = np.sort(np.repeat(values, repeats)), repeats / repeats.sum()
    assert shifted_geometric_mean(values, weights, 10) == approx(
        gmean(repeated + 10) - 10, abs=1e-9
    )
    assert quantiles(values, weights, 0.5) == repeated[(len(repeated) - 1) // 2]


def test_0_and_100_per_cent_mean_none_and_all():
    assert [percent(share) for share in (0, 0.001, 0.5, 0.999, 1)] == ["0", "1", "50", "99", "100"]
