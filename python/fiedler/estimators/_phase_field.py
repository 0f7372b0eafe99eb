"""A semi-supervised classifier on the Allen-Cahn phase field."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import KernelGraph, propagate
from .._windows import convert_windows
from ._base import count, draw_seed, magnitude, tolerance
from ._kernels import FAST_KERNELS, FastKernel, Windows, check_graph_kernel, fast_kernel
from ._transductive import TransductiveClassifier, has_class, number_classes


class PhaseFieldClassifier(TransductiveClassifier):
    """Labels from the Allen-Cahn equation on a kernel graph (Bertozzi and Flenner, 2012).

    It runs ``fiedler.propagate(method="phase-field")``, and is used like `LabelSpreading`.

    Parameters
    ----------
    kernel : str, default "rbf"
        Or "exponential", "matern32", "matern52", "multiquadric" or "inverse-multiquadric".
    gamma : float, optional
        "rbf" is ``exp(-gamma r**2)``; the other kernels have ``sigma = 1 / gamma``. By default it
        is picked from the data.
    n_components : int, optional
        The eigenvectors that carry the field; the `rank` of `fiedler.propagate`.
    epsilon, step, fidelity : float, default 10, 0.1 and 1e4
        As in `fiedler.propagate`.
    max_iter : int, default 500
        The most time steps.
    tol : float, default 1e-8
        Of the graph and its eigenpairs.
    random_state : int, RandomState, Generator or None, default 0
        Seeds the eigensolver.
    windows : list of lists of int, optional
        Makes the kernel the mean of kernels on these groups of at most three features.
    sum_tol : float, default 1e-6
        About the error of each predicted probability, however far the query is.

    Attributes
    ----------
    X_, classes_, transduction_
        As in `LabelSpreading`.
    label_distributions_ : ndarray, shape (n_samples, n_classes)
        The field's positive part, in rows of sum 1; zeros where no label has arrived.
    gamma_ : float
        The `gamma` used.
    n_iter_ : int
        The number of time steps taken.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> PhaseFieldClassifier().fit([[0.0], [0.5], [3.0], [3.5]], [7, -1, -1, 9]).transduction_
    array([7, 7, 9, 9])
    """

    def __init__(
        self,
        kernel: str = "rbf",
        *,
        gamma: float | None = None,
        n_components: int | None = None,
        epsilon: float = 10.0,
        step: float = 0.1,
        fidelity: float = 1e4,
        max_iter: int = 500,
        tol: float = 1e-8,
        random_state: object = 0,
        windows: Windows | None = None,
        sum_tol: float = 1e-6,
    ) -> None:
        self.kernel = kernel
        self.gamma = gamma
        self.n_components = n_components
        self.epsilon = epsilon
        self.step = step
        self.fidelity = fidelity
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state
        self.windows = windows
        self.sum_tol = sum_tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Give every sample a class.

        Parameters
        ----------
        X : array_like or sparse matrix, shape (n_samples, n_features)
            The samples, labelled or not.
        y : array_like, shape (n_samples,)
            The classes, with -1 for unlabelled. If there is only one other value, as in the
            coding by -1 and 1, then -1 is a class too.

        Returns
        -------
        self

        Warns
        -----
        FiedlerWarning
            If the field does not come to rest, or no label reaches a sample.
        """
        check_graph_kernel(self.kernel, "kernel")
        max_iter = count(self.max_iter, "max_iter")
        sum_tol = tolerance(self.sum_tol, "sum_tol")
        seed = draw_seed(self.random_state)
        points, y = self._samples(X, y)
        classes, numbers = number_classes(y, has_class(y))
        if len(classes) == 1 and y.dtype.kind in "if":
            classes, numbers = number_classes(y, np.ones(len(y), dtype=bool))
        n, rank = len(points), self.n_components
        if rank is not None:
            rank = count(rank, "n_components", n, f" for n_samples={n}")

        if self.gamma is None:
            name, windows = FAST_KERNELS[self.kernel], convert_windows(self.windows) or None
            graph = KernelGraph(points, name, None, self.tol, windows)
            kernel = FastKernel(name, graph.sigma, windows)
            gamma = kernel.gamma
        else:
            gamma = magnitude(self.gamma, "gamma")
            kernel = fast_kernel(self.kernel, gamma, self.windows)
            graph = kernel.graph(points, self.tol)

        found = propagate(
            graph,
            numbers,
            "phase-field",
            rank=rank,
            tol=self.tol,
            seed=seed,
            epsilon=self.epsilon,
            step=self.step,
            fidelity=self.fidelity,
            max_steps=max_iter,
        )
        field = found.scores.clip(min=0)
        totals = field.sum(axis=1, keepdims=True)
        self._keep(points, classes, field / np.where(totals > 0, totals, 1), kernel, sum_tol)
        self.gamma_ = gamma
        self.n_iter_ = found.iterations
        return self
