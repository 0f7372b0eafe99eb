"""The counterpart of `sklearn.semi_supervised.LabelSpreading`."""

import warnings
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from .. import _convert, _core
from .._runtime import warn
from .._sparse_graph import SparseGraph
from ._affinities import check_no_windows, connectivity
from ._base import count, magnitude, tolerance
from ._kernels import FastKernel, Windows, check_graph_kernel, fast_kernel, resolve_gamma
from ._transductive import TransductiveClassifier, has_class, native_kernel, number_classes


class LabelSpreading(TransductiveClassifier):
    """Label spreading (Zhou and others, 2004) on a graph. A kernel graph is never stored.

    It takes the same steps as scikit-learn, ``F <- alpha D^-1/2 W D^-1/2 F + (1 - alpha) Y``, and
    stops at the same one.

    Parameters
    ----------
    kernel : str, default "rbf"
        Or "knn", or one of Fiedler's: "exponential", "matern32", "matern52", "multiquadric" and
        "inverse-multiquadric".
    gamma : float or None, default 20
        "rbf" is ``exp(-gamma r**2)``; the other kernels have ``sigma = 1 / gamma``. None means
        ``1 / n_features``.
    n_neighbors : int, default 7
        For "knn". A sample counts as its own first neighbour.
    n_jobs
        Accepted. It does not set the threads.
    alpha : float, default 0.2
        The neighbours' share in each step, above 0 and below 1.
    max_iter : int, default 30
        The most steps.
    tol : float, default 1e-3
        The iteration ends once the entries of F move by less, in sum.
    windows : list of lists of int, optional
        Makes the kernel the mean of kernels on these groups of at most three features.
    sum_tol : float, default 1e-6
        The error of each row of a product relative to that row's sum, however small it is. It is
        about the error of each probability.

    Attributes
    ----------
    X_ : ndarray, shape (n_samples, n_features)
        The samples.
    classes_ : ndarray, shape (n_classes,)
        Sorted.
    label_distributions_ : ndarray, shape (n_samples, n_classes)
        Rows of sum 1, or of zeros where no label has arrived.
    transduction_ : ndarray, shape (n_samples,)
        The likeliest class of each sample.
    n_iter_ : int
        The number of steps taken.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> model = LabelSpreading(gamma=1).fit([[0.0], [0.5], [3.0], [3.5]], [7, -1, -1, 9])
    >>> model.transduction_, model.predict([[20.0]])
    (array([7, 7, 9, 9]), array([9]))
    """

    def __init__(
        self,
        kernel: str = "rbf",
        *,
        gamma: float | None = 20,
        n_neighbors: int = 7,
        alpha: float = 0.2,
        max_iter: int = 30,
        tol: float = 1e-3,
        n_jobs: int | None = None,
        windows: Windows | None = None,
        sum_tol: float = 1e-6,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.n_neighbors = n_neighbors
        self.alpha = alpha
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.windows = windows
        self.sum_tol = sum_tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Spread the known labels to all samples.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_samples, n_features)
            The samples, labelled or not.
        y : array_like, shape (n_samples,)
            The classes, with -1 for unlabelled. Among strings, None serves too.

        Returns
        -------
        self

        Warns
        -----
        ConvergenceWarning
            If `max_iter` steps do not meet `tol`.
        FiedlerWarning
            If no label reaches a sample.
        """
        check_graph_kernel(self.kernel, "kernel", others=["knn"])
        alpha = _convert.real(self.alpha, "alpha")
        max_iter = count(self.max_iter, "max_iter")
        tol = magnitude(self.tol, "tol")
        sum_tol = tolerance(self.sum_tol, "sum_tol")
        points, y = self._samples(X, y)
        classes, numbers = number_classes(y, has_class(y))
        known = np.equal.outer(np.arange(len(classes)), numbers).astype(np.float64).T

        kernel: FastKernel | int
        if self.kernel == "knn":
            check_no_windows(self.windows, self.kernel)
            # Labels flow to a sample from those that it lists.
            graph = SparseGraph(connectivity(points, self.n_neighbors).T, directed=True)
            kernel = int(self.n_neighbors)
            found = _core.spread_on_graph(graph._native, known, alpha, tol, max_iter)
        else:
            gamma = resolve_gamma(self.gamma, points.shape[1])
            kernel = fast_kernel(self.kernel, gamma, self.windows)
            found = _core.spread_labels(
                points, known, native_kernel(kernel, sum_tol), alpha, tol, max_iter
            )
        self._keep(points, classes, found["distributions"], kernel, sum_tol)
        self.n_iter_ = found["steps"]
        warn(found["warnings"])
        if not found["settled"]:
            message = f"max_iter={max_iter} steps did not meet tol={tol:g}"
            warnings.warn(message, ConvergenceWarning, stacklevel=2)
        return self
