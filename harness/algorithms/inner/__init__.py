"""Inner solvers: generators of iterates for one subproblem, which never decide when to stop."""
