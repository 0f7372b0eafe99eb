"""Pickles an object as the bytes of its saved file, which keep all that it has."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import _core


def to_bytes(save: Callable[[Path], None]) -> bytes:
    """The content of the file that `save` writes."""
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder, "saved.npz"))
        return path.read_bytes()


def from_bytes(content: bytes) -> Any:
    """The library's object in such a file."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "saved.npz")).write_bytes(content)
        return _core.load(path)[1]
