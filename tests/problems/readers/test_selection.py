"""Which rows and columns are taken, what is said of them, and the keys that refusals give."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given, settings
from hypothesis import strategies as st

from problems.errors import InputError
from problems.readers.datasets import read_array, read_dataset
from problems.readers.source import Source
from tests.problems.readers.shorthand import read_points

POINTS = [[1.0, 1.1], [1.2, 0.9], [0.8, 1.0], [5.0, 5.1], [5.2, 4.9], [4.8, 5.0]]


def table(header, row):
    labels = [40, 3, 17, 8, 52, 21]
    rows = (row.format(i=i, x=x, y=y) for i, (x, y) in zip(labels, POINTS, strict=True))
    return "\n".join([header, *rows])


def advised(path, fit="nothing", **keys):
    """The data, after following the keys with which a refusal ends, once."""
    try:
        return read_dataset(path, fit, **keys)
    except InputError as error:
        words = shlex.split(str(error).rpartition(", set ")[2])
    for override in OverridesParser.create().parse_overrides(words):
        keys[override.key_or_group.removeprefix("problem.")] = override.value()
    return read_dataset(path, fit, **keys)


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        (",x,y", "{i},{x},{y}", "column 1 (row labels"),
        (",0,1", "{i},{x},{y}", "column 1 (row labels"),
        ("Unnamed: 0,x,y", "{i},{x},{y}", "'Unnamed: 0' (row labels"),
        ('"","x","y"', '"{i}",{x},{y}', "column 1 (row labels"),
        ('"x" "y"', '"{i}" {x} {y}', "column 1 (row labels"),
        ("id,x,y", "{i},{x},{y}", "'id' (row labels"),
        ("x;PatientID;y", "{x};P{i};{y}", "'PatientID' (row labels"),
        ("Date,x,y", "2024-01-{i},{x},{y}", "'Date' (row labels"),
        ("6 2", "{x} {y}", "the size on line 1"),
        ("6", "{x} {y}", "the size on line 1"),
        ("6 2", "{x},{y}", "the size on line 1"),
    ],
)
def test_what_only_describes_the_rows_is_left_out_and_named(save, header, row, said):
    data = read_dataset(save(table(header, row)))
    assert data.features.tolist() == POINTS
    assert "6 rows, 2 columns" in data.note and f"left out {said}" in data.note


@pytest.mark.parametrize("footer", ["Total,18,18", ",18,18", "Mean,3,3\nSD,2.2,2.2"])
def test_rows_of_totals_are_left_out(save, footer):
    data = read_dataset(save(table("id,x,y", "P{i},{x},{y}") + f"\n{footer}"))
    assert data.features.tolist() == POINTS and "the totals from line 8" in data.note


@pytest.mark.parametrize("last", ["Max,7,1", ",18,1"])
def test_a_last_row_that_sums_nothing_up_is_data(save, last):
    assert len(read_points(save(table("id,x,y", "P{i},{x},{y}") + f"\n{last}"))) == 7


def test_numbers_beside_a_heading_may_be_names(save, refusal):
    path = save(table("id,400,450", "P{i},{x},{y}"))
    assert refusal(read_points, path, ignore=1).endswith("problem.header=true")


def test_what_was_left_out_unasked_can_be_kept(save):
    assert read_points(save(table("id,x,y", "{i},{x},{y}")), keep="id").shape == (6, 3)
    assert read_points(save(table("6 2", "{x} {y}")), header=False).shape == (7, 2)
    assert read_points(save(table("ID,y", "{x},{y}"))).tolist() == POINTS  # an inner diameter


@pytest.mark.parametrize(
    "content", ["0,1\n10,11\n12,9\n8,10", "3 2\n10 11\n12 9\n8 10", "2019,2020\n10,11\n12,9\n8,10"]
)
def test_a_first_row_that_may_be_no_data_is_asked_about_except_in_a_matrix(save, refusal, content):
    path = save(content)
    assert refusal(read_points, path).endswith("problem.header=true")
    assert read_points(path, header=True).tolist() == [[10, 11], [12, 9], [8, 10]]
    assert read_points(path, header=False).shape == read_array(Source(path)).shape == (4, 2)


@pytest.mark.parametrize(
    "content",
    [
        table("x,y,species", "{x},{y},a"),
        table("name,home town,x,y,remarks (any)", "A. N{i},Oslo,{x},{y},"),
        table("x,y,remarks", "{x},{y},").replace("1.1,", "1.1,this one was measured twice"),
        table("x,y,remarks", "{x},{y}").replace("0.9", "0.9,late"),
        table("x,y,remarks", '{x},{y},"a; ""b""\nc, d\ne"'),
        table("x;note;y", "{x};1.2.3, later;{y}").replace(".", ","),
        table("x,y", "{x},{y}") + "\n3,\nNA,4\n5\n1,2,3\n7,n.d.",
        table("name,town,x,y", "N{i},Oslo,{x},{y}").replace("N17", "Bo,Rome,NA,NA\nN17"),
        table("name,x,y\nBo,,", "N{i},{x},{y}"),
        table("x,y,", "{x},{y},").replace("4.9,", "4.9,a note at the side"),
    ],
)
def test_one_refusal_gives_every_key_that_is_needed(save, content):
    data = advised(save(content))
    assert data.features.tolist() == POINTS and data.names == ["x", "y"]


def test_dropped_rows_are_counted_but_only_for_columns_in_use(save):
    path = save("a,b,c,y\n1,,2,3\n4,5,,6\n7,8,9,\n1,2,3,4")
    data = read_dataset(path, "numbers", ignore="b", missing="drop")
    assert data.features.tolist() == [[1, 2], [1, 3]] and data.target.tolist() == [3, 4]
    assert data.note == (
        f"read {path}: 2 rows, 2 columns ('a', 'c'), target 'y'; "
        "left out 'b', 2 rows with a missing number"
    )


def test_a_number_with_the_other_decimal_mark_is_never_dropped(save, refusal):
    message = refusal(read_points, save("1,5;2\n3,5;4.5\n5;6"), missing="drop")
    assert message.endswith("problem.decimal=point")


@pytest.mark.parametrize(
    ("low", "high"), [("no", "yes"), ("1", "2"), ("-", "+"), ("FALSE", "TRUE"), ("none", "some")]
)
def test_any_two_labels(save, low, high):
    path = save(f"x,y\n5,{high}\n6,{low}\n7,\n8,{low}")
    assert advised(path, "classes").target.tolist() == [1, -1, -1]


def test_text_is_a_regression_target_only_when_named(save, refusal):
    path = save("x,y,kind\n1,2,a\n3,5,b")
    message = refusal(read_dataset, path, "numbers")
    assert "problem.target=kind" in message and message.endswith("problem.ignore=kind")
    assert read_dataset(path, "numbers", target="kind").target.tolist() == [0, 1]


@pytest.mark.parametrize("labels", ["abc", "123", "aaa"])
def test_classes_need_exactly_two_labels(save, refusal, labels):
    path = save("x,y\n" + "\n".join(f"1.5,{label}" for label in labels))
    assert refusal(read_dataset, path, "classes", target="y").endswith("problem.target")


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    rows=st.lists(
        st.tuples(
            st.sampled_from(["", "ok", "see 3, 4", 'a "b"', "x;y", "NA", "two\nlines"]),
            st.sampled_from([-2.5, 0.125, 7.0, 1e-9, np.nan]),
        ),
        max_size=5,
    ),
    order=st.permutations(["remarks", "u", "v"]),
    dialect=st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    index=st.booleans(),
)
def test_a_frame_with_remarks_and_gaps_comes_back(tmp_path_factory, rows, order, dialect, index):
    frame = pd.DataFrame([*rows, ("", 1.5), ("fine", 2.5)], columns=["remarks", "u"])
    frame = frame.assign(v=frame.index * 0.75)[order]
    path = tmp_path_factory.getbasetemp() / "remarks.csv"
    frame.to_csv(path, sep=dialect[0], decimal=dialect[1], index=index)
    expected = frame.drop(columns="remarks").dropna()
    data = read_dataset(path, ignore="remarks", missing="drop")
    assert data.names == list(expected) and np.array_equal(data.features, expected)
