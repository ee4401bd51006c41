"""Rules for stopping the inner loop, each a predicate of a Candidate."""
