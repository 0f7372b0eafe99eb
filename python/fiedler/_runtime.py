"""How the library runs: its threads, its instruction set, its device and its warnings."""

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


def devices() -> list[str]:
    """The names that `set_device` takes on this machine.

    Returns
    -------
    list of str
        ``"cpu"``, then ``"cuda"``, ``"cuda:1"`` and so on for each NVIDIA card.

    Examples
    --------
    >>> fiedler.devices()[0]
    'cpu'
    """
    return list(_core.devices())


def set_device(device: str) -> None:
    """Let the whole program use a graphics card, or stop it from doing so.

    With a card, the methods named ``"auto"`` use it for exact neighbours, kernel sums and sparse
    filters wherever they expect it to be faster. Graphs and sums that were planned before stay
    where they are.

    Parameters
    ----------
    device : str
        One of `devices`. Until this is called, it is ``"cpu"``.

    Raises
    ------
    ValueError
        If there is no such device. The message says why.

    Examples
    --------
    >>> fiedler.set_device("cpu")
    """
    _core.set_device(_convert.text(device, "device"))


def device() -> str:
    """The device that `set_device` chose."""
    return _core.device()


def instruction_set() -> str:
    """The SIMD instruction set chosen for this processor, such as ``"AVX2"``."""
    return _core.instruction_set()
