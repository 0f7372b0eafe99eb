"""Fast approximate graph Fourier transforms."""

from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core, _pickling
from ._convert import Floats, MatrixLike
from ._graph import Graph, convert_graph_or_matrix
from ._runtime import warn


class FourierTransform:
    """The result of `gft`: the matrix is about ``T diag(spectrum) T^-1``. It pickles.

    Attributes
    ----------
    n : int
        The number of rows.
    spectrum : ndarray, shape (n,)
        Ascending. Coefficients come in this order.
    factors : int
        The number of factors of T. It is below the budget if no more would help.
    layers : int
        The factors fall into this many layers, within which they share no row.
    error : float
        ``|A - T diag(spectrum) T^-1|^2 / |A|^2`` in the Frobenius norm.
    condition : float
        Of T in the 2-norm; 1 for rotations.
    method : str
        ``"rotations"`` or ``"shears"``.
    converged : bool
        False if a target error was missed.
    warnings : tuple of str
        Each was also issued as a `FiedlerWarning`.
    detail : str
        A line on what the build chose to do.
    nodes : tuple of str or None
        The names of the graph's nodes, if it had any.
    """

    def __init__(self, native: _core.FourierTransform) -> None:
        fields = native.fields()
        self._native = native
        self.spectrum: Floats = fields["spectrum"]
        self.n = len(self.spectrum)
        self.factors: int = fields["factors"]
        self.layers: int = fields["layers"]
        self.error: float = fields["error"]
        self.condition: float = fields["condition"]
        self.method: str = fields["method"]
        self.converged: bool = fields["converged"]
        self.warnings: tuple[str, ...] = fields["warnings"]
        self.detail: str = fields["detail"]
        self.nodes: tuple[str, ...] | None = fields["nodes"] or None

    def __repr__(self) -> str:
        made = f"{self.factors} {self.method}, error {self.error:.3g}"
        return f"<FourierTransform of {self.n} rows: {made}>"

    def __reduce__(self) -> tuple[Callable[[bytes], "FourierTransform"], tuple[bytes]]:
        return _from_bytes, (_pickling.to_bytes(self.save),)

    def forward(self, x: ArrayLike) -> NDArray[np.floating[Any]]:
        """The coefficients ``T^-1 x``, in the order of `spectrum`.

        Parameters
        ----------
        x : array-like, shape (n,) or (n, m)
            A signal in each column. float32 is computed and returned as float32, and all else as
            float64. Many signals are fastest in C order.
        """
        return self._apply(x, "x", inverse=False)

    def inverse(self, c: ArrayLike) -> NDArray[np.floating[Any]]:
        """The signals ``T c``. It undoes `forward` to rounding, and takes the same arrays.

        Parameters
        ----------
        c : array-like, shape (n,) or (n, m)
            Coefficients, in the order of `spectrum`.
        """
        return self._apply(c, "c", inverse=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a file that `fiedler.load` opens. It appears whole or not at all.

        Parameters
        ----------
        path : str or path-like
            Of an NPZ file.
        """
        self._native.save(path)

    def _apply(self, values: ArrayLike, name: str, inverse: bool) -> NDArray[np.floating[Any]]:
        single = type(values) is np.ndarray and values.dtype == np.float32 and values.ndim in (1, 2)
        array = np.asarray(values) if single else _convert.floats(values, name)
        if not array.flags.aligned:
            array = array.copy()
        if array.ndim == 1:
            return self._native.apply(array[:, np.newaxis], inverse)[:, 0]
        return self._native.apply(array, inverse)


def _from_bytes(content: bytes) -> FourierTransform:
    return FourierTransform(_pickling.from_bytes(content))


def gft(
    graph: "Graph | MatrixLike",
    alpha: float | None = None,
    *,
    factors: int | None = None,
    error: float | None = None,
    laplacian: str = "combinatorial",
    method: str = "auto",
    quick: bool = False,
    score: str = "auto",
    stages: int | None = None,
    sweeps: int | None = None,
    reselect: bool = False,
    spectrum: ArrayLike | None = None,
    keep_spectrum: bool = False,
    exact_null: bool = True,
    max_condition: float = 100.0,
    seed: int = 0,
) -> FourierTransform:
    """Build a fast approximate Fourier transform (Rusu and Rosasco, 2021).

    Parameters
    ----------
    graph : Graph, SciPy sparse matrix or array-like
        A graph, which may be directed, or any square matrix.
    alpha : float, optional
        The budget is ``round(alpha n log2 n)`` factors. It is 1 without `factors` or `error`.
    factors : int, optional
        The budget as a count.
    error : float, optional
        Stop once the relative squared error is this small.
    laplacian : {"combinatorial", "normalized", "random-walk"}
        Of a graph.
    method : {"auto", "rotations", "shears"}
        ``"auto"`` takes rotations for a symmetric matrix, and else scalings and shears.
    quick : bool, default False
        One greedy pass, without stages or polishing.
    score : {"auto", "gap", "jacobi", "paper"}
        How the rows of the next rotation are chosen. ``"auto"`` tries the next two.
    stages : int, optional
        Of growth, between which weak factors are pruned.
    sweeps : int, optional
        Of polishing at the end.
    reselect : bool, default False
        The last sweeps also choose each factor's rows anew, which is slow.
    spectrum : array-like, shape (n,), optional
        To start from, in any order. By default the diagonal.
    keep_spectrum : bool, default False
        Never update the spectrum.
    exact_null : bool, default True
        For a Laplacian and rotations, make each component's null vector a column of T.
    max_condition : float, default 100
        The bound on the condition of T, for shears.
    seed : int, default 0
        For breaking ties.

    Returns
    -------
    FourierTransform

    Warns
    -----
    FiedlerWarning
        If `error` is not reached.

    Examples
    --------
    >>> transform = fiedler.gft(fiedler.SparseGraph([[0, 1], [1, 0]]))
    >>> transform.spectrum.round(6)
    array([0., 2.])
    >>> transform.inverse(transform.forward([3, 4])).round(6)
    array([3., 4.])
    """
    subject = convert_graph_or_matrix(graph, "a square matrix")
    if isinstance(subject, _core.Sparse) and laplacian != "combinatorial":
        raise ValueError(
            f"laplacian is {laplacian!r}, but a matrix is taken as it is; if it holds weights, "
            "pass fiedler.SparseGraph(matrix)"
        )
    options = {
        "alpha": _convert.optional(_convert.real, alpha, "alpha"),
        "factors": _convert.optional(_convert.integer, factors, "factors"),
        "error": _convert.optional(_convert.real, error, "error"),
        "laplacian": _convert.text(laplacian, "laplacian"),
        "method": _convert.text(method, "method"),
        "quick": _convert.flag(quick, "quick"),
        "score": _convert.text(score, "score"),
        "stages": _convert.optional(_convert.integer, stages, "stages"),
        "sweeps": _convert.optional(_convert.integer, sweeps, "sweeps"),
        "reselect": _convert.flag(reselect, "reselect"),
        "spectrum": _convert.optional(_convert.columns, spectrum, "spectrum"),
        "keep_spectrum": _convert.flag(keep_spectrum, "keep_spectrum"),
        "exact_null": _convert.flag(exact_null, "exact_null"),
        "max_condition": _convert.real(max_condition, "max_condition"),
        "seed": _convert.integer(seed, "seed", np.uint64),
        "nodes": list(getattr(graph, "nodes", None) or ()),
    }
    transform = FourierTransform(_core.gft(subject, options))
    warn(transform.warnings)
    return transform
