"""Turns arguments into the types that the extension takes. The library checks their values."""

import numbers
import reprlib
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

if TYPE_CHECKING:
    from scipy.sparse import csr_array, sparray, spmatrix

Value = TypeVar("Value")
Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
MatrixLike: TypeAlias = "ArrayLike | sparray | spmatrix"
Rows: TypeAlias = "NDArray[np.floating[Any]] | _core.Sparse"


def refusal(name: str, allowed: str, value: object) -> ValueError:
    """The error for an argument of the wrong kind."""
    return ValueError(f"{name} must be {allowed}, but is {reprlib.repr(value)}")


def integer(value: object, name: str, dtype: type[np.integer[Any]] = np.int64) -> int:
    """An integer that fits the C++ type `dtype`."""
    if not isinstance(value, numbers.Integral):
        raise refusal(name, "an integer", value)
    limits = np.iinfo(dtype)
    if int(value) < limits.min:
        raise refusal(name, f"at least {limits.min}", value)
    if int(value) > limits.max:
        raise refusal(name, f"at most {limits.max}", value)
    return int(value)


def real(value: object, name: str) -> float:
    """A real number."""
    if not isinstance(value, numbers.Real):
        raise refusal(name, "a real number", value)
    return float(value)


def text(value: object, name: str) -> str:
    """A string."""
    if not isinstance(value, str):
        raise refusal(name, "a string", value)
    return value


def flag(value: object, name: str) -> bool:
    """True or False."""
    if not isinstance(value, numbers.Integral | np.bool_) or value not in (0, 1):
        raise refusal(name, "True or False", value)
    return bool(value)


def optional(convert: Callable[[Any, str], Value], value: object, name: str) -> Value | None:
    """None, or what `convert` makes of the value."""
    return None if value is None else convert(value, name)


def floats(values: ArrayLike, name: str) -> Floats:
    """A float64 array with one or two axes, which is `values` itself where possible."""
    if isinstance(values, np.ma.MaskedArray) and np.any(values.mask):
        raise ValueError(f"{name} has masked entries; fill them in or leave their rows out")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must have rows of equal length") from error
    if array.dtype == object:
        for entry in array.flat:
            real(entry, f"each entry of {name}")
    elif array.dtype.kind not in "biuf":
        held = "text" if array.dtype.kind in "SUT" else array.dtype
        raise ValueError(f"{name} must hold real numbers, but holds {held}")
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one or two axes, but has shape {array.shape}")
    return array if array.dtype == np.float64 else _widened(array)


def _widened(array: NDArray[Any]) -> Floats:
    """A float64 copy. Threads share a large one, which can take longer than a search on a card."""
    parts = min(_core.threads(), array.size // 2_000_000)
    if parts < 2 or array.dtype == object:
        return array.astype(np.float64)
    copy = np.empty_like(array, np.float64)
    targets, sources = np.array_split(copy, parts), np.array_split(array, parts)
    _core.for_each_part(parts, lambda part: np.copyto(targets[part], sources[part]))
    return copy


def columns(values: ArrayLike, name: str) -> Floats:
    """A matrix that the library can read in place. A vector becomes one column."""
    return _readable(floats(values, name))


def _readable(array: NDArray[Any]) -> NDArray[Any]:
    # Eigen takes no negative stride, and reads a stride of 0 as "contiguous".
    if not array.flags.aligned or min(array.strides) <= 0:
        array = array.copy(order="F")
    return array[:, np.newaxis] if array.ndim == 1 else array


def is_sparse(values: object) -> bool:
    """Whether it is one of SciPy's sparse matrices. This does not import SciPy."""
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(values)


def column_names(values: object) -> tuple[str, ...]:
    """Those of a data frame, if they are distinct strings."""
    names = tuple(getattr(values, "columns", ()))
    is_named = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return names if is_named else ()


def points(values: Any, name: str) -> Rows:
    """Points that the library can read in place. What single precision holds is not widened."""
    if is_sparse(values):
        return as_sparse(values, name)
    if hasattr(values, "iloc") and values.ndim == 2:  # a pandas frame
        for column, dtype in values.dtypes.items():
            if dtype.kind not in "biuf":
                try:
                    floats(values[column], name)
                except ValueError as error:
                    raise ValueError(
                        f"{name}: the column {column!r} holds more than numbers; leave it out, as "
                        "with select_dtypes('number')"
                    ) from error
        is_single = all(dtype == np.float32 for dtype in values.dtypes)
        values = values.to_numpy(np.float32 if is_single else np.float64, na_value=np.nan)
    is_array = type(values) in (np.ndarray, np.memmap) and values.ndim in (1, 2)
    if is_array and np.can_cast(values.dtype, np.float32):
        return _readable(values.astype(np.float32, copy=False))
    return columns(values, name)


def product(operator: _core.Operator | _core.KernelSum, x: ArrayLike) -> Floats:
    """The operator times `x`, with as many axes as `x` has."""
    array = floats(x, "x")
    result = operator.apply(columns(array, "x"))
    return result[:, 0] if array.ndim == 1 else result


def as_sparse(matrix: MatrixLike, name: str) -> _core.Sparse:
    """A copy of a SciPy sparse matrix or a dense one, with its duplicate entries summed."""
    from scipy import sparse  # it takes longer to import than all the rest

    given: Any = matrix if sparse.issparse(matrix) else floats(matrix, name)
    if given.ndim != 2:
        raise ValueError(f"{name} must have two axes, but has shape {given.shape}")
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, but holds {given.dtype}")
    most = np.iinfo(np.int32).max
    if max(given.shape) >= most:
        raise ValueError(f"{name} has shape {given.shape}; each size must be below {most}")
    # Duplicates are summed as float64, since small integers would overflow.
    shared = getattr(given, "format", "") == "csr" and given.dtype == np.float64
    try:
        if shared:  # the checks then read the user's arrays in place
            given = sparse.csr_array((given.data, given.indices, given.indptr), given.shape)
        else:
            given = given.astype(np.float64, copy=sparse.issparse(given))
        if hasattr(given, "check_format"):
            given.check_format()
        rows = sparse.csr_array(given)
    except ValueError as error:
        raise ValueError(f"{name} is not a valid sparse matrix: {error}") from error
    if shared and not rows.has_canonical_format:
        rows = rows.copy()
    rows.sum_duplicates()
    if rows.nnz > most:
        raise ValueError(f"{name} has {rows.nnz} entries; it may have at most {most}")
    return _core.Sparse(
        rows.shape[1],
        np.ascontiguousarray(rows.indptr, np.int32),
        np.ascontiguousarray(rows.indices, np.int32),
        np.ascontiguousarray(rows.data),
    )


def to_scipy(matrix: _core.Sparse) -> "csr_array":
    """A copy that SciPy owns."""
    from scipy import sparse

    return sparse.csr_array(matrix.arrays(), shape=matrix.shape())
