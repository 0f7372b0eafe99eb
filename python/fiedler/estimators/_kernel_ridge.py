"""The counterpart of `sklearn.kernel_ridge.KernelRidge`."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import kernel_ridge
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.linear_model import ridge_regression
from sklearn.metrics.pairwise import kernel_metrics, pairwise_kernels
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import Regression, _convert, regress
from .._convert import Floats, Integers
from ._base import Estimator, choice, dense, magnitude, tolerance
from ._kernels import FAST_KERNELS, FastKernel, Windows, fast_kernel, resolve_gamma


def spread_over(values: ArrayLike, name: str, size: int, each: str) -> Floats:
    """`size` finite numbers that are not negative. A single one stands for all."""
    array = _convert.floats(np.atleast_1d(np.asarray(values)), name)
    if array.shape not in ((1,), (size,)):
        raise ValueError(
            f"{name} must be one number or {size}, one for each {each}, but has shape {array.shape}"
        )
    for extreme in (array.min(), array.max()):
        magnitude(float(extreme), name)
    return np.full(size, array)


class KernelRidge(MultiOutputMixin, RegressorMixin, Estimator):
    """Kernel ridge regression: ``(K + alpha diag(1 / sample_weight)) dual_coef_ = y``.

    "rbf" and Fiedler's own kernels are fitted by `fiedler.regress`, without storing K. "linear" is
    fitted in the space of the features if they are fewer than the samples. Every other kernel, and
    "rbf" with ``alpha=0``, take scikit-learn's dense solve, with its cost.

    Parameters
    ----------
    alpha : float or array_like of shape (n_targets,), default 1
        The ridge, for all targets or for each.
    kernel : str or callable, default "linear"
        Any that scikit-learn takes, with its meaning; its "laplacian" uses the L1 distance. Or one
        of Fiedler's: "exponential", "matern32", "matern52", "multiquadric" and
        "inverse-multiquadric".
    gamma : float, optional
        "rbf" is ``exp(-gamma r**2)``; Fiedler's kernels have ``sigma = 1 / gamma``. By default
        ``1 / n_features``.
    degree, coef0 : float, default 3 and 1
        Of the polynomial and sigmoid kernels.
    kernel_params : dict, optional
        Keywords for a callable kernel.
    windows : list of lists of int, optional
        Makes "rbf" or one of Fiedler's kernels the mean of kernels on these groups of at most three
        features.
    tol : float, default 1e-8
        The relative residual of `fiedler.regress`, which its predictions keep too.

    Attributes
    ----------
    dual_coef_ : ndarray, shape (n_samples,) or (n_samples, n_targets)
        The weight of each sample's kernel.
    X_fit_ : ndarray or sparse matrix, shape (n_samples, n_features)
        The samples, or the precomputed kernel.
    solver_ : {"fiedler", "primal", "dense"}
        Which of the three ways was taken.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> model = KernelRidge(1e-6, kernel="rbf").fit([[0.0], [1.0], [2.0]], [0.0, 1.0, 4.0])
    >>> model.predict([[1.0]]).round(4)
    array([1.])
    """

    def __init__(
        self,
        alpha: ArrayLike = 1,
        *,
        kernel: str | Callable[..., float] = "linear",
        gamma: float | None = None,
        degree: float = 3,
        coef0: float = 1,
        kernel_params: dict[str, Any] | None = None,
        windows: Windows | None = None,
        tol: float = 1e-8,
    ) -> None:
        self.alpha = alpha
        self.kernel = kernel
        self.gamma = gamma
        self.degree = degree
        self.coef0 = coef0
        self.kernel_params = kernel_params
        self.windows = windows
        self.tol = tol

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.kernel == "precomputed"
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Solve for `dual_coef_`.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_samples, n_features)
            The samples, or their kernel matrix if it is "precomputed".
        y : array_like, shape (n_samples,) or (n_samples, n_targets)
            The values to fit.
        sample_weight : float or array_like of shape (n_samples,), optional
            Not negative. A sample of weight 0 is left out.

        Returns
        -------
        self
        """
        X, y = validate_data(
            self, X, y, accept_sparse="csr", dtype=np.float64, multi_output=True, y_numeric=True
        )
        values = dense(y)
        n, features = np.shape(X)
        alphas = spread_over(self.alpha, "alpha", values.shape[1], "target")
        weights = spread_over(
            1 if sample_weight is None else sample_weight, "sample_weight", n, "sample"
        )
        if not weights.any():
            raise ValueError("sample_weight is all zero; at least one weight must be above zero")
        kernel = self._fast_kernel(features, alphas)
        tol = tolerance(self.tol, "tol")

        self._models = []
        if kernel is not None:
            solver = "fiedler"
            self._models = regress_by_alpha(dense(X), values, alphas, weights, kernel, tol)
            dual = np.empty(values.shape)
            for targets, regression in self._models:
                dual[:, targets] = regression.coefficients
        elif self.kernel == "linear" and features < n and alphas.all():
            solver = "primal"
            slopes = ridge_regression(X, values, alphas, sample_weight=weights, solver="cholesky")
            # Predictions from `dual_coef_` would lose digits as alpha shrinks.
            self._slopes = slopes.reshape(-1, features).T
            dual = weights[:, np.newaxis] * (values - X @ self._slopes) / alphas
        else:
            solver = "dense"
            model = kernel_ridge.KernelRidge(alphas, kernel="precomputed")
            dual = model.fit(dense(self._pairwise(X, None)), values, weights).dual_coef_

        self.solver_ = solver
        self.X_fit_ = X
        self.dual_coef_ = dual[:, 0] if np.ndim(y) == 1 else dual
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """Evaluate the fitted function.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_queries, n_features)
            The queries, or their kernel with the samples if it is "precomputed".

        Returns
        -------
        ndarray, shape (n_queries,) or (n_queries, n_targets)
            With as many axes as `y` had.
        """
        check_is_fitted(self, "dual_coef_")
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, reset=False)
        if self.solver_ == "dense":
            return np.asarray(self._pairwise(X, self.X_fit_) @ self.dual_coef_)
        if self.solver_ == "primal":
            values = np.asarray(X @ self._slopes)
        else:
            queries = dense(X)
            values = np.empty((len(queries), self.dual_coef_[0].size))
            for targets, regression in self._models:
                values[:, targets] = regression.predict(queries)
        return values.reshape(-1, *self.dual_coef_.shape[1:])

    def _fast_kernel(self, features: int, alphas: Floats) -> FastKernel | None:
        """Check the kernel's parameters. None if `fiedler.regress` does not serve them."""
        gamma = resolve_gamma(self.gamma, features)
        magnitude(self.degree, "degree")
        _convert.real(self.coef0, "coef0")
        if not callable(self.kernel):
            names = dict.fromkeys([*FAST_KERNELS, *kernel_metrics(), "precomputed"])
            choice(self.kernel, "kernel", names, "it may also be a callable")
        if callable(self.kernel) or self.kernel not in FAST_KERNELS:
            if self.windows is not None:
                raise _convert.refusal("windows", f"None for {self.kernel!r}", self.windows)
            return None
        if self.kernel == "rbf" and self.windows is None and not alphas.all():
            return None  # the matrix may be singular, and then the answer is by least squares
        return fast_kernel(self.kernel, gamma, self.windows)

    def _pairwise(self, rows: Any, columns: Any) -> Any:
        if callable(self.kernel):
            return pairwise_kernels(rows, columns, self.kernel, **(self.kernel_params or {}))
        gamma = resolve_gamma(self.gamma, self.n_features_in_)
        shape = {"gamma": gamma, "degree": self.degree, "coef0": self.coef0}
        return pairwise_kernels(rows, columns, self.kernel, filter_params=True, **shape)


def regress_by_alpha(
    points: Floats, values: Floats, alphas: Floats, weights: Floats, kernel: FastKernel, tol: float
) -> list[tuple[Integers, Regression]]:
    """One regression for each distinct alpha, with the targets that it serves."""
    models = []
    for alpha in np.unique(alphas):
        targets = np.flatnonzero(alphas == alpha)
        settings = kernel.name, kernel.sigma, float(alpha), tol, kernel.windows
        models.append((targets, regress(points, values[:, targets], *settings, weights=weights)))
    return models
