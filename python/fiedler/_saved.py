"""Opening what the library has saved."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from . import _core
from ._denoiser import Denoiser, denoiser_from
from ._gft import FourierTransform
from ._predictor import Predictor
from ._regress import Regression, regression_from
from ._runtime import warn

_WRAPPERS: dict[str, Callable[[Any], Regression | FourierTransform | Denoiser | Predictor]] = {
    "regression": regression_from,
    "fourier-transform": FourierTransform,
    "denoiser": denoiser_from,
    "predictor": Predictor,
}


def load(path: str | PathLike[str]) -> Regression | FourierTransform | Denoiser | Predictor:
    """Open a file that a ``save`` method or the command wrote. It runs no code from the file.

    Parameters
    ----------
    path : str or path-like
        The file says what kind of object it holds.

    Returns
    -------
    Regression, FourierTransform, Denoiser or Predictor

    Raises
    ------
    ValueError
        If the file is missing, cut short, damaged, inconsistent or of a newer format.

    Warns
    -----
    FiedlerWarning
        With the warnings that were saved, as for a fit that missed its tolerance.
    """
    kind, content = _core.load(path)
    saved = _WRAPPERS[kind](content)
    warn(saved.warnings)
    return saved
