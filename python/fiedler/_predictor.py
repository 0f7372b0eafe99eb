"""Placing new points among those of a fit."""

from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from . import _convert, _core
from ._convert import Floats, Integers, MatrixLike
from ._graph import Graph
from ._mesh import Mesh
from ._pickling import from_bytes, to_bytes


def named(places: Integers, classes: NDArray[Any]) -> NDArray[Any]:
    """The class at each place. The place -1 gives -1 among numbers, and None among names."""
    if places.min() >= 0:
        return classes[places]
    none = np.array([-1 if classes.dtype.kind == "i" else None])
    return np.concatenate([classes.astype(none.dtype), none])[places]


class Predictor:
    """Places new points by their nearest neighbours among those of a fit. It pickles.

    It comes from `load`, or as the `model` of a result of `cluster`, `embed` or `propagate` on raw
    data. A point of the fit gets its own result again.

    Attributes
    ----------
    classes : ndarray or None
        The classes of `propagate`.
    warnings : tuple of str
        Always empty.
    """

    warnings: tuple[str, ...] = ()

    def __init__(self, native: _core.Predictor, classes: NDArray[Any] | None = None) -> None:
        self._native = native
        if classes is None and native.classes:
            classes = np.array(native.classes).astype(np.int64 if native.numbered_classes else str)
        self.classes = classes

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (to_bytes(self.save), self.classes)

    def predict(self, points: MatrixLike) -> NDArray[Any]:
        """The cluster or the class with the most weight among each point's neighbours.

        Parameters
        ----------
        points : array_like, data frame or sparse matrix, shape (m, d)
            If the fit had named columns, those of a data frame are found by their names.

        Returns
        -------
        ndarray, shape (m,)
        """
        places = self._native.predict(self._rows(points))
        return places if self.classes is None else named(places, self.classes)

    def transform(self, points: MatrixLike) -> Floats:
        """Each point's coordinates in the embedding, by the Nyström extension.

        Parameters
        ----------
        points : array_like, data frame or sparse matrix, shape (m, d)
            As in `predict`.

        Returns
        -------
        ndarray, shape (m, dimensions)
        """
        return self._native.transform(self._rows(points))

    def save(self, path: str | PathLike[str]) -> None:
        """Write an NPZ file, for `load` or ``fiedler predict``.

        Classes that are not whole numbers are saved as text.
        """
        self._native.save(path)

    def _rows(self, points: Any) -> _convert.Rows:
        fitted, given = self._native.columns, _convert.column_names(points)
        if fitted and given and list(given) != fitted:
            if missing := [name for name in fitted if name not in given]:
                raise ValueError(f"points lacks the column {missing[0]!r}, which the fit had")
            points = points[fitted]
        return _convert.points(points, "points")


def _unpickle(content: bytes, classes: NDArray[Any] | None) -> Predictor:
    return Predictor(from_bytes(content), classes)


def label_model(
    graph: Graph | Mesh, places: Integers, classes: NDArray[Any] | None = None
) -> Predictor | None:
    """None unless the graph has points behind it."""
    if isinstance(graph, Mesh) or graph._picked is None:
        return None
    native = _core.label_predictor(graph._picked, places)
    native.columns = graph._columns
    if classes is not None:
        native.classes = [str(name) for name in classes.tolist()]
        native.numbered_classes = classes.dtype.kind == "i"
    return Predictor(native, classes)


def embedding_model(graph: Graph | Mesh, coordinates: Floats, values: Floats) -> Predictor | None:
    """None unless the graph has points behind it."""
    if isinstance(graph, Mesh) or graph._picked is None:
        return None
    native = _core.embedding_predictor(graph._picked, coordinates, values[:, np.newaxis])
    native.columns = graph._columns
    return Predictor(native)


class Fitted:
    """What the results of `cluster`, `embed` and `propagate` have beside their plain fields."""

    __slots__ = ("_graph", "_model")

    @property
    def graph(self) -> Graph | Mesh | None:
        """The graph or mesh that was used. A pickle keeps it only if `auto_graph` picked it."""
        return getattr(self, "_graph", None)

    @property
    def model(self) -> Predictor | None:
        """What places new points, if the input was points."""
        return getattr(self, "_model", None)

    def save(self, path: str | PathLike[str]) -> None:
        """Write `model` to a file, which `load` opens as a `Predictor`."""
        self._needed_model().save(path)

    def _attach(self, graph: Graph | Mesh | None, model: Predictor | None) -> Self:
        object.__setattr__(self, "_graph", graph)
        object.__setattr__(self, "_model", model)
        return self

    def __getstate__(self) -> dict[str, Any]:
        if self.model is None:
            return vars(self)
        return {**vars(self), "graph": self.graph, "model": self.model}

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = dict(state)
        self._attach(fields.pop("graph", None), fields.pop("model", None))
        vars(self).update(fields)

    def _needed_model(self) -> Predictor:
        if self.model is None:
            raise ValueError(
                "this result came from a graph or a mesh, so it cannot place new points; pass the "
                "points themselves, or fiedler.auto_graph(points)"
            )
        return self.model
