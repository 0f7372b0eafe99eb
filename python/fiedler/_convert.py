"""Turns arguments into the types that the extension takes. The library checks their values."""

import numbers
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]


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
    return array.astype(np.float64, copy=False)


def columns(values: ArrayLike, name: str) -> Floats:
    """A matrix that the library can read in place. A vector becomes one column."""
    array = floats(values, name)
    # Eigen takes no negative stride, and reads a stride of 0 as "contiguous".
    if not array.flags.aligned or min(array.strides) <= 0:
        array = array.copy(order="F")
    return array[:, np.newaxis] if array.ndim == 1 else array


def product(operator: _core.Operator | _core.KernelSum, x: ArrayLike) -> Floats:
    """The operator times `x`, with as many axes as `x` has."""
    array = floats(x, "x")
    result = operator.apply(columns(array, "x"))
    return result[:, 0] if array.ndim == 1 else result
