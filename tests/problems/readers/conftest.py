import os
from pathlib import Path

import pytest

from problems.errors import InputError


@pytest.fixture
def save(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def refusal():
    """The message with which a reader refuses a file: one line that names the file."""

    def message(read, path, *arguments, **options):
        with pytest.raises(InputError) as caught:
            read(path, *arguments, **options)
        text = str(caught.value)
        assert text.startswith(str(path)) and "\n" not in text
        return text

    return message


@pytest.fixture
def public_data():
    if "DC_HARNESS_DATA" not in os.environ:
        pytest.skip("DC_HARNESS_DATA is not set")
    return Path(os.environ["DC_HARNESS_DATA"])
