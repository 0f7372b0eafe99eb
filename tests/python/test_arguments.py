"""Which arguments are taken, in what layouts, and how the others are refused."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

import fiedler
from dense_reference import normal

# Whole numbers, which every type below holds exactly.
TABLE = np.random.default_rng(0).integers(0, 9, size=(60, 3)).astype(float)


def read_only(array):
    copy = array.copy()
    copy.flags.writeable = False
    return copy


def field_of_packed_records(array):
    records = np.zeros(array.shape, dtype=[("flag", "i1"), ("value", "f8")])
    records["value"] = array
    return records["value"]


LAYOUTS = {
    "list": np.ndarray.tolist,
    "int64": lambda array: array.astype(np.int64),
    "uint8": lambda array: array.astype(np.uint8),
    "float32": lambda array: array.astype(np.float32),
    "object": lambda array: array.astype(object),
    "big-endian": lambda array: array.astype(">f8"),
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "strided": lambda array: np.stack([array, -array], axis=-1)[..., 0],
    "reversed": lambda array: np.flip(np.flip(array).copy()),
    "unaligned": field_of_packed_records,
    "nothing masked": np.ma.masked_invalid,
}


@pytest.fixture(scope="module")
def graph():
    return fiedler.KernelGraph(TABLE, sigma=4.0)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("array", [TABLE, TABLE[:, 0].copy()], ids=["matrix", "vector"])
def test_layout_and_type_do_not_change_the_result(layout, array):
    expected = fiedler.KernelGraph(array, sigma=4.0).apply(array)
    assert_array_equal(fiedler.KernelGraph(layout(array), sigma=4.0).apply(layout(array)), expected)


@pytest.mark.parametrize("layout", ["uint8", "float32", "big-endian"])
@pytest.mark.parametrize("order", "CF")
def test_a_large_array_of_another_type_is_converted_whole(layout, order):
    x = np.random.default_rng(0).integers(0, 256, size=(3, 1_500_001)).astype(float, order=order)
    triangle = fiedler.SparseGraph(1 - np.eye(3))
    assert_array_equal(triangle.apply(LAYOUTS[layout](x)), x.sum(axis=0) - x)


@pytest.mark.parametrize("repeated", [TABLE[:1], TABLE[:, :1]], ids=["row", "column"])
def test_broadcast_arrays_are_read_as_their_values(graph, repeated):
    x = np.broadcast_to(repeated, TABLE.shape)
    assert_array_equal(graph.apply(x), graph.apply(x.copy()))


@pytest.mark.parametrize("index", [np.s_[:20_000], np.s_[::2, 1], np.s_[::2, ::2]])
def test_numpy_copies_neither_input_nor_result(index):
    sums = fiedler.KernelSum(normal(20_000))
    x = normal(40_000, 4)[index]
    tracemalloc.start()
    try:
        result = sums.apply(x)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < x.nbytes / 4
    assert result.flags.writeable


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (TABLE + 0j, "real numbers, but holds complex"),
        (TABLE.astype(str), "real numbers, but holds text"),
        ([[1, 2], [3]], "rows of equal length"),
        ([[1, None]], "real number, but is None"),
        (np.ma.masked_less(TABLE, 1), "masked"),
        (np.zeros((60, 2, 2)), r"shape \(60, 2, 2\)"),
        (1.0, r"shape \(\)"),
        (scipy.sparse.eye(60), "real number"),
    ],
    ids=["complex", "text", "ragged", "none", "masked", "three axes", "scalar", "sparse"],
)
def test_what_is_no_table_of_real_numbers_is_refused(graph, array, message):
    with pytest.raises(ValueError, match=f"points.*{message}"):
        fiedler.KernelGraph(array)
    with pytest.raises(ValueError, match=f"x.*{message}"):
        graph.apply(array)


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_refused_with_its_row(graph, value):
    array = TABLE.copy()
    array[17, 1] = value
    for take in (fiedler.KernelGraph, fiedler.KernelSum, graph.apply):
        with pytest.raises(ValueError, match="row 17"):
            take(array)


@pytest.mark.parametrize("planned", [fiedler.KernelSum, fiedler.KernelGraph])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": 0}, "sigma"),
        ({"sigma": -1.0}, "sigma"),
        ({"sigma": "wide"}, "sigma must be a real number"),
        ({"tol": 1e-17}, "1e-14"),
        ({"kernel": "cubic"}, "gaussian"),
        ({"method": "fast"}, "boxes"),
        ({"method": None}, "method must be a string"),
        ({"windows": [[0, 9]]}, "a column of window 0"),
        ({"windows": [0, 1]}, "lists of column numbers"),
        ({"windows": []}, "at least one window"),
        ({"nfft": {"bandwidth": 16}}, "NfftParameters"),
        ({"nfft": fiedler.NfftParameters(cutoff=2.5)}, "cutoff must be an integer"),
    ],
    ids=str,
)
def test_a_bad_option_of_a_plan_is_refused(planned, options, message):
    with pytest.raises(ValueError, match=message):
        planned(TABLE, **options)


@pytest.mark.parametrize("task", [fiedler.eigs, fiedler.cluster])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "between 1 and 60"),
        ({"k": 61}, "between 1 and 60"),
        ({"k": 2.5}, "k must be an integer"),
        ({"k": 2**70}, "k must be at most"),
        ({"k": 2, "seed": -1}, "seed must be at least 0"),
        ({"k": 2, "tol": 1e-17}, "1e-14"),
        ({"k": 2, "laplacian": "signless"}, "random-walk"),
    ],
    ids=str,
)
def test_a_bad_option_of_a_task_is_refused(graph, task, options, message):
    with pytest.raises(ValueError, match=message):
        task(graph, **options)


def test_numpy_scalars_serve_as_options():
    graph = fiedler.KernelGraph(TABLE, sigma=np.float32(4))
    assert fiedler.eigs(graph, np.int32(3), seed=np.uint8(1)).values.shape == (3,)


def test_sizes_that_do_not_fit_are_refused(graph):
    with pytest.raises(ValueError, match="point"):
        fiedler.KernelGraph(np.empty((0, 3)))
    with pytest.raises(ValueError, match="60"):
        graph.apply(np.ones(59))
    with pytest.raises(ValueError, match="targets"):
        fiedler.KernelSum(TABLE, TABLE[:, :2])


def test_points_in_place_of_a_graph_are_refused_with_a_hint():
    with pytest.raises(ValueError, match=r"KernelGraph\(points\)"):
        fiedler.eigs(TABLE, 2)
