"""What the semi-supervised classifiers share: their labels, and prediction at new points."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _convert, _core
from .._convert import Floats, Integers
from .._runtime import warn
from ._base import Estimator, dense
from ._kernels import FastKernel


def native_kernel(kernel: FastKernel, tol: float) -> _core.SpreadKernel:
    """The kernel as the extension takes it."""
    return _core.SpreadKernel(kernel.name, kernel.sigma, kernel.windows or [], tol)


def has_class(y: NDArray[Any]) -> NDArray[np.bool_]:
    """Which samples are labelled. Among strings, NumPy has turned the mark -1 into one too."""
    marks = (-1, None, "-1", "-1.0", b"-1") if y.dtype.kind in "OSUT" else (-1,)
    return np.array([label not in marks for label in y.tolist()], dtype=bool)


def number_classes(y: NDArray[Any], labelled: NDArray[np.bool_]) -> tuple[NDArray[Any], Integers]:
    """The sorted classes, and each sample's place among them or -1."""
    if not labelled.any():
        raise ValueError("y marks every sample as unlabelled with -1; at least one needs a class")
    check_classification_targets(y[labelled])
    numbers = np.full(len(y), -1, dtype=np.int64)
    classes, numbers[labelled] = np.unique(y[labelled], return_inverse=True)
    return classes, numbers


class TransductiveClassifier(ClassifierMixin, Estimator):
    """A classifier that labels its training samples, and extends that by kernel averages."""

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Average `label_distributions_` with the kernel's weights, or over the nearest samples.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_queries, n_features)
            The queries.

        Returns
        -------
        ndarray, shape (n_queries, n_classes)
            Rows of sum 1, which are as accurate for a far query as for a near one.

        Warns
        -----
        FiedlerWarning
            If all weights of a query underflow, or no label has reached its neighbours. It then
            takes the row of the nearest sample that has one.
        """
        check_is_fitted(self, "label_distributions_")
        points, queries = dense(self.X_), self._points(X, reset=False)
        rows = _convert.columns(self.label_distributions_, "label_distributions_")
        if isinstance(self._kernel, FastKernel):
            kernel = native_kernel(self._kernel, self._row_tol)
            found = _core.extend_labels(points, rows, queries, kernel)
        else:
            found = _core.extend_by_neighbors(points, rows, queries, self._kernel)
        warn(found["warnings"])
        probabilities: Floats = found["distributions"]
        return probabilities

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likeliest class of each query, by `predict_proba`."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])

    def _samples(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, NDArray[Any]]:
        X, classes = validate_data(self, X, y, accept_sparse="csr", dtype=np.float64)
        return dense(X), classes

    def _keep(
        self,
        points: Floats,
        classes: NDArray[Any],
        distributions: Floats,
        kernel: FastKernel | int,  # or a number of neighbours
        row_tol: float,
    ) -> None:
        self.X_ = points
        self.classes_ = classes
        self.label_distributions_ = distributions
        self.transduction_ = classes[distributions.argmax(axis=1)]
        self._kernel = kernel
        self._row_tol = row_tol
