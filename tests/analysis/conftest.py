from tests.analysis.made import made  # noqa: F401
