"""How the library runs: its threads, its instruction set and its warnings."""

import warnings
from collections.abc import Iterable

import numpy as np

from . import _convert, _core


class FiedlerWarning(UserWarning):
    """A result missed its tolerance, or input was not taken quite as it was given."""


def warn(messages: Iterable[str]) -> None:
    """Issue warnings at the line that called the public function which calls this one."""
    for message in messages:
        warnings.warn(message, FiedlerWarning, stacklevel=3)


def set_threads(count: int) -> None:
    """Set the number of threads for work that the calling thread starts.

    Parameters
    ----------
    count : int
        At least 1. Until this is called, ``OMP_NUM_THREADS`` or else the number of cores holds.
    """
    _core.set_threads(_convert.integer(count, "count", np.int32))


def threads() -> int:
    """The number of threads for work that the calling thread starts."""
    return _core.threads()


def instruction_set() -> str:
    """The SIMD instruction set chosen for this processor, such as ``"AVX2"``."""
    return _core.instruction_set()
