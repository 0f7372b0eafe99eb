"""Points and images, read from files or generated."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _convert, _core
from ._convert import Floats, Integers
from ._runtime import warn


def _mark(value: str | None, name: str) -> str:
    if value is None:
        return ""
    if len(_convert.text(value, name).encode()) != 1 or value in '\n"':
        raise ValueError(f"{name} is {value!r}; it must be one character, such as ','")
    return value


def read_options(
    kind: str,
    columns: Sequence[str | int] | None,
    header: bool | None,
    delimiter: str | None,
    decimal: str | None,
    skip_lines: int,
    comments: str | None,
) -> _core.ReadOptions:
    """The keywords that the readers share, as the library takes them."""
    if isinstance(columns, str):
        raise TypeError(f"columns is {columns!r}; it must be a list of names or of numbers from 1")
    options = _core.ReadOptions(
        kind,
        [] if columns is None else [str(column) for column in columns],
        _convert.optional(_convert.flag, header, "header"),
        _mark(delimiter, "delimiter"),
        _mark(decimal, "decimal"),
        _convert.integer(skip_lines, "skip_lines"),
    )
    if comments is not None:
        options.set_comments(_convert.text(comments, "comments"))
    return options


def read_points(
    path: str | PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip_lines: int = 0,
    comments: str | None = None,
) -> Floats:
    """Read points from a text table, an NPY file, a mesh or an image.

    Parameters
    ----------
    path : str or path-like
        The format is found from the content.
    columns : list of str or int, optional
        By name, or by number from 1. By default, every column of numbers.
    header, delimiter, decimal, skip_lines : optional
        Override what is found from a table's content, as the command's flags do.
    comments : str, optional
        Lines that start with it are comments, and no others; with ``""`` none are.

    Returns
    -------
    ndarray, shape (n, d)
        A table gives its columns of numbers, and a mesh its vertices. An image
        gives the colour of each pixel, row by row, on the scale 0 to 255.

    Raises
    ------
    ValueError
        If the file is missing or broken.

    Warns
    -----
    FiedlerWarning
        For all that was passed over or guessed.
    """
    options = read_options("auto", columns, header, delimiter, decimal, skip_lines, comments)
    points, messages = _core.read_points(path, options)
    warn(messages)
    return points


def read_image(path: str | PathLike[str]) -> NDArray[Any]:
    """Read a PNG, JPEG, TIFF, PGM, PPM or NPY image, upright, with its stored sample values.

    Parameters
    ----------
    path : str or path-like
        The format is found from the content.

    Returns
    -------
    ndarray, shape (rows, columns) or (rows, columns, channels)
        Of the smallest type of their kind that holds the samples, such as uint8 or float32.

    Raises
    ------
    ValueError
        If the file is missing or broken.
    """
    samples, kind, bits = _core.read_image(path)
    if samples.shape[2] == 1:
        samples = samples[:, :, 0]
    return samples.astype(f"{'uif'[kind]}{(bits + 7) // 8}", copy=False)


@dataclass(frozen=True, eq=False)
class Sample:
    """The result of `generate`.

    Attributes
    ----------
    points : ndarray, shape (n, d)
        One point in each row.
    labels : ndarray of int64, shape (n,)
        The class that each point was drawn from.
    """

    points: Floats
    labels: Integers


def generate(shape: str, n: int, seed: int = 0) -> Sample:
    """Draw a cloud of points for trials and benchmarks.

    Parameters
    ----------
    shape : {"spiral", "crescent", "swiss-roll", "shapes"}
        Five unit Gaussians along a helix in 3-D (try ``sigma=3.5``); a disc with a half ring below
        it (try ``sigma=0.1``); a rolled sheet in 3-D; or six curved and uneven classes in the
        plane, with a seventh of scattered noise.
    n : int
        The number of points.
    seed : int, default 0
        Of the random numbers.

    Returns
    -------
    Sample

    Examples
    --------
    >>> fiedler.generate("crescent", 1000).points.shape
    (1000, 2)
    """
    points, labels = _core.generate(
        _convert.text(shape, "shape"),
        _convert.integer(n, "n"),
        _convert.integer(seed, "seed", np.uint64),
    )
    return Sample(points, labels)
