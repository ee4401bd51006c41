"""Timings: asv suites, comparisons with peers, growth and overhead."""
