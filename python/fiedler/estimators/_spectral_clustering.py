"""The counterpart of `sklearn.cluster.SpectralClustering`."""

from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.utils.metaestimators import available_if

from .. import _core
from .._convert import Integers
from .._runtime import warn
from ._affinities import STORED, AffinityEstimator, check_no_windows, stored_affinity
from ._base import choice, count, draw_seed, tolerance
from ._eigenmap import kernel_eigenmap, matrix_eigenmap, solver_tolerance
from ._kernels import AffinityMatrix, Windows, check_graph_kernel, fast_kernel, resolve_gamma


class SpectralClustering(ClusterMixin, AffinityEstimator):
    """Clusters from the normalized cut of a graph. A kernel graph is never stored.

    Parameters
    ----------
    n_clusters : int, default 8
        From 1 to the number of samples.
    eigen_solver : {None, "arpack", "lobpcg", "amg"}
        Accepted. Fiedler's own solvers run in each case.
    n_components : int, optional
        The number of eigenvectors, by default `n_clusters`. With "discretize" and "cluster_qr" it
        is also the number of clusters.
    random_state : int, RandomState, Generator or None
        Seeds the eigensolver and the assignment.
    n_init : int, default 10
        Runs of k-means, of which the best is kept.
    gamma : float or None, default 1.0
        "rbf" is ``exp(-gamma r**2)``; the other kernels have ``sigma = 1 / gamma``. None means
        ``1 / n_features``.
    affinity : str, default "rbf"
        "nearest_neighbors" joins each sample to its nearest. With "precomputed" X is the affinity
        matrix, and with "precomputed_nearest_neighbors" it holds distances. The kernels are "rbf"
        and Fiedler's "exponential", "matern32", "matern52", "multiquadric" and
        "inverse-multiquadric".
    n_neighbors : int, default 10
        For the neighbour graphs. A sample counts as its own first neighbour.
    eigen_tol : float or "auto"
        The `tol` of `fiedler.eigs`, clipped to its range. "auto" is 1e-8.
    assign_labels : {"kmeans", "discretize", "cluster_qr"}
        k-means, or the rotation of Yu and Shi (2003), or that of Damle, Minden and Ying (2019).
    degree, coef0, kernel_params, n_jobs
        Accepted. As in scikit-learn, they do not bear on these affinities.
    verbose : bool, default False
        Print the steps.
    windows : list of lists of int, optional
        Makes the kernel the mean of kernels on these groups of at most three features.
    sum_tol : float, default 1e-8
        The relative error of each product with the affinity matrix.

    Attributes
    ----------
    labels_ : ndarray of int64, shape (n_samples,)
        From 0.
    affinity_matrix_ : scipy.sparse.linalg.LinearOperator, sparse matrix or ndarray
        For a kernel it is an operator, whose method ``toarray`` gives the entries.
    eigen_solver_ : str
        The solver that ran.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> model = SpectralClustering(2, random_state=0).fit([[0.0], [0.1], [3.0], [3.1]])
    >>> model.labels_ == model.labels_[0]
    array([ True,  True, False, False])
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        eigen_solver: str | None = None,
        n_components: int | None = None,
        random_state: object = None,
        n_init: int = 10,
        gamma: float | None = 1.0,
        affinity: str = "rbf",
        n_neighbors: int = 10,
        eigen_tol: float | str = "auto",
        assign_labels: str = "kmeans",
        degree: float = 3,
        coef0: float = 1,
        kernel_params: dict[str, Any] | None = None,
        n_jobs: int | None = None,
        verbose: bool | int = False,
        windows: Windows | None = None,
        sum_tol: float = 1e-8,
    ) -> None:
        self.n_clusters = n_clusters
        self.eigen_solver = eigen_solver
        self.n_components = n_components
        self.random_state = random_state
        self.n_init = n_init
        self.gamma = gamma
        self.affinity = affinity
        self.n_neighbors = n_neighbors
        self.eigen_tol = eigen_tol
        self.assign_labels = assign_labels
        self.degree = degree
        self.coef0 = coef0
        self.kernel_params = kernel_params
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.windows = windows
        self.sum_tol = sum_tol

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Cluster the samples.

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
        choice(self.assign_labels, "assign_labels", ["kmeans", "discretize", "cluster_qr"])
        restarts = count(self.n_init, "n_init", 10_000)
        tol = solver_tolerance(self.eigen_solver, self.eigen_tol)
        sum_tol = tolerance(self.sum_tol, "sum_tol")
        seed = draw_seed(self.random_state)
        data = self._input(X)
        n, features = data.shape
        clusters = columns = count(self.n_clusters, "n_clusters", n, f" for n_samples={n}")
        if self.n_components is not None:
            columns = count(self.n_components, "n_components", n, f" for n_samples={n}")
        if self.assign_labels != "kmeans":
            clusters = columns

        if self.affinity in STORED:
            check_no_windows(self.windows, self.affinity)
            affinities = stored_affinity(data, self.affinity, self.n_neighbors)
            coordinates, solver = matrix_eigenmap(affinities, columns, tol, seed)
        else:
            kernel = fast_kernel(self.affinity, resolve_gamma(self.gamma, features), self.windows)
            affinities = AffinityMatrix(data, kernel, sum_tol)
            coordinates, solver = kernel_eigenmap(data, kernel, columns, tol, sum_tol, seed)
        if self.verbose:
            print(f"Found {columns} eigenvectors; assigning labels by {self.assign_labels}")
        self.labels_ = _core.assign_labels(
            coordinates, clusters, self.assign_labels, restarts, seed
        )
        self.affinity_matrix_ = affinities
        self.eigen_solver_ = solver
        self._fit_X = data if self._takes_points() else None
        if (found := self.labels_.max() + 1) < clusters:
            warn([f"only {found} of the {clusters} clusters could be formed"])
        return self

    @available_if(AffinityEstimator._takes_points)  # type: ignore[untyped-decorator]
    def predict(self, X: ArrayLike) -> Integers:
        """The cluster with the most weight among each query's nearest samples.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_queries, n_features)
            The queries. A precomputed affinity takes none.

        Returns
        -------
        ndarray of int64, shape (n_queries,)
        """
        samples, queries = self._fit_and_queries(X)
        return _core.label_predictor(samples, self.labels_).predict(queries)
