"""Readers of users' files. Each raises InputError with the file, the place and the cause."""

from problems.readers.datasets import read_points, read_regression
from problems.readers.problem_file import read_problem, referenced_files
from problems.readers.spar import read_spar

__all__ = ["read_points", "read_problem", "read_regression", "read_spar", "referenced_files"]
