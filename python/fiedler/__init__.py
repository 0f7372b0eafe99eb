"""Graph Laplacians that are too large for dense linear algebra.

Examples
--------
>>> import fiedler
>>> graph = fiedler.KernelGraph(fiedler.generate("spiral", 10_000).points, sigma=3.5)
>>> fiedler.eigs(graph, 10).converged
True
"""

from . import _core
from ._data import Sample, generate, read_image, read_points
from ._decompose import Decomposition, LevelFigures, decompose
from ._filter import Filtered, Response, band_pass, filter, heat, high_pass, low_pass
from ._gft import FourierTransform, gft
from ._graph import ErrorEstimate, Graph, KernelGraph
from ._graph_files import read_graph, read_matrix
from ._kernel_sum import KernelSum, NfftParameters, SumPlan
from ._learn import Clustering, Embedding, cluster, embed
from ._neighbors import Neighbors, knn_graph, nearest_neighbors
from ._propagate import Propagation, propagate
from ._regress import Regression, regress
from ._runtime import FiedlerWarning, instruction_set, set_threads, threads
from ._saved import load
from ._solve import Solution, solve
from ._sparse_graph import SparseGraph
from ._spectrum import Eigenpairs, eigs
from ._windows import form_windows, mutual_information

__version__: str = _core.version()

__all__ = [
    "Clustering",
    "Decomposition",
    "Eigenpairs",
    "Embedding",
    "ErrorEstimate",
    "FiedlerWarning",
    "Filtered",
    "FourierTransform",
    "Graph",
    "KernelGraph",
    "KernelSum",
    "LevelFigures",
    "Neighbors",
    "NfftParameters",
    "Propagation",
    "Regression",
    "Response",
    "Sample",
    "Solution",
    "SparseGraph",
    "SumPlan",
    "__version__",
    "band_pass",
    "cluster",
    "decompose",
    "eigs",
    "embed",
    "filter",
    "form_windows",
    "generate",
    "gft",
    "heat",
    "high_pass",
    "instruction_set",
    "knn_graph",
    "load",
    "low_pass",
    "mutual_information",
    "nearest_neighbors",
    "propagate",
    "read_graph",
    "read_image",
    "read_matrix",
    "read_points",
    "regress",
    "set_threads",
    "solve",
    "threads",
]
