"""Nonlocal denoising."""

from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._denoiser import Denoiser, native_denoiser
from ._images import checked_image, pixels
from ._runtime import warn


@dataclass(frozen=True, eq=False)
class Denoised:
    """The result of `denoise`.

    Attributes
    ----------
    image : ndarray
        With the shape, dtype, scale and alpha of the input.
    noise : float
        The noise's standard deviation, on that scale.
    estimated : bool
        Whether `noise` was estimated.
    model : str
        ``"patch"`` or ``"anova"``.
    iterations : int
        The most that a solve took.
    residual : float
        The largest of a solve, as ``tol`` measures it.
    converged : bool
        Whether that keeps ``tol``.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    sigma, lam, mu : float or None
        What the model ``"anova"`` ran with.
    condition : float or None
        Its estimate ``1 + 2 mu max(degrees) / lam``, which is at most twice the true condition.
    windows : list of list of int, or None
        Its windows of a patch's pixels, which are counted row by row.
    """

    image: NDArray[Any]
    noise: float
    estimated: bool
    model: str
    iterations: int
    residual: float
    converged: bool
    warnings: tuple[str, ...]
    sigma: float | None = None
    lam: float | None = None
    mu: float | None = None
    condition: float | None = None
    windows: list[list[int]] | None = None


def denoise(
    image: ArrayLike,
    noise: float | None = None,
    model: str | PathLike[str] | Denoiser = "patch",
    *,
    tol: float | None = None,
    sigma: float | None = None,
    lam: float | None = None,
    mu: float | None = None,
    radius: int | None = None,
    basis: str = "unitary",
    preconditioner: str = "jacobi",
    max_iterations: int | None = None,
    alpha: bool | None = None,
) -> Denoised:
    """Remove noise by solving ``(lam I + mu L) u = lam f`` on a graph of similar patches.

    Parameters
    ----------
    image : array-like, shape (rows, columns) or (rows, columns, channels)
        Integers or floats on any scale. Marks for missing data, such as -9999, are kept.
    noise : float, optional
        Its standard deviation on the image's scale. By default it is estimated.
    model : {"patch", "anova"}, Denoiser or path
        ``"patch"`` is the faster and the better. ``"anova"`` is the paper's.
    tol : float, optional
        For ``"patch"``, on each solve's error as a share of the noise; by default 0.05. For
        ``"anova"``, on the relative residual and the kernel sums; by default 1e-6.
    sigma, lam, mu : float, optional
        For ``"anova"``, as are the rest: the kernel's width on the image's scale, and the system's
        weights. By default they follow from the model, the noise and the image's size.
    radius : int, optional
        Of a patch. The default, 3, gives 17 windows.
    basis : {"unitary", "sparse", "plain"}
        The first two split off the constant; see `BasisChange`.
    preconditioner : {"jacobi", "row-norm", "none"}
        A diagonal one, which is projected into that basis.
    max_iterations : int, optional
        By default 1000.
    alpha : bool, optional
        Whether the last of 2 or 4 channels is alpha, which is copied. If not, it is denoised on its
        own. By default it is copied, with a warning unless it has two values at most.

    Returns
    -------
    Denoised

    Warns
    -----
    FiedlerWarning
        If `tol` is missed, no noise is found, or a channel is taken for alpha.

    Examples
    --------
    >>> import numpy as np
    >>> noisy = np.random.default_rng(0).normal(100, 20, (64, 64))
    >>> result = fiedler.denoise(noisy)
    >>> round(result.noise), bool(result.image.std() < 3)
    (20, True)
    """
    array = checked_image(image, "image")
    if alpha is None and getattr(image, "mode", None) in ("LA", "RGBA"):  # an image of Pillow
        alpha = True
    reals = {"noise": noise, "tol": tol, "sigma": sigma, "lam": lam, "mu": mu}
    counts = {"radius": radius, "max_iterations": max_iterations}
    options = {
        **{key: _convert.optional(_convert.real, value, key) for key, value in reals.items()},
        **{key: _convert.optional(_convert.integer, value, key) for key, value in counts.items()},
        "alpha": _convert.optional(_convert.flag, alpha, "alpha"),
        "basis": _convert.text(basis, "basis"),
        "preconditioner": _convert.text(preconditioner, "preconditioner"),
    }
    given = pixels(array, "image")
    result = np.empty(given[0].shape, given[0].dtype)
    fields = _core.denoise(given, result, native_denoiser(model), options)
    warn(fields["warnings"])
    return Denoised(result.reshape(array.shape).astype(array.dtype, copy=False), **fields)
