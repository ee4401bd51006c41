"""The best run's answer: stored, read back, and written as files."""

import numpy as np
import pandas as pd
from PIL import Image

from harness.sweep.store import solutions, tables
from harness.sweep.store.record import Record
from harness.sweep.store.solution_files import write_solutions


def stored(values):
    return solutions.unpack("id", solutions.pack(values, {"rows": np.arange(2)}, ["read"]), None)


def test_every_kind_of_value_comes_back_without_pickle():
    names = pd.Series([1.5, 0.0], ["é", 7])
    values = {"a": names, "b": {"u": 2.0}, "cut": 3, "text": "t", "odd": {1}, "m": np.eye(2)}
    back = stored(values | {"ragged": [[1], [1, 2]]})
    assert (back.values["a"].to_dict(), back.values["b"]["u"]) == ({"é": 1.5, 7: 0.0}, 2.0)
    assert [back.values[key] for key in ("cut", "text", "odd")] == [3, "t", "{1}"]
    assert back.values["m"].tolist() == [[1, 0], [0, 1]]
    assert (list(back.values["ragged"]), back.notes) == (["[1]", "[1, 2]"], ("read",))
    assert list(back.exhibit["rows"]) == [0, 1]


def test_an_infeasible_run_is_never_the_best():
    ends = [("infeasible", 1.0, -9.0), ("max_outer", 0.1, -8.0), ("error", 0.0, np.nan)]
    ends += [("converged", 0.0, 2.0), ("max_outer", 0.0, 1.0), ("converged", 0.0, 1.0)]
    common = {"objective": "o", "stop_params": ""}
    records = [
        Record(common | {"run_id": str(number), "status": status, "violation": violation, "f": f})
        for number, (status, violation, f) in enumerate(ends)
    ]
    for count, best in ((3, "1"), (4, "3"), (6, "4")):
        [piece] = tables.pieces(records[:count])
        assert piece["solutions"]["run_id"].to_pylist() == [best]


def test_files_keep_names_as_text_and_stay_in_their_folder(tmp_path):
    fit = stored({"coefficients": {"=1+1": 2.0, "intercept": 3.0}, "intercept": 0.5})
    picture = stored({"image": np.array([[0, 0.5, 2.0]]), "../up": np.arange(2), "cut": 4})
    write_solutions({"../fit": fit, "../Fit": picture}, tmp_path, apart=True)
    found = {str(path.relative_to(tmp_path / "solution")) for path in tmp_path.rglob("*.*")}
    assert found == {"fit/coefficients.csv", "Fit~2/image.png", "Fit~2/up.csv", "Fit~2/values.csv"}
    lines = (tmp_path / "solution/fit/coefficients.csv").read_text().split()
    assert lines == ["name,value", "'=1+1,2.0", "intercept,3.0", "(intercept),0.5"]
    assert np.array(Image.open(tmp_path / "solution/Fit~2/image.png")).tolist() == [[0, 128, 255]]
