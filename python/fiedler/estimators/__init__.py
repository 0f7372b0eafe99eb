"""Estimators with scikit-learn's parameters and meanings, in linear memory.

Examples
--------
>>> from fiedler.estimators import SpectralClustering
>>> SpectralClustering(2, assign_labels="cluster_qr").fit_predict([[0], [0.1], [0.2], [3], [3.1]])
array([1, 1, 1, 0, 0])
"""

try:
    from sklearn.utils.validation import validate_data as _  # noqa: F401
except ImportError as error:
    raise ImportError(
        "fiedler.estimators needs scikit-learn 1.6 or later; install it with "
        "`pip install 'scikit-learn>=1.6'`, or install Fiedler with its extra `estimators`"
    ) from error

from ._kernel_ridge import KernelRidge
from ._label_spreading import LabelSpreading
from ._neighbors import KNeighborsTransformer
from ._phase_field import PhaseFieldClassifier
from ._spectral_clustering import SpectralClustering
from ._spectral_embedding import SpectralEmbedding

__all__ = [
    "KNeighborsTransformer",
    "KernelRidge",
    "LabelSpreading",
    "PhaseFieldClassifier",
    "SpectralClustering",
    "SpectralEmbedding",
]
