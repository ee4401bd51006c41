"""Ways to solve a subproblem to rounding."""
