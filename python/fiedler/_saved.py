"""Opening what the library has saved."""

from os import PathLike

from . import _core
from ._gft import FourierTransform
from ._regress import Regression, regression_from
from ._runtime import warn


def load(path: str | PathLike[str]) -> Regression | FourierTransform:
    """Open a file that a ``save`` method or the command wrote. It runs no code from the file.

    Parameters
    ----------
    path : str or path-like
        The file says what kind of object it holds.

    Returns
    -------
    Regression or FourierTransform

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
    saved = regression_from(content) if kind == "regression" else FourierTransform(content)
    warn(saved.warnings)
    return saved
