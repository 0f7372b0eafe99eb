"""Fixtures that the tests of the Python package share."""

import pytest

import fiedler


@pytest.fixture
def restore_threads():
    count = fiedler.threads()
    yield
    fiedler.set_threads(count)


@pytest.fixture
def written(tmp_path):
    """Saves text or bytes as they are, and returns the path."""

    def write(content, name="input"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
