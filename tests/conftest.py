import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads

import pytest
from hypothesis import settings

pytest_plugins = ["tests.project"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def published_data():
    """The folder of third-party data sets, which are not part of the repository."""
    folder = os.environ.get("DC_HARNESS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set DC_HARNESS_DATA to the folder of published data sets")
    return Path(folder)


def pytest_make_parametrize_id(val, argname):
    """Archives hold the time of day, and parallel workers must agree on the tests' names."""
    return argname if isinstance(val, bytes) else None
