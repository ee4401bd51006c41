"""asv suites. Each checks its answer, and each has a `version`, so an edit keeps its history.

asv runs today's suites against older commits, so they use only the harness's public API and a few
long-standing classes.
"""
