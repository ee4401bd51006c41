import pytest

from harness.analysis import summaries
from harness.sweep.store.load import load
from problems import InputError


@pytest.fixture(scope="module")
def results(made, tmp_path_factory):
    rows = [made.run("dca", name, label="plain", f=2.0, f_star=None) for name in "abcde"]
    rows += [made.run("bdca", name, f=1.0, f_star=None, seconds=1.0) for name in "abcde"]
    rows += [made.run("pldca", "a", f=-7.0, f_star=None, status="infeasible", violation=1.0)]
    return load(made.store(tmp_path_factory.mktemp("summaries"), rows))


def test_the_ranking_leaves_no_method_out(results):
    table = summaries.ranking(results)
    assert list(table["label"]) == ["bdca", "plain", "pldca"]
    assert list(table["method"]) == ["bdca", "dca", "pldca"]
    assert list(table["rank"].fillna(0)) == [1, 2, 0] and list(table["objectives"]) == [5, 5, 1]


def test_the_profile_takes_a_goal(results):
    def corners(**options):
        return summaries.profile(results, **options).set_index("label")[["x", "share"]].T

    assert corners().to_dict("list") == {"bdca": [2, 1], "plain": [1, 1]}
    assert corners(goal="minimum").loc["share"].to_dict() == {"bdca": 1, "plain": 0}
    for wrong in ({"cost": "calls"}, {"tolerance": 0.1}, {"goal": "minimum", "tolerance": -1}):
        with pytest.raises(InputError):
            corners(**wrong)


def test_the_best_run_is_feasible(results):
    row = summaries.best(results).set_index("objective").loc["a"]
    assert list(row[["label", "f", "hits", "runs"]]) == ["bdca", 1, 1, 3]
