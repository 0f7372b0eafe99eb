"""Kernel ridge regression."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _convert, _core
from ._convert import Floats
from ._runtime import warn
from ._windows import convert_windows

_TABLE_FIELDS = ("column_names", "column_numbers", "table_width")


@dataclass(frozen=True, eq=False)
class Regression:
    """The function ``f(t) = intercept + sum_j K(t - points[j]) coefficients[j]``.

    `regress` and `load` make one. It pickles.

    Attributes
    ----------
    points : ndarray, shape (n, d)
        A copy of the points of the fit.
    coefficients : ndarray, shape (n,) or (n, m)
        With as many axes as the values had.
    intercept : float or ndarray, shape (m,)
        Zero unless it was asked for.
    scales : float or ndarray, shape (m,)
        The root mean square of each output's values, about their mean if there is an intercept.
    kernel : str
    sigma, ridge, tol : float
    windows : tuple of tuples of int, or None
    solver : str
        The one that ran.
    rank : int
        Of the low-rank preconditioner; 0 for the other solvers.
    iterations : int
        0 for the dense solver.
    residual : float
        The largest relative residual of an output, with the error of the fast sums counted in.
    converged : bool
        Whether `residual` keeps `tol`, or exceeds it only by rounding and is at most 1e-6.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    points: Floats = field(repr=False)
    coefficients: Floats = field(repr=False)
    intercept: float | Floats
    scales: float | Floats = field(repr=False)
    kernel: str
    sigma: float
    ridge: float
    tol: float
    windows: tuple[tuple[int, ...], ...] | None
    solver: str
    rank: int
    iterations: int
    residual: float
    converged: bool
    warnings: tuple[str, ...]
    _table: dict[str, Any] = field(repr=False)  # the command's record of its input's columns

    def predict(self, points: ArrayLike) -> Floats:
        """Evaluate the function, by fast sums if there are many points.

        Parameters
        ----------
        points : array_like, shape (t, d), or (t,) if d is 1
            One point in each row.

        Returns
        -------
        ndarray, shape (t,) or (t, m)
            Its root-mean-square error is at most `tol` times `scales`, or at rounding level.
        """
        predicted = _core.predict(self._fields(), _convert.columns(points, "points"))
        return predicted[:, 0] if self.coefficients.ndim == 1 else predicted

    def save(self, path: str | PathLike[str]) -> None:
        """Write an NPZ file that `load`, the command and NumPy can open.

        Parameters
        ----------
        path : str or path-like
            Taken as it is, with no extension added. The file appears whole or not at all.
        """
        _core.save_regression(self._fields(), path)

    def _fields(self) -> dict[str, Any]:
        arrays = {
            name: _convert.columns(np.atleast_1d(getattr(self, name)), name)
            for name in ("points", "coefficients", "intercept", "scales")
        }
        return {
            **vars(self),
            **self._table,
            **arrays,
            "windows": convert_windows(self.windows),
            "vector_valued": self.coefficients.ndim == 2,
        }


def regression_from(fields: dict[str, Any]) -> Regression:
    """The model whose fields the extension returned."""
    if not fields.pop("vector_valued") and fields["coefficients"].shape[1] == 1:
        fields["coefficients"] = fields["coefficients"][:, 0]
        fields["intercept"] = fields["intercept"].item()
        fields["scales"] = fields["scales"].item()
    fields["windows"] = tuple(map(tuple, fields["windows"])) or None
    table = {name: fields.pop(name) for name in _TABLE_FIELDS}
    return Regression(**fields, _table=table)


def regress(
    points: ArrayLike,
    values: ArrayLike,
    kernel: str = "gaussian",
    sigma: float | None = None,
    ridge: float = 1.0,
    tol: float = 1e-8,
    windows: Sequence[Sequence[int]] | None = None,
    method: str = "auto",
    *,
    intercept: bool = False,
    weights: ArrayLike | None = None,
    seed: int = 0,
    solver: str = "auto",
    max_iterations: int = 10_000,
) -> Regression:
    """Kernel ridge regression: solve ``(K + ridge diag(1 / weights)) a = values - intercept``.

    Parameters
    ----------
    points : array_like, shape (n, d) or (n,)
        One point in each row.
    values : array_like, shape (n,) or (n, m)
        One column for each output.
    kernel : str, default "gaussian"
        Any kernel of `KernelSum`.
    sigma : float, optional
        The width of the kernel. By default it is picked from the points, as for a `KernelGraph`.
    ridge : float, default 1.0
        At least 0, which interpolates. It is scikit-learn's ``alpha``.
    tol : float, default 1e-8
        On the relative residual of each output with the exact kernel, from 1e-14 to 0.1.
    windows : sequence of sequences of int, optional
        Lists of one to three columns. The kernel is then the mean of the kernels on those columns.
    method : {"auto", "direct", "boxes", "nfft", "neighbors", "cuda"}
        Of the kernel sums in the fit.
    intercept : bool, default False
        Whether to fit a constant too, which the ridge does not shrink.
    weights : array_like, shape (n,), optional
        Of each point's squared error; at least 0. A weight of 2 counts a point twice.
    seed : int, default 0
        Of the preconditioner's random choices.
    solver : {"auto", "dense", "low-rank", "sparse", "plain"}
        A dense factorization, or iterations with one of two preconditioners or with none.
    max_iterations : int, default 10000
        The fit stops there, and warns.

    Returns
    -------
    Regression

    Warns
    -----
    FiedlerWarning
        If the fit misses `tol`.

    Examples
    --------
    >>> model = fiedler.regress([0.0, 1.0, 2.0], [0.0, 1.0, 4.0], sigma=1.0, ridge=1e-9)
    >>> model.predict([1.0, 2.0]).round(6)
    array([1., 4.])
    """
    if weights is not None:
        weights = _convert.floats(weights, "weights")
        if weights.ndim != 1 or weights.size == 0:
            raise ValueError(
                f"weights must have one entry for each point, but has shape {weights.shape}"
            )
    values = _convert.floats(values, "values")
    options = {
        "kernel": _convert.text(kernel, "kernel"),
        "sigma": _convert.optional(_convert.real, sigma, "sigma"),
        "ridge": _convert.real(ridge, "ridge"),
        "tol": _convert.real(tol, "tol"),
        "windows": convert_windows(windows),
        "method": _convert.text(method, "method"),
        "intercept": _convert.flag(intercept, "intercept"),
        "seed": _convert.integer(seed, "seed", np.uint64),
        "solver": _convert.text(solver, "solver"),
        "max_iterations": _convert.integer(max_iterations, "max_iterations"),
    }
    fields = _core.regress(
        _convert.columns(points, "points"),
        _convert.columns(values, "values"),
        _convert.optional(_convert.columns, weights, "weights"),
        options,
    )
    model = regression_from(fields | {"vector_valued": values.ndim == 2})
    warn(model.warnings)
    return model
