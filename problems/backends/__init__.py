"""The only place that calls a solver library: a program in, a `SolverOutput` out.

Each module has one class. It is set up with a program and its settings, and then `solve`d. One that
can solve again from its last state also has `update`, which takes the new vectors.
"""
