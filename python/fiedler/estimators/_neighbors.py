"""The counterpart of `sklearn.neighbors.KNeighborsTransformer`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .. import _convert
from .._neighbors import nearest_neighbors
from ._affinities import list_matrix
from ._base import Estimator, choice, count, draw_seed


class KNeighborsTransformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, Estimator):
    """Turns samples into the sparse matrix of their nearest neighbours.

    scanpy's ``neighbors`` takes it as its `transformer`. scikit-learn's t-SNE, Isomap and DBSCAN
    take its output with ``metric="precomputed"``.

    Parameters
    ----------
    n_neighbors : int, default 5
        A sample of the fit is its own first neighbour. So in the mode "distance" each row has one
        entry more.
    mode : {"distance", "connectivity"}
        The entries are distances, or ones.
    metric : {"euclidean", "cosine"}
        "minkowski" and "l2" also mean the first.
    approximate : bool, default False
        Allows a search that may miss a few neighbours, where that is faster.
    recall : float, default 0.95
        The share of the true neighbours that such a search must find.
    random_state : int, RandomState, Generator or None, default 0
        Seeds that search.
    n_jobs : int, optional
        Accepted. `fiedler.set_threads` sets the threads.

    Attributes
    ----------
    n_samples_fit_ : int
        The number of columns of the output.
    recall_ : float
        As measured by `fit_transform`. It is 1 for an exact search.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> KNeighborsTransformer(n_neighbors=1).fit_transform([[0.0], [1.0], [3.0]]).toarray()
    array([[0., 1., 0.],
           [1., 0., 0.],
           [0., 2., 0.]])
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        mode: str = "distance",
        metric: str = "euclidean",
        approximate: bool = False,
        recall: float = 0.95,
        random_state: object = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.n_neighbors = n_neighbors
        self.mode = mode
        self.metric = metric
        self.approximate = approximate
        self.recall = recall
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Keep the samples, among which `transform` searches.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_samples, n_features)
            Single precision is kept as it is.
        y : ignored
            For pipelines.

        Returns
        -------
        self
        """
        count(self.n_neighbors, "n_neighbors")
        choice(self.mode, "mode", ["distance", "connectivity"])
        choice(self.metric, "metric", ["euclidean", "cosine", "minkowski", "l2"])
        self._options: dict[str, Any] = {
            "metric": "cosine" if self.metric == "cosine" else "euclidean",
            "approximate": _convert.flag(self.approximate, "approximate"),
            "recall": _convert.real(self.recall, "recall"),
            "seed": draw_seed(self.random_state),
        }
        self._fit_X = self._rows(X, reset=True)
        self.n_samples_fit_ = self._n_features_out = self._fit_X.shape[0]
        return self

    def transform(self, X: ArrayLike) -> Any:
        """The neighbours of each query among the samples of the fit.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_queries, n_features)
            The queries.

        Returns
        -------
        sparse matrix, shape (n_queries, n_samples_fit)
            In compressed rows, each by rising distance. A distance of 0 is stored too.
        """
        check_is_fitted(self)
        queries = self._rows(X, reset=False)
        found = nearest_neighbors(self._fit_X, self._length(), queries, **self._options)
        return self._matrix(found.indices, found.distances)

    def fit_transform(self, X: ArrayLike, y: object = None) -> Any:
        """As `fit` and `transform`, but sooner, since each distance serves two samples."""
        others = self.fit(X)._length() - 1
        indices = np.arange(self.n_samples_fit_)[:, np.newaxis]
        distances = np.zeros(indices.shape)
        self.recall_ = 1.0
        if others > 0:
            found = nearest_neighbors(self._fit_X, others, **self._options)
            indices = np.hstack([indices, found.indices])
            distances = np.hstack([distances, found.distances])
            self.recall_ = found.recall
        return self._matrix(indices, distances)

    def _rows(self, X: ArrayLike, reset: bool) -> Any:
        types = [np.float64, np.float32]
        return validate_data(self, X, accept_sparse="csr", dtype=types, reset=reset)

    def _length(self) -> int:
        itself = int(self.mode == "distance")
        n = self.n_samples_fit_
        return itself + count(self.n_neighbors, "n_neighbors", n - itself, f" for n_samples={n}")

    def _matrix(self, indices: Any, distances: Any) -> Any:
        values = distances if self.mode == "distance" else None
        return list_matrix(indices, self.n_samples_fit_, values)
