"""Images as arrays: checking them, writing them, and measuring their noise and their error."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core

Pixels: TypeAlias = tuple[NDArray[Any], float, float]


def checked_image(image: ArrayLike, name: str) -> NDArray[Any]:
    """An array of real numbers with the axes of an image."""
    if isinstance(image, np.ma.MaskedArray) and np.any(image.mask):
        raise ValueError(f"{name} has masked entries; fill them in")
    array = np.asarray(image)
    if array.dtype.kind not in "biuf":
        raise _convert.refusal(name, "an array of real numbers", image)
    if array.ndim not in (2, 3) or array.size == 0 or (array.ndim == 3 and array.shape[2] > 4):
        raise ValueError(
            f"{name} has shape {array.shape}; it must be (rows, columns) or (rows, columns, "
            "channels), with at least one pixel and 1 to 4 channels"
        )
    return array


def pixels(image: ArrayLike, name: str) -> Pixels:
    """The samples as the library reads them, and the range of their type if they are whole."""
    array = checked_image(image, name)
    lowest, highest = -np.inf, np.inf
    if array.dtype.kind == "b":
        lowest, highest = 0, 1
    elif array.dtype.kind in "iu":
        limits = np.iinfo(array.dtype)
        lowest, highest = max(limits.min, -(2**51)), min(limits.max, 2**51)
        if array.itemsize == 8 and not lowest <= array.min() <= array.max() <= highest:
            raise ValueError(f"{name} has integers beyond 2^51; scale it down, or make it floats")
    native = array.dtype.newbyteorder("=")
    dtype = native if native in (np.uint8, np.uint16, np.float32) else np.dtype(np.float64)
    samples = np.require(array.reshape(*array.shape[:2], -1), dtype, ["C", "A"])
    return samples, float(lowest), float(highest)


def write_image(image: ArrayLike, path: str | PathLike[str]) -> None:
    """Write an image, whole or not at all.

    Parameters
    ----------
    image : array-like, shape (rows, columns) or (rows, columns, channels)
        With 2 or 4 channels, the last is alpha.
    path : str or path-like
        The extension names the format: PNG, JPEG, TIFF, PGM, PPM or NPY.

    Raises
    ------
    ValueError
        If the format would lose depth or alpha, as PNG would for floats.
    """
    array = checked_image(image, "image")
    kind = "u" if array.dtype.kind == "b" else array.dtype.kind
    bits = 1 if array.dtype.kind == "b" else min(8 * array.dtype.itemsize, 64)
    dtype = np.uint16 if kind == "u" and bits <= 16 else np.float64
    samples = np.require(array.reshape(*array.shape[:2], -1), dtype, ["C", "A"])
    _core.write_image(samples, "uif".index(kind), bits, path)


def estimate_noise(image: ArrayLike) -> float:
    """The standard deviation of an image's white noise, as `denoise` estimates it.

    Parameters
    ----------
    image : array-like, shape (rows, columns) or (rows, columns, channels)
        As for `denoise`.

    Returns
    -------
    float
        On the image's scale.
    """
    return _core.estimate_noise(pixels(image, "image"))


def psnr(reference: ArrayLike, image: ArrayLike, data_range: float | None = None) -> float:
    """The peak signal-to-noise ratio in dB, without alpha.

    By default `data_range` is that of the reference's type, up to 16 bits. Else it is 1, 255 or
    65535, whichever first holds half the reference.

    Parameters
    ----------
    reference, image : array-like, shape (rows, columns) or (rows, columns, channels)
        The clean image, and the one to score.
    data_range : float, optional
        The span from black to white.

    Returns
    -------
    float
        Higher is nearer to the reference.
    """
    span = _convert.optional(_convert.real, data_range, "data_range")
    return _core.psnr(pixels(reference, "reference"), pixels(image, "image"), span)


def ssim(reference: ArrayLike, image: ArrayLike, data_range: float | None = None) -> float:
    """The structural similarity in 7 x 7 windows, as scikit-image has it. See `psnr`.

    Parameters
    ----------
    reference, image : array-like, shape (rows, columns) or (rows, columns, channels)
        The clean image, and the one to score.
    data_range : float, optional
        The span from black to white.

    Returns
    -------
    float
        1 for equal images, and NaN for ones that are smaller than a window.
    """
    span = _convert.optional(_convert.real, data_range, "data_range")
    return _core.ssim(pixels(reference, "reference"), pixels(image, "image"), span)
