"""The CVXPY front end: a stated problem becomes terms, sets and DC constraints."""
