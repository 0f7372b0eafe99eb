"""Semi-supervised learning: from the classes of a few nodes to those of all."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._convert import Floats, Integers
from ._graph import Graph, convert_graph
from ._runtime import warn
from ._spectrum import convert_options


@dataclass(frozen=True, eq=False)
class Propagation:
    """The result of `propagate`.

    Attributes
    ----------
    labels : ndarray of int64, shape (n,)
        The class with the highest score, or -1 for a node that is not reached.
    scores : ndarray, shape (n, len(classes))
        Zero for a node that is not reached.
    classes : ndarray of int64
        The class numbers that were given, ascending.
    reached : ndarray of bool, shape (n,)
        Whether any label reaches the node.
    iterations : int
        Of conjugate gradients, or the phase field's time steps; 0 for a direct formula.
    converged : bool
        Whether the solves or the eigenpairs keep ``tol``, and the phase field came to rest.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    """

    labels: Integers
    scores: Floats
    classes: Integers
    reached: NDArray[np.bool_]
    iterations: int
    converged: bool
    warnings: tuple[str, ...]


def _class_numbers(labels: ArrayLike) -> Integers:
    """Labels as the extension takes them. Whole numbers may come as floats."""
    values = _convert.floats(labels, "labels")
    if values.ndim != 1:
        raise ValueError(f"labels must have one axis, but has shape {values.shape}")
    exact = np.asarray(labels)
    if exact.dtype.kind != "i":
        bad = np.flatnonzero((values != np.round(values)) | (np.abs(values) >= 2.0**63))
        if bad.size > 0:
            raise ValueError(
                f"labels: entry {bad[0]} (counted from 0) is {exact[bad[0]]}; "
                "it must be a whole class number from 0 to 2**63 - 1, or -1 for none"
            )
    return np.require(exact, np.int64, ["C", "A"])


def propagate(
    graph: Graph,
    labels: ArrayLike,
    method: str = "kernel",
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
) -> Propagation:
    """Give every node a class, from the classes of a few.

    L is the normalized Laplacian, and F has a column for each class, with 1 at the nodes known to
    be in it. Known labels are evidence, and those around them may overrule them.

    Parameters
    ----------
    graph : Graph
        With n nodes.
    labels : array_like of int, shape (n,)
        Any class numbers from 0 on, and -1 for a node without a label.
    method : {"kernel", "phase-field"}
        ``"kernel"`` solves ``(I + beta L) U = F``. ``"phase-field"`` follows the Allen-Cahn
        equation ``U' = -epsilon L U - psi'(U) / epsilon + fidelity (F - U)`` until it rests; the
        last term acts at the labelled nodes alone.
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

    Returns
    -------
    Propagation

    Warns
    -----
    FiedlerWarning
        If `tol` is missed, no label reaches some nodes, or one class takes them all.

    Examples
    --------
    >>> graph = fiedler.KernelGraph([0.0, 0.1, 4.0, 4.1], sigma=1.0)
    >>> fiedler.propagate(graph, [7, -1, -1, 2]).labels
    array([7, 7, 2, 2])
    """
    fields = _core.propagate(
        convert_graph(graph),
        _class_numbers(labels),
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
    )
    propagation = Propagation(**fields)
    warn(propagation.warnings)
    return propagation
