"""The counterpart of `sklearn.manifold.SpectralEmbedding`."""

from typing import Self

from numpy.typing import ArrayLike
from sklearn import manifold

from .. import _convert
from .._convert import Floats
from ._base import Estimator, count, draw_seed, tolerance
from ._eigenmap import eigenmap, solver_tolerance
from ._kernels import AffinityMatrix, Windows, check_graph_kernel, fast_kernel, resolve_gamma


class SpectralEmbedding(Estimator):
    """Laplacian eigenmaps: the solutions of ``(D - W) u = lambda D u`` that follow the first.

    Pass ``affinity="rbf"`` for Fiedler's speed. The default is scikit-learn's neighbour graph, and
    since Fiedler has only kernel graphs, scikit-learn itself computes that one.

    Parameters
    ----------
    n_components : int, default 2
        From 1 to the number of samples less one, or less two for the neighbour graph.
    affinity : str, default "nearest_neighbors"
        Or "rbf", or one of Fiedler's: "exponential", "matern32", "matern52", "multiquadric" and
        "inverse-multiquadric".
    gamma : float, optional
        "rbf" is ``exp(-gamma r**2)``; the other kernels have ``sigma = 1 / gamma``. By default
        ``1 / n_features``.
    random_state : int, RandomState, Generator or None
        Seeds the eigensolver.
    eigen_tol : float or "auto"
        For a kernel, the `tol` of `fiedler.eigs`, clipped to its range. "auto" is 1e-8.
    eigen_solver, n_neighbors, n_jobs
        As in scikit-learn. They bear only on the neighbour graph.
    windows : list of lists of int, optional
        Makes the kernel the mean of kernels on these groups of at most three features.
    sum_tol : float, default 1e-8
        The relative error of each product with a kernel's affinity matrix.

    Attributes
    ----------
    embedding_ : ndarray, shape (n_samples, n_components)
        Each column has ``u' D u = 1``, and its entry of largest magnitude is positive.
    affinity_matrix_ : scipy.sparse.linalg.LinearOperator or sparse matrix
        The kernel matrix, whose method ``toarray`` gives the entries; or the neighbour graph.
    gamma_ : float
        The `gamma` used, for a kernel.
    n_neighbors_ : int
        The number of neighbours used, for the neighbour graph.
    eigen_solver_ : str
        The solver that ran: one of `fiedler.eigs`, or "scikit-learn".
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
            At least two samples.
        y : ignored
            For pipelines.

        Returns
        -------
        self
        """
        check_graph_kernel(self.affinity, "affinity", others=["nearest_neighbors"])
        tol = solver_tolerance(self.eigen_solver, self.eigen_tol)
        sum_tol = tolerance(self.sum_tol, "sum_tol")
        seed = draw_seed(self.random_state)
        points = self._points(X, ensure_min_samples=2)
        n, features = points.shape
        neighbours = self.affinity == "nearest_neighbors"
        most = n - 2 if neighbours else n - 1
        columns = count(self.n_components, "n_components", most, f" for n_samples={n}")
        if neighbours:
            return self._fit_neighbours(points, seed)

        self.gamma_ = resolve_gamma(self.gamma, features)
        kernel = fast_kernel(self.affinity, self.gamma_, self.windows)
        coordinates, self.eigen_solver_ = eigenmap(points, kernel, columns + 1, tol, sum_tol, seed)
        self.embedding_ = coordinates[:, 1:]
        self.affinity_matrix_ = AffinityMatrix(points, kernel, sum_tol)
        return self

    def fit_transform(self, X: ArrayLike, y: object = None) -> Floats:
        """Embed the samples, as `fit` does, and return `embedding_`."""
        return self.fit(X).embedding_

    def _fit_neighbours(self, points: Floats, seed: int) -> Self:
        if self.windows is not None:
            raise _convert.refusal("windows", "None for 'nearest_neighbors'", self.windows)
        model = manifold.SpectralEmbedding(
            self.n_components,
            random_state=seed,
            eigen_solver=self.eigen_solver,
            eigen_tol=self.eigen_tol,
            n_neighbors=self.n_neighbors,
            n_jobs=self.n_jobs,
        ).fit(points)
        self.embedding_ = model.embedding_
        self.affinity_matrix_ = model.affinity_matrix_
        self.n_neighbors_ = model.n_neighbors_
        self.eigen_solver_ = "scikit-learn"
        return self
