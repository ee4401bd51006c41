"""The parts of a data set that most tests of the readers compare."""

from problems.readers.datasets import read_dataset


def read_regression(path, target=None, **keys):
    return read_dataset(path, "numbers", target=target, **keys)[:2]


def read_points(path, **keys):
    return read_dataset(path, **keys).features
