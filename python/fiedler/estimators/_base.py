"""What all estimators share: the checks of their parameters and of their input."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import validate_data

from .. import _convert
from .._convert import Floats


class Estimator(BaseEstimator):
    """An estimator on points, which may come as a sparse matrix."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _points(self, X: ArrayLike, **checks: Any) -> Floats:
        """Dense float64 rows, checked as scikit-learn checks them."""
        return dense(validate_data(self, X, accept_sparse="csr", dtype=np.float64, **checks))


def dense(X: Any) -> Floats:
    """A checked matrix, sparse or not, as the library reads it."""
    return _convert.columns(X.toarray() if sparse.issparse(X) else X, "X")


def choice(value: object, name: str, allowed: Collection[str | None], remark: str = "") -> None:
    """Refuse a value that is not among the allowed ones."""
    if not isinstance(value, str | None) or value not in allowed:
        error = _convert.refusal(name, "one of " + ", ".join(map(repr, allowed)), value)
        raise ValueError(f"{error}; {remark}") if remark else error


def count(value: object, name: str, most: float = math.inf, why: str = "") -> int:
    """An integer from 1 to `most`."""
    number = _convert.integer(value, name)
    if not 1 <= number <= most:
        allowed = "at least 1" if most == math.inf else f"from 1 to {most}{why}"
        raise _convert.refusal(name, allowed, value)
    return number


def magnitude(value: object, name: str) -> float:
    """A finite number that is not negative."""
    number = _convert.real(value, name)
    if not 0 <= number < math.inf:
        raise _convert.refusal(name, "finite and at least 0", value)
    return number


def tolerance(value: object, name: str) -> float:
    """A tolerance that the library can promise."""
    number = _convert.real(value, name)
    if not 1e-14 <= number <= 0.1:
        raise _convert.refusal(name, "from 1e-14 to 0.1", value)
    return number


def draw_seed(random_state: object) -> int:
    """A seed for the library. A generator moves on, and None draws from NumPy's global one."""
    limit = np.iinfo(np.int32).max
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(limit))
    is_seed = isinstance(random_state, numbers.Integral) and 0 <= int(random_state) < 2**32
    if not (is_seed or isinstance(random_state, np.random.RandomState | None)):
        allowed = "None, an integer from 0 to 2**32 - 1, a RandomState or a Generator"
        raise _convert.refusal("random_state", allowed, random_state)
    return int(check_random_state(random_state).randint(limit))
