"""Semi-supervised learning: from the classes of a few nodes to those of all."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._classes import aligned, by_node, number_labels
from ._convert import Floats, MatrixLike
from ._predictor import Fitted, label_model, named
from ._raw_data import Data, as_graph, is_networkx, is_tuned, native_subject
from ._runtime import warn
from ._spectrum import convert_options


@dataclass(frozen=True, eq=False)
class Propagation(Fitted):
    """The result of `propagate`.

    Attributes
    ----------
    labels : ndarray, shape (n,)
        The class with the highest score. A node that is not reached has -1, or None among names.
    scores : ndarray, shape (n, len(classes))
        Zero for a node that is not reached.
    classes : ndarray
        The class numbers or names that were given, ascending.
    reached : ndarray of bool, shape (n,)
        Whether any label reaches the node.
    iterations : int
        Of conjugate gradients, or the phase field's time steps; 0 for a direct formula.
    converged : bool
        Whether the solves or the eigenpairs keep ``tol``, and the phase field came to rest.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    method : str
        The method whose scores these are.
    """

    labels: NDArray[Any]
    scores: Floats
    classes: NDArray[Any]
    reached: NDArray[np.bool_]
    iterations: int
    converged: bool
    warnings: tuple[str, ...]
    method: str = "kernel"

    def predict(self, points: MatrixLike) -> NDArray[Any]:
        """The class of each new point, as in `Predictor.predict`."""
        return self._needed_model().predict(points)


def _nodes(data: Any, n: int) -> Any:
    """The keys that a mapping of labels may have, in order."""
    if hasattr(data, "iloc"):
        return data.index
    return data if is_networkx(data) else getattr(data, "nodes", None) or range(n)


def propagate(
    graph: Data,
    labels: ArrayLike | Mapping[Any, Any],
    method: str | None = None,
    beta: float = 1e4,
    *,
    balance: bool = False,
    rank: int | None = None,
    tol: float = 1e-8,
    seed: int = 0,
    epsilon: float = 10.0,
    step: float = 0.1,
    fidelity: float = 1e4,
    max_steps: int = 500,
    eigensolver: str = "auto",
    samples: int | None = None,
    metric: str = "euclidean",
    standardize: bool = False,
    class_sizes: ArrayLike | None = None,
) -> Propagation:
    """Give every point or node a class, from the classes of a few.

    L is the normalized Laplacian, and F has a column for each class, with 1 at the nodes known to
    be in it. To "kernel" and "phase-field" known labels are evidence, and those around them may
    overrule them. The other methods keep them.

    Parameters
    ----------
    graph : Graph, Mesh, array_like, data frame, sparse matrix or NetworkX graph
        A graph with n nodes, or n points as rows, for which `auto_graph` picks one. A square
        sparse matrix holds weights.
    labels : array_like of shape (n,), or mapping
        Names, or class numbers from 0 on. -1, None and "" mean no label. So does NaN, except in
        a plain array of numbers for a graph of your own. A mapping goes from rows, a data frame's
        index or NetworkX's nodes to their classes.
    method : {"auto", "laplace", "poisson", "mbo", "kernel", "phase-field"}, optional
        The default is ``"kernel"`` on a graph of your own, and else ``"auto"``. That picks among
        Laplace learning, Poisson learning and the MBO scheme, by the cuts of their classes.
        ``"kernel"`` solves ``(I + beta L) U = F``. ``"phase-field"`` follows the Allen-Cahn
        equation ``U' = -epsilon L U - psi'(U) / epsilon + fidelity (F - U)`` until it rests; the
        last term acts at the labelled nodes alone. A mesh takes the first three.
    beta : float, default 1e4
        Of the kernel method. A larger one carries labels further.
    balance : bool, default False
        Of the kernel method. As `beta` grows, the class whose known nodes have the largest sum of
        the roots of their degrees takes a whole component. This scales F so that those sums are
        equal. Set it for a wide kernel, or for unequal numbers of known labels.
    rank : int, optional
        The eigenpairs of L to work on. Without it the kernel method runs conjugate gradients, and
        the phase field picks one from the spectrum.
    tol : float, default 1e-8
        Of the solves or the eigenpairs.
    seed : int, default 0
        Of the eigensolver.
    epsilon : float, default 10.0
        Of the phase field. A larger one smooths more.
    step : float, default 0.1
        The phase field's first time step. Each is twice the last.
    fidelity : float, default 1e4
        How firmly the phase field is held at the labelled nodes.
    max_steps : int, default 500
        The phase field gives up after this many.
    eigensolver, samples
        The `method` and the `samples` of `eigs`.
    metric, standardize
        For points, as in `auto_graph`.
    class_sizes : array_like, optional
        Of "mbo" and "auto": the size of each class in ascending order, up to a common factor.

    Returns
    -------
    Propagation

    Warns
    -----
    FiedlerWarning
        If `tol` is missed, no label reaches some nodes, or the labels collapse into one class.

    Examples
    --------
    >>> graph = fiedler.KernelGraph([0.0, 0.1, 4.0, 4.1], sigma=1.0)
    >>> fiedler.propagate(graph, [7, -1, -1, 2]).labels
    array([7, 7, 2, 2])
    """
    used = as_graph(graph, metric, standardize, seed)
    if isinstance(labels, Mapping):
        labels = by_node(labels, _nodes(graph, used.n))
    elif hasattr(labels, "iloc") and hasattr(graph, "iloc"):
        labels = aligned(labels, graph)
    known, names = number_labels(labels, hasattr(labels, "iloc") or not is_tuned(graph))
    if method is None:
        is_kernel = is_tuned(graph) or balance or rank is not None or beta != 1e4
        method = "kernel" if is_kernel else "auto"
    fields = _core.propagate(
        native_subject(used),
        known,
        _convert.text(method, "method"),
        _convert.real(beta, "beta"),
        _convert.flag(balance, "balance"),
        _convert.optional(_convert.integer, rank, "rank"),
        _convert.real(epsilon, "epsilon"),
        _convert.real(step, "step"),
        _convert.real(fidelity, "fidelity"),
        _convert.integer(max_steps, "max_steps"),
        convert_options(
            "normalized", _convert.text(eigensolver, "eigensolver"), tol, seed, samples
        ),
        _convert.optional(_convert.columns, class_sizes, "class_sizes"),
    )
    places = np.where(fields["reached"], np.searchsorted(fields["classes"], fields["labels"]), -1)
    if names is not None:
        fields.update(classes=names, labels=named(places, names))
    model = label_model(used, places, fields["classes"])
    propagation = Propagation(**fields)._attach(used, model)
    warn(propagation.warnings)
    return propagation
