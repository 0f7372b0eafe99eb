"""The parts of the denoising model "anova", for use on their own."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._images import pixels
from ._pickling import Remade
from ._runtime import warn


def anova_windows(image: ArrayLike, radius: int = 3) -> list[list[int]]:
    """The pixels of a patch in triples, by falling mutual information with the central one.

    They are counted row by row in a square with sides of ``2 radius + 1``.

    Parameters
    ----------
    image : array-like, shape (rows, columns) or (rows, columns, channels)
        As for `AnovaKernel`.
    radius : int, default 3
        Of a patch.

    Returns
    -------
    list of list of int
        The windows.
    """
    return _core.anova_windows(pixels(image, "image"), _convert.integer(radius, "radius"))


class AnovaKernel(Remade):
    """The mean over an image's windows of ``exp(-r^2 / sigma^2)``, with its diagonal.

    Parameters
    ----------
    image : array-like, shape (rows, columns) or (rows, columns, channels)
        Patches have zeros beyond it. Colours are compared by their mean.
    sigma : float
        On the image's scale.
    radius : int, default 3
        Of a patch.
    tol : float, default 1e-6
        The relative error of each product, in the 2-norm.

    Attributes
    ----------
    windows : list of list of int
        As `anova_windows` gives them.
    """

    _native: _core.AnovaKernel

    def __init__(self, image: ArrayLike, sigma: float, radius: int = 3, tol: float = 1e-6) -> None:
        self._native = _core.AnovaKernel(
            pixels(image, "image"),
            _convert.real(sigma, "sigma"),
            _convert.integer(radius, "radius"),
            _convert.real(tol, "tol"),
        )
        self._remake = partial(AnovaKernel, np.array(image), sigma, radius, tol)
        self.windows = self._native.windows()
        warn(self._native.warnings())

    def apply(self, x: ArrayLike) -> Floats:
        """The kernel times `x`, of shape (n,) or (n, m), for the n pixels row by row.

        Parameters
        ----------
        x : array-like, shape (n,) or (n, m)
            A vector in each column.
        """
        return _convert.product(self._native, x)


class BasisChange(Remade):
    """A basis X whose first vector is a given one, and whose others are orthogonal to it.

    If that is an eigenvector of a symmetric A, then ``X^-1 A X`` has its eigenvalue in the corner
    and zeros beside it. Each product takes time in proportion to the size.

    Parameters
    ----------
    vector : array-like, shape (n,)
        If its first entry is below half its largest, the rows of those two change places.
    kind : {"unitary", "sparse"}
        The sparse Q has the columns v and ``v_i e_1 - v_1 e_i``. The unitary U has those made
        orthonormal in their order.
    """

    _native: _core.BasisChange

    def __init__(self, vector: ArrayLike, kind: str = "unitary") -> None:
        if kind not in ("unitary", "sparse"):
            raise _convert.refusal("kind", "'unitary' or 'sparse'", kind)
        self._native = _core.BasisChange(_convert.columns(vector, "vector"), kind == "sparse")
        self._remake = partial(BasisChange, np.array(vector), kind)

    def apply(self, x: ArrayLike, *, inverse: bool = False, transposed: bool = False) -> Floats:
        """X, its inverse or the transpose of either, times `x` of shape (n,) or (n, m).

        Parameters
        ----------
        x : array-like, shape (n,) or (n, m)
            A vector in each column.
        inverse, transposed : bool, default False
            Which of the four to apply.
        """
        array = _convert.floats(x, "x")
        ways = _convert.flag(inverse, "inverse"), _convert.flag(transposed, "transposed")
        return self._native.apply(_convert.columns(array, "x"), *ways).reshape(array.shape)
