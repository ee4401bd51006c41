from harness.report import literature_text, ranking_text


def test_literature_gaps_by_hand(made, tmp_path):
    gaps = {
        ("dca", "a"): [3.0, 0.0, 1.0, 5.0],
        ("dca", "b"): [0.0, 2.0, 2e-4, None],
        ("bdca", "a"): [4.0, 4.0, 6.0, 8.0, 0.0],  # no other method had its last start
        ("bdca", "b"): [1.0, 1e-5, 0.0, 7.0],
    }
    rows = [
        made.crash(method, name, start=start) if f is None else made.run(method, name, start, f=f)
        for (method, name), values in gaps.items()
        for start, f in enumerate(values)
    ]
    rows += [made.run("bdca", "a", start, options={"lam": 5}) for start in range(4)]
    text = literature_text(made.store(tmp_path, rows))
    table = made.saved(tmp_path, "literature").set_index(["method", "objective"])
    columns = ["standard_gap", "best_gap", "median_gap", "starts"]
    assert {key: list(row) for key, row in table[columns].iterrows()} == {
        ("dca", "a"): [3, 0, 1, 3],
        ("dca", "b"): [0, 2e-4, 2, 3],
        ("bdca", "a"): [4, 4, 6, 3],
        ("bdca", "b"): [1, 0, 1e-5, 3],
    }
    assert "the best method reaches f* to 0.01% on 2 of 2 objectives (dca)" in text
    assert "3 / ok / 1" in text


def test_the_printed_ranking_of_one_problem_without_f_star(made, tmp_path):
    outcomes = {
        "souza": {"f": 0.5, "status": "inner_stalled"},
        "dca": {"f": 3.0, "seconds": 0.1},
        "pldca": {"f": 2.0, "seconds": 9.0},
        "bdca": {"f": 2.0 + 1e-9, "seconds": 1.0},
        "dccp": {"f": None, "status": "unsupported", "reason": "not installed"},
    }
    rows = [made.run(method, f_star=None, **outcome) for method, outcome in outcomes.items()]
    lines = ranking_text(made.store(tmp_path, rows, jobs=2)).splitlines()
    assert [line.split()[1] for line in lines[2:6]] == ["souza", "bdca", "pldca", "dca"]
    assert "inner_stalled" in lines[2]  # the lowest f leads, and its status is beside it
    assert "gap to best f found" in lines[1] and "seconds (parallel)" in lines[1]
    assert "Unsupported, dccp: not installed" in lines
