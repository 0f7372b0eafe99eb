"""The counterpart of `sklearn.manifold.SpectralEmbedding`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import TransformerTags
from sklearn.utils.metaestimators import available_if

from .. import _convert, _core
from .._convert import Floats
from ._affinities import STORED, AffinityEstimator, check_no_windows, stored_affinity
from ._base import count, draw_seed, tolerance
from ._eigenmap import kernel_eigenmap, matrix_eigenmap, solver_tolerance
from ._kernels import AffinityMatrix, Windows, check_graph_kernel, fast_kernel, resolve_gamma


class SpectralEmbedding(AffinityEstimator):
    """Laplacian eigenmaps: the solutions of ``(D - W) u = lambda D u`` that follow the first.

    Parameters
    ----------
    n_components : int, default 2
        From 1 to the number of samples less one.
    affinity : str, default "nearest_neighbors"
        "nearest_neighbors" joins each sample to its nearest. With "precomputed" X is the affinity
        matrix, and with "precomputed_nearest_neighbors" it holds distances. The kernels are "rbf"
        and Fiedler's "exponential", "matern32", "matern52", "multiquadric" and
        "inverse-multiquadric".
    gamma : float, optional
        "rbf" is ``exp(-gamma r**2)``; the other kernels have ``sigma = 1 / gamma``. By default
        ``1 / n_features``.
    random_state : int, RandomState, Generator or None
        Seeds the eigensolver.
    eigen_tol : float or "auto"
        The `tol` of `fiedler.eigs`, clipped to its range. "auto" is 1e-8.
    n_neighbors : int, optional
        For the neighbour graphs; by default a tenth of the samples. A sample counts as its own
        first neighbour.
    eigen_solver, n_jobs
        Accepted. Fiedler's own solvers and threads run in each case.
    windows : list of lists of int, optional
        Makes the kernel the mean of kernels on these groups of at most three features.
    sum_tol : float, default 1e-8
        The relative error of each product with a kernel's affinity matrix.

    Attributes
    ----------
    embedding_ : ndarray, shape (n_samples, n_components)
        Each column has ``u' D u = 1``, and its entry of largest magnitude is positive.
    affinity_matrix_ : scipy.sparse.linalg.LinearOperator, sparse matrix or ndarray
        For a kernel it is an operator, whose method ``toarray`` gives the entries.
    gamma_ : float
        The `gamma` used, for a kernel.
    n_neighbors_ : int
        The number of neighbours used, for a neighbour graph.
    eigen_solver_ : str
        The method of `fiedler.eigs` that ran.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> SpectralEmbedding(1, affinity="rbf").fit_transform([[0.0], [1.0], [2.5]]).round(2)
    array([[-0.77],
           [-0.01],
           [ 2.7 ]])
    """

    def __init__(
        self,
        n_components: int = 2,
        *,
        affinity: str = "nearest_neighbors",
        gamma: float | None = None,
        random_state: object = None,
        eigen_solver: str | None = None,
        eigen_tol: float | str = "auto",
        n_neighbors: int | None = None,
        n_jobs: int | None = None,
        windows: Windows | None = None,
        sum_tol: float = 1e-8,
    ) -> None:
        self.n_components = n_components
        self.affinity = affinity
        self.gamma = gamma
        self.random_state = random_state
        self.eigen_solver = eigen_solver
        self.eigen_tol = eigen_tol
        self.n_neighbors = n_neighbors
        self.n_jobs = n_jobs
        self.windows = windows
        self.sum_tol = sum_tol

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Embed the samples.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_samples, n_features)
            At least two samples. It is square for the precomputed affinities.
        y : ignored
            For pipelines.

        Returns
        -------
        self
        """
        check_graph_kernel(self.affinity, "affinity", others=STORED)
        tol = solver_tolerance(self.eigen_solver, self.eigen_tol)
        sum_tol = tolerance(self.sum_tol, "sum_tol")
        seed = draw_seed(self.random_state)
        data = self._input(X)
        n, features = data.shape
        columns = 1 + count(self.n_components, "n_components", n - 1, f" for n_samples={n}")

        if self.affinity in STORED:
            check_no_windows(self.windows, self.affinity)
            neighbors = max(n // 10, 1) if self.n_neighbors is None else self.n_neighbors
            affinities = stored_affinity(data, self.affinity, neighbors)
            coordinates, solver = matrix_eigenmap(affinities, columns, tol, seed)
            if self.affinity != "precomputed":
                self.n_neighbors_ = neighbors
        else:
            self.gamma_ = resolve_gamma(self.gamma, features)
            kernel = fast_kernel(self.affinity, self.gamma_, self.windows)
            affinities = AffinityMatrix(data, kernel, sum_tol)
            coordinates, solver = kernel_eigenmap(data, kernel, columns, tol, sum_tol, seed)
        self.embedding_ = coordinates[:, 1:]
        self.affinity_matrix_ = affinities
        self.eigen_solver_ = solver
        self._fit_X = data if self._takes_points() else None
        return self

    def fit_transform(self, X: ArrayLike, y: object = None) -> Floats:
        """Embed the samples, as `fit` does, and return `embedding_`."""
        return self.fit(X).embedding_

    @available_if(AffinityEstimator._takes_points)  # type: ignore[untyped-decorator]
    def transform(self, X: ArrayLike) -> Floats:
        """Interpolate `embedding_` between each query's nearest samples.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_queries, n_features)
            The queries. A precomputed affinity takes none.

        Returns
        -------
        ndarray, shape (n_queries, n_components)
        """
        samples, queries = self._fit_and_queries(X)
        known = _convert.columns(self.embedding_, "embedding_")
        values = np.zeros((known.shape[1], 1))
        return _core.embedding_predictor(samples, known, values).transform(queries)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags = TransformerTags() if self._takes_points() else None
        return tags
