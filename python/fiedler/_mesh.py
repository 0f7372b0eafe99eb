"""Shapes: surfaces, volumes and scans with their Laplace-Beltrami operator, and their files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _convert, _core
from ._convert import Floats, Integers
from ._data import read_options
from ._graph import convert_graph_or_matrix
from ._runtime import warn

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Repairs:
    """What was mended in a `Mesh`. Each is a count.

    Attributes
    ----------
    unused_vertices : int
        In no face, or strays of a cloud. They take no part.
    merged_vertices : int
        Along a seam, or repeated in a cloud. They get the results of their first copy.
    empty_faces, repeated_faces : int
        They were left out.
    slivers : int
        Flat elements, which were thickened or joined to a neighbour.
    non_manifold_edges : int
        Edges with more than two faces.
    flipped_edges : int
        On the way to the intrinsic Delaunay triangulation. They are no flaw of the input.
    """

    unused_vertices: int
    merged_vertices: int
    empty_faces: int
    repeated_faces: int
    slivers: int
    non_manifold_edges: int
    flipped_edges: int


def vertex_numbers(values: ArrayLike, name: str) -> Integers:
    """A flat array of int64. Whole numbers may be stored as reals."""
    array = np.asarray(values)
    if array.dtype.kind == "f":
        is_whole = (array == np.round(array)) & (np.abs(array) < 2**62)
        if not is_whole.all():
            raise _convert.refusal(
                f"each entry of {name}", "a whole number", array[~is_whole][0].item()
            )
    elif array.dtype.kind not in "iu":
        raise ValueError(f"{name} must hold the numbers of vertices, but holds {array.dtype}")
    return np.ascontiguousarray(array.reshape(-1), np.int64)


def _corners_and_starts(faces: Any) -> tuple[Integers, Integers]:
    if faces is None or (hasattr(faces, "__len__") and len(faces) == 0):
        return np.empty(0, np.int64), np.zeros(1, np.int64)
    if len(getattr(faces, "shape", ())) == 2:
        count, width = faces.shape
        if width < 3:
            raise ValueError(f"faces has {width} columns; a face must have at least 3 corners")
        return vertex_numbers(faces, "faces"), width * np.arange(count + 1)
    try:
        starts = np.cumsum([0, *map(len, faces)])
    except TypeError as error:
        raise _convert.refusal("faces", "a list of corners for each face", faces) from error
    return vertex_numbers([corner for face in faces for corner in face], "faces"), starts


def _mesh_options(mass: str, mend: bool, weld: bool) -> dict[str, Any]:
    return {
        "mass": _convert.text(mass, "mass"),
        "mend": _convert.flag(mend, "mend"),
        "weld": _convert.flag(weld, "weld"),
    }


def _frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class Mesh:
    """A shape, with the stiffness K and the mass M of its Laplace-Beltrami operator ``M^-1 K``.

    `eigs`, `solve`, `filter`, `cluster`, `embed`, `propagate`, `geodesics` and `signature` take
    it, and give a row for each vertex. It pickles.

    Parameters
    ----------
    vertices : array_like, shape (n, 3) or (n, 2)
        In any unit of length.
    faces : array_like of int, shape (m, corners), or a list of lists, optional
        Triangles, polygons or tetrahedra, with vertices counted from 0, in either orientation.
        Without faces, the vertices are a scan of a surface.
    kind : {"auto", "polygons", "tetrahedra"}
        What faces of four corners are. By default it is judged by how they fit together.
    mass : {"lumped", "full", "voronoi"}
        The first and the last are diagonal: a third of each triangle at a vertex, or the area that
        is nearest to it. A cloud always has the second of those.
    mend : bool, default True
        Leave out empty and repeated faces, thicken slivers, and flip edges until no weight is
        negative. The surface itself does not change. Without it the faces are taken as they are.
    weld : bool, default True
        Let mending join boundary edges that coincide, as along a texture's seams. Turn it off to
        keep a slit.

    Warns
    -----
    FiedlerWarning
        If the input had flaws. `repairs` counts them.

    Examples
    --------
    >>> corners = [[0, 0], [2, 0], [2, 1], [0, 1]]
    >>> rectangle = fiedler.Mesh(corners, [[0, 1, 2, 3]], mass="voronoi")
    >>> rectangle.mass.diagonal()
    array([0.5, 0.5, 0.5, 0.5])
    >>> fiedler.eigs(rectangle, 3).values.round(6)
    array([0., 1., 4.])
    """

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike | Sequence[Sequence[int]] | None = None,
        *,
        kind: str = "auto",
        mass: str = "lumped",
        mend: bool = True,
        weld: bool = True,
    ) -> None:
        self._options = _mesh_options(mass, mend, weld)
        self._native = _core.mesh(
            _convert.columns(vertices, "vertices"),
            *_corners_and_starts(faces),
            _convert.text(kind, "kind"),
            self._options,
        )
        warn(self.warnings)

    def __repr__(self) -> str:
        return f"Mesh(n={self.n}, kind={self.kind!r}, components={self.components})"

    def __getstate__(self) -> tuple[Any, ...]:
        kind = "tetrahedra" if self.kind == "volume" else "polygons"
        return self._native.vertices(), *self._native.faces(), kind, self._options

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._native = _core.mesh(*state)
        self._options = state[-1]

    @property
    def n(self) -> int:
        """The number of vertices."""
        return self._native.n()

    @property
    def kind(self) -> str:
        """One of ``"surface"``, ``"volume"`` and ``"cloud"``."""
        return self._native.kind()

    @cached_property
    def vertices(self) -> Floats:
        """As they were given, read-only."""
        return _frozen(self._native.vertices())

    @cached_property
    def faces(self) -> Integers | list[Integers] | None:
        """As they were given: one array if all have as many corners, and None for a cloud."""
        corners, starts = map(_frozen, self._native.faces())
        if len(starts) == 1:
            return None
        sizes = np.diff(starts)
        if (sizes == sizes[0]).all():
            return corners.reshape(len(sizes), sizes[0])
        return np.split(corners, starts[1:-1])

    @property
    def stiffness(self) -> "csr_array":
        """A copy of the positive semidefinite K. Unused and merged vertices have zero rows."""
        return _convert.to_scipy(self._native.stiffness("neumann"))

    @property
    def mass(self) -> "csr_array":
        """A copy of M, whose entries add up to the area or the volume."""
        return _convert.to_scipy(self._native.mass("neumann"))

    def matrices(self, boundary: str = "neumann") -> tuple["csr_array", "csr_array"]:
        """K and M as the tasks use them. The rows of a ``"dirichlet"`` boundary are zero."""
        condition = _convert.text(boundary, "boundary")
        stiffness, mass = self._native.stiffness(condition), self._native.mass(condition)
        return _convert.to_scipy(stiffness), _convert.to_scipy(mass)

    @property
    def boundary(self) -> Integers:
        """The vertices on the boundary, ascending."""
        return self._native.boundary()

    @property
    def components(self) -> int:
        """The number of connected parts."""
        return self._native.components()

    @property
    def repairs(self) -> Repairs:
        """What was mended."""
        return Repairs(**self._native.repairs())

    @property
    def warnings(self) -> tuple[str, ...]:
        """The flaws of the input, in words."""
        return self._native.warnings()

    @cached_property
    def _geodesic_solver(self) -> _core.GeodesicSolver:
        return _core.geodesic_solver(self._native)


def checked_mesh(mesh: object) -> Mesh:
    """Refuses anything but a mesh."""
    if not isinstance(mesh, Mesh):
        raise _convert.refusal("mesh", "a fiedler.Mesh(vertices, faces)", mesh)
    return mesh


def convert_subject(subject: Any) -> _core.Graph | _core.Mesh | _core.Sparse:
    """A graph, a mesh or a symmetric matrix, as the extension takes it."""
    if isinstance(subject, Mesh):
        return subject._native
    return convert_graph_or_matrix(subject, "a square symmetric matrix")


def convert_boundary(subject: object, boundary: str) -> str:
    """Refuses a condition for what has no boundary."""
    if _convert.text(boundary, "boundary") != "neumann" and not isinstance(subject, Mesh):
        raise ValueError(f"boundary is {boundary!r}, but only a mesh has one")
    return boundary


def read_mesh(
    path: str | PathLike[str],
    *,
    mass: str = "lumped",
    mend: bool = True,
    weld: bool = True,
    columns: Sequence[str | int] | None = None,
) -> Mesh:
    """Read a PLY, OBJ, OFF, STL or Gmsh file. One without faces, or a table, gives a cloud.

    Parameters
    ----------
    path : str or path-like
        The format is found from the content. The equal corners of an STL file become one vertex.
    mass, mend, weld
        As in `Mesh`.
    columns : list of str or int, optional
        The coordinates, as in `read_points`.

    Returns
    -------
    Mesh

    Raises
    ------
    ValueError
        If the file is missing or broken.

    Warns
    -----
    FiedlerWarning
        For all that was passed over or mended.
    """
    mesh = Mesh.__new__(Mesh)
    mesh._options = _mesh_options(mass, mend, weld)
    options = read_options("mesh", columns, None, None, None, 0, None)
    mesh._native, messages = _core.read_mesh(path, options, mesh._options)
    warn(messages + mesh.warnings)
    return mesh


def write_mesh(mesh: Mesh, path: str | PathLike[str], values: ArrayLike | None = None) -> None:
    """Write a PLY file, with values and their colours for MeshLab or ParaView.

    Parameters
    ----------
    mesh : Mesh
        Of a volume, the faces of its boundary are written.
    path : str or path-like
        It ends in ``.ply``. The file appears whole or not at all.
    values : array_like, shape (n,) or (n, m), optional
        Each column becomes a property of the vertices, and the first one also their colours.
        Integers of shape (n,) are labels.
    """
    native = checked_mesh(mesh)._native
    table = np.empty((mesh.n, 0)) if values is None else _convert.columns(values, "values")
    are_labels = np.ndim(values) == 1 and np.asarray(values).dtype.kind in "biu"  # type: ignore[arg-type]
    _core.write_mesh(native, path, table, are_labels)
