"""The mathematics: outer methods, acceptance tests, inner solvers and the driver."""
