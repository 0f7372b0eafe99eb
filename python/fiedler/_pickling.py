"""Pickles an object as the bytes of its saved file, or as the call that made it."""

import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Self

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


class Remade:
    """Pickles as a public call that makes it, with its own copies of the arguments.

    Loading repeats that call, so the plan suits the threads and the processor that it finds.
    """

    _native: Any
    _remake: Callable[[], "Remade"]

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if name not in ("_native", "_picked")
            and not isinstance(getattr(type(self), name, None), cached_property)
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _native=state["_remake"]()._native)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
