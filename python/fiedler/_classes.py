"""Known labels, as numbers or as names."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _convert
from ._convert import Integers


def by_node(labels: Mapping[Any, Any], nodes: Any) -> list[Any]:
    """A label for each of the nodes, with None for those that the mapping lacks."""
    known = set(nodes)
    if strange := [node for node in labels if node not in known]:
        raise ValueError(f"labels has the key {strange[0]!r}, which is no node or row")
    return [labels.get(node) for node in nodes]


def aligned(labels: Any, frame: Any) -> Any:
    """A pandas series of labels, for the rows of a data frame."""
    rows = frame.index
    if labels.index.equals(rows) or not (labels.index.is_unique and labels.index.isin(rows).all()):
        return labels
    if len(labels) < len(rows):
        return labels.astype(object).reindex(rows)
    raise ValueError(
        "labels has the index of the data frame in another order; pass labels.loc[frame.index] to "
        "go by the index, or labels.to_numpy() to go by position"
    )


def _class_numbers(labels: Any) -> Integers:
    """Whole numbers may come as floats."""
    values = _convert.floats(labels, "labels")
    exact = np.asarray(labels)
    if exact.dtype.kind != "i":
        bad = np.flatnonzero((values != np.round(values)) | (np.abs(values) >= 2.0**63))
        if bad.size > 0:
            raise ValueError(
                f"labels: entry {bad[0]} (counted from 0) is {exact.flat[bad[0]]}; "
                "it must be a whole class number from 0 to 2**63 - 1, or -1 for none"
            )
    return np.require(exact, np.int64, ["C", "A"])


def _is_missing(label: object) -> bool:
    if isinstance(label, str):
        return label in ("", "-1", "nan")  # among strings, NumPy turns -1 and NaN into strings
    if isinstance(label, numbers.Real):
        return bool(label == -1 or np.isnan(float(label)))
    return label is None or type(label).__name__ == "NAType"


def number_labels(labels: Any, takes_nan: bool) -> tuple[Integers, NDArray[Any] | None]:
    """Labels as the extension takes them. If they are names, also the name of each number."""
    if isinstance(labels, np.ma.MaskedArray):
        labels = np.where(np.ma.getmaskarray(labels), np.array(None), labels.data)
    is_plain = isinstance(getattr(labels, "dtype", None), np.dtype)
    array = np.asarray(labels, None if is_plain else object)
    if array.ndim != 1:
        raise ValueError(f"labels must have one axis, but has shape {array.shape}")
    if array.dtype.kind not in "OUT" and not (array.dtype.kind == "f" and takes_nan):
        return _class_numbers(array), None
    entries = [-1 if _is_missing(label) else label for label in array.tolist()]
    if not any(isinstance(label, str) for label in entries):
        is_strict = not takes_nan and all(isinstance(label, numbers.Real) for label in array)
        return _class_numbers(array.tolist() if is_strict else entries), None
    if others := [label for label in entries if not isinstance(label, str) and label != -1]:
        raise ValueError(f"labels mixes names with {others[0]!r}; give all classes as one or other")
    names = sorted(set(entries) - {-1})
    places = {name: place for place, name in enumerate(names)}
    return np.array([places.get(label, -1) for label in entries], np.int64), np.array(names)
