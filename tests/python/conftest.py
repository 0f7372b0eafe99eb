"""Fixtures that the tests of the Python package share."""

import pytest

import fiedler


@pytest.fixture
def restore_threads():
    count = fiedler.threads()
    yield
    fiedler.set_threads(count)
