"""The windows of additive kernels."""

from collections.abc import Iterable

from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats


def convert_windows(windows: Iterable[Iterable[int]] | None) -> list[list[int]]:
    """The windows as the extension takes them. An empty list there means none."""
    if windows is None:
        return []
    try:
        lists = [[_convert.integer(column, "a window's column") for column in w] for w in windows]
    except TypeError:
        raise _convert.refusal("windows", "a list of lists of column numbers", windows) from None
    if not lists:
        raise _convert.refusal("windows", "None or a list of at least one window", windows)
    return lists


def mutual_information(points: ArrayLike, target: ArrayLike) -> Floats:
    """Estimate how much each column tells about a target, from bins of equal counts.

    Parameters
    ----------
    points : array_like, shape (n, d)
        One point in each row.
    target : array_like, shape (n,)
        A number, or a class number, for each point.

    Returns
    -------
    ndarray, shape (d,)
        The mutual information of each column with the target, in nats.
    """
    return _core.mutual_information(
        _convert.columns(points, "points"), _convert.columns(target, "target")
    )


def form_windows(
    points: ArrayLike, target: ArrayLike, size: int = 3, count: int | None = None
) -> list[list[int]]:
    """Rank the columns by `mutual_information`, and cut the ranking into windows.

    Parameters
    ----------
    points : array_like, shape (n, d)
        One point in each row.
    target : array_like, shape (n,)
        A number, or a class number, for each point.
    size : int, default 3
        The columns in a window, from 1 to 3.
    count : int, optional
        The most windows to form. By default every column is used.

    Returns
    -------
    list of lists of int
        For the argument ``windows`` of a kernel, the most informative first.
    """
    return _core.form_windows(
        _convert.columns(points, "points"),
        _convert.columns(target, "target"),
        _convert.integer(size, "size"),
        0 if count is None else _convert.integer(count, "count"),
    )
