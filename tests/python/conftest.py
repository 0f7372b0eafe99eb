"""Fixtures that the tests of the Python package share."""

import os
from pathlib import Path

import pytest

import fiedler


@pytest.fixture
def restore_threads():
    count = fiedler.threads()
    yield
    fiedler.set_threads(count)


@pytest.fixture
def data():
    """The folder of real graphs and files."""
    if "FIEDLER_DATA" not in os.environ:
        pytest.skip("FIEDLER_DATA is not set")
    return Path(os.environ["FIEDLER_DATA"])


@pytest.fixture
def written(tmp_path):
    """Saves text or bytes as they are, and returns the path."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
