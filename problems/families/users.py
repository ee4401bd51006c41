"""The user's own problem, from a file or from Python."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from problems.errors import require
from problems.families.family import Family, ReadsTable
from problems.modelling.translate import from_cvxpy, is_cvxpy_problem
from problems.options import import_target
from problems.problem import Problem


@dataclass(frozen=True, kw_only=True)
class FromFile(ReadsTable):
    name = "file"
    path: str | None = None

    def check(self) -> None:
        require(self.path, "problem=file needs problem.path=FILE, in YAML or JSON")

    def files(self) -> list[Path]:
        from problems.readers.problem_file import referenced_files

        return referenced_files(str(self.path), **self.reading)

    def standard(self) -> Problem:
        from problems.readers.problem_file import read_problem

        return read_problem(str(self.path), **self.reading)


@dataclass(frozen=True, kw_only=True)
class Custom(Family):
    """`target` names a function that takes `options` as keywords and returns the problem."""

    name = "custom"
    target: str | None = None
    options: dict[str, Any] | None = None

    def check(self) -> None:
        require(self.target, "problem=custom needs problem.target=module.name")

    def standard(self) -> Problem:
        problem = import_target(self.target, "problem")(**(self.options or {}))
        if is_cvxpy_problem(problem):
            return from_cvxpy(problem)
        require(
            isinstance(problem, Problem),
            f"problem.target={self.target} returned {type(problem).__name__}, not a Problem "
            "or a cvxpy.Problem",
        )
        return problem
