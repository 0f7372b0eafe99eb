"""scikit-learn's affinities that are stored as a matrix: of neighbours, or precomputed."""

from typing import Any

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _convert
from .._convert import Floats
from .._neighbors import nearest_neighbors
from .._runtime import warn
from ._base import Estimator, count, dense

PRECOMPUTED = ("precomputed", "precomputed_nearest_neighbors")
STORED = ("nearest_neighbors", *PRECOMPUTED)


class AffinityEstimator(Estimator):
    """An estimator whose input is points, or a square matrix if its `affinity` says so."""

    affinity: str

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self.affinity in PRECOMPUTED
        return tags

    def _takes_points(self) -> bool:
        return self.affinity not in PRECOMPUTED

    def _fit_and_queries(self, X: Any) -> tuple[Floats, Floats]:
        """The samples of the fit, and checked new ones."""
        check_is_fitted(self)
        samples = getattr(self, "_fit_X", None)
        if samples is None:
            raise ValueError("this fit has not kept its samples; fit it again to place new ones")
        return dense(samples), self._points(X, reset=False)

    def _input(self, X: Any) -> Any:
        if self.affinity not in PRECOMPUTED:
            return self._points(X, ensure_min_samples=2)
        X = validate_data(self, X, accept_sparse="csr", dtype=np.float64, ensure_min_samples=2)
        # scikit-learn's conformance suite looks for the first words of this message.
        if (least := X.min()) < 0:
            row, column = divmod(int(X.argmin()), X.shape[1])
            raise ValueError(
                f"Negative values in data: entry ({row}, {column}) of X (counted from 0) is "
                f"{least:g}; for {self.affinity!r} each must be at least 0"
            )
        if X.shape[0] != X.shape[1]:
            raise ValueError(f"X has shape {X.shape}; for {self.affinity!r} it must be square")
        return X


def check_no_windows(windows: object, affinity: str) -> None:
    """Windows belong to kernels."""
    if windows is not None:
        raise _convert.refusal("windows", f"None for {affinity!r}", windows)


def connectivity(points: Floats, n_neighbors: object) -> Any:
    """1 at each sample's nearest samples, the first of which is itself."""
    n = len(points)
    k = count(n_neighbors, "n_neighbors", n, f" for n_samples={n}")
    lists = np.arange(n)[:, np.newaxis]
    if k > 1:
        lists = np.hstack([lists, nearest_neighbors(points, k - 1).indices])
    return list_matrix(lists, n)


def stored_affinity(X: Any, affinity: str, n_neighbors: object) -> Any:
    """The `affinity_matrix_` of checked input."""
    if affinity == "precomputed":
        return X
    find = connectivity if affinity == "nearest_neighbors" else _precomputed_connectivity
    arcs = find(X, n_neighbors)
    return 0.5 * (arcs + arcs.T)


def symmetric(matrix: Any) -> Any:
    """The mean of an affinity matrix and its transpose, with a warning if the two differ."""
    weights = sparse.csr_array(matrix, copy=sparse.issparse(matrix))
    gap = abs(weights - weights.T).max()
    if gap > 1e-10 * weights.max():
        warn(["the affinity matrix is not symmetric, so its mean with its transpose is taken"])
    return weights if gap == 0 else weights / 2 + weights.T / 2


def list_matrix(lists: Any, columns: int, values: Any = None) -> Any:
    """The sparse matrix with these columns in each row, and with the values or ones there."""
    n, k = lists.shape
    as_array = get_config().get("sparse_interface") == "sparray"
    kind = sparse.csr_array if as_array else sparse.csr_matrix
    entries = np.ones(n * k) if values is None else values.ravel()
    return kind((entries, lists.ravel(), np.arange(0, n * k + 1, k)), shape=(n, columns))


def _precomputed_connectivity(distances: Any, n_neighbors: object) -> Any:
    """1 at the smallest stored distances of each row. Of equal ones, the first is taken."""
    n = distances.shape[0]
    k = count(n_neighbors, "n_neighbors", n, f" for n_samples={n}")
    if sparse.issparse(distances):
        rows = np.repeat(np.arange(n), np.diff(distances.indptr))
        columns, values = distances.indices, distances.data
    else:
        limits = np.partition(distances, k - 1, axis=1)[:, [k - 1]]
        rows, columns = np.nonzero(distances <= limits)
        values = distances[rows, columns]
    lengths = np.bincount(rows, minlength=n)
    if lengths.min() < k:
        raise ValueError(
            f"row {lengths.argmin()} of X (counted from 0) stores {lengths.min()} distances; each "
            f"must store at least n_neighbors={k}"
        )
    starts = np.cumsum(lengths) - lengths
    return list_matrix(columns[np.lexsort((values, rows))[starts[:, np.newaxis] + np.arange(k)]], n)
