"""Graph Laplacians that are too large for dense linear algebra.

Examples
--------
>>> import fiedler
>>> graph = fiedler.KernelGraph(fiedler.generate("spiral", 10_000).points, sigma=3.5)
>>> fiedler.eigs(graph, 10).converged
True
"""

from . import _libraries

try:
    with _libraries.threads_within_limit():
        from . import _core
except ImportError as error:
    raise _libraries.explained(error) from None

from ._anova import AnovaKernel, BasisChange, anova_windows
from ._data import Sample, generate, read_image, read_points
from ._decompose import (
    CompletionStep,
    CompressedModes,
    Decomposition,
    LevelEigenpairs,
    LevelFigures,
    decompose,
)
from ._denoise import Denoised, denoise
from ._denoiser import Denoiser, ImageScores, SetScores, train_denoiser
from ._filter import Filtered, Response, band_pass, filter, heat, high_pass, low_pass
from ._gft import FourierTransform, gft
from ._graph import ErrorEstimate, Graph, KernelGraph
from ._graph_files import read_graph, read_matrix
from ._images import estimate_noise, psnr, ssim, write_image
from ._kernel_sum import KernelSum, NfftParameters, SumPlan
from ._learn import ClusterCount, Clustering, Embedding, cluster, embed
from ._mesh import Mesh, Repairs, read_mesh, write_mesh
from ._neighbors import Neighbors, knn_graph, nearest_neighbors
from ._predictor import Predictor
from ._propagate import Propagation, propagate
from ._raw_data import auto_graph
from ._regress import Regression, regress
from ._runtime import (
    FiedlerWarning,
    device,
    devices,
    instruction_set,
    set_device,
    set_threads,
    threads,
)
from ._saved import load
from ._shapes import Signature, geodesics, signature
from ._solve import Solution, Solver, solve
from ._sparse_graph import SparseGraph
from ._spectrum import Eigenpairs, eigs
from ._windows import form_windows, mutual_information

__version__: str = _core.version()

__all__ = [
    "AnovaKernel",
    "BasisChange",
    "ClusterCount",
    "Clustering",
    "CompletionStep",
    "CompressedModes",
    "Decomposition",
    "Denoised",
    "Denoiser",
    "Eigenpairs",
    "Embedding",
    "ErrorEstimate",
    "FiedlerWarning",
    "Filtered",
    "FourierTransform",
    "Graph",
    "ImageScores",
    "KernelGraph",
    "KernelSum",
    "LevelEigenpairs",
    "LevelFigures",
    "Mesh",
    "Neighbors",
    "NfftParameters",
    "Predictor",
    "Propagation",
    "Regression",
    "Repairs",
    "Response",
    "Sample",
    "SetScores",
    "Signature",
    "Solution",
    "Solver",
    "SparseGraph",
    "SumPlan",
    "__version__",
    "anova_windows",
    "auto_graph",
    "band_pass",
    "cluster",
    "decompose",
    "denoise",
    "device",
    "devices",
    "eigs",
    "embed",
    "estimate_noise",
    "filter",
    "form_windows",
    "generate",
    "geodesics",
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
    "psnr",
    "read_graph",
    "read_image",
    "read_matrix",
    "read_mesh",
    "read_points",
    "regress",
    "set_device",
    "set_threads",
    "signature",
    "solve",
    "ssim",
    "threads",
    "train_denoiser",
    "write_image",
    "write_mesh",
]
