"""Convex terms. g and h are sums of these."""

from problems.convex.composed import Composed
from problems.convex.constraints import Ball, Box, Simplex
from problems.convex.feasible.linear import LinearConstraint
from problems.convex.feasible.relations import AtMost, EqualTo
from problems.convex.function import Function
from problems.convex.group_norms import GroupNorms
from problems.convex.least_squares import LeastSquares
from problems.convex.logistic import Logistic
from problems.convex.max_quadratic import MaxQuadratic
from problems.convex.norms import L1, L2, SumLargest
from problems.convex.penalties import CappedL1Excess, LogExcess, McpExcess, ScadExcess
from problems.convex.polyhedral import AbsAffine, Hinge, MaxAbs, MaxAffine
from problems.convex.quadratic import Linear, Quadratic, SquaredNorm
from problems.convex.spectral import KyFan, Nuclear
from problems.convex.support import SupportFunction
from problems.convex.term import Sum, Term

__all__ = [
    "L1",
    "L2",
    "AbsAffine",
    "AtMost",
    "Ball",
    "Box",
    "CappedL1Excess",
    "Composed",
    "EqualTo",
    "Function",
    "GroupNorms",
    "Hinge",
    "KyFan",
    "LeastSquares",
    "Linear",
    "LinearConstraint",
    "LogExcess",
    "Logistic",
    "MaxAbs",
    "MaxAffine",
    "MaxQuadratic",
    "McpExcess",
    "Nuclear",
    "Quadratic",
    "ScadExcess",
    "Simplex",
    "SquaredNorm",
    "Sum",
    "SumLargest",
    "SupportFunction",
    "Term",
]
