"""`gft` as users call it: inputs, options, arrays and files."""

import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import fiedler

N = 40
RANDOM = np.random.default_rng(0)
POINTS = RANDOM.normal(size=(N, 2))
ARCS = sparse.random(N, N, 0.1, random_state=0, format="csr")
SUBJECTS = {
    "neighbours": lambda: fiedler.knn_graph(POINTS, 4),
    "components": lambda: fiedler.SparseGraph(
        sparse.block_diag([ARCS + ARCS.T, [[0.0]], 1 - np.eye(3)])
    ),
    "directed": lambda: fiedler.SparseGraph(ARCS, directed=True),
    "kernel": lambda: fiedler.KernelGraph(POINTS, sigma=1.0, tol=1e-13),
}


def true_error(transform, matrix):
    identity = np.eye(transform.n)
    rebuilt = transform.inverse(transform.spectrum[:, None] * transform.forward(identity))
    return np.sum((matrix - rebuilt) ** 2) / np.sum(matrix**2)


@pytest.fixture(scope="module")
def transform():
    return fiedler.gft(SUBJECTS["components"]())


@pytest.mark.parametrize("name", SUBJECTS)
@pytest.mark.parametrize("kind", ["combinatorial", "normalized", "random-walk"])
def test_the_error_is_the_true_one(name, kind):
    graph = SUBJECTS[name]()
    transform = fiedler.gft(graph, laplacian=kind)
    symmetric = name != "directed" and kind != "random-walk"
    assert transform.method == ("rotations" if symmetric else "shears")
    assert transform.factors == round(graph.n * np.log2(graph.n))
    assert np.all(np.diff(transform.spectrum) >= 0)
    matrix = graph.laplacian(kind) @ np.eye(graph.n)
    assert transform.error == pytest.approx(true_error(transform, matrix), rel=1e-6)
    assert transform.condition == pytest.approx(
        np.linalg.cond(transform.inverse(np.eye(graph.n))), rel=0.01
    )
    if symmetric:
        null = transform.inverse(np.eye(graph.n))[:, transform.spectrum == 0]
        assert null.shape[1] == graph.components
        np.testing.assert_allclose(matrix @ null, 0, atol=1e-11)


@pytest.mark.parametrize("scale", [1e-150, 1.0, 1e150])
@pytest.mark.parametrize("symmetric", [False, True])
def test_any_square_matrix_works_at_any_scale(scale, symmetric):
    matrix = np.random.default_rng(1).normal(size=(12, 12))
    matrix = matrix + matrix.T if symmetric else matrix
    transform = fiedler.gft(scale * matrix, factors=30)
    assert transform.factors == 30
    assert transform.error == pytest.approx(true_error(transform, scale * matrix), rel=1e-6)


def test_a_target_error_is_reached_or_reported():
    graph = SUBJECTS["neighbours"]()
    reached = fiedler.gft(graph, error=1e-10)
    assert reached.converged
    assert 1e-12 < true_error(reached, graph.laplacian("combinatorial") @ np.eye(N)) <= 1.001e-10
    with pytest.warns(fiedler.FiedlerWarning, match="did not reach the error 1e-10.*budget"):
        assert not fiedler.gft(graph, 0.5, error=1e-10).converged


@pytest.mark.parametrize("shape", [(), (1,), (0,), (37,)])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_round_trip_is_exact_to_rounding(transform, shape, order, dtype):
    x = np.random.default_rng(2).normal(size=(transform.n, *shape)).astype(dtype, order=order)
    back = transform.inverse(transform.forward(x))
    np.testing.assert_allclose(back, x, atol=50 * np.finfo(dtype).eps, strict=True)


def test_any_array_gives_the_same_coefficients(transform):
    x = np.arange(transform.n * 6).reshape(-1, 6)
    expected = transform.forward(x.astype(float))
    np.testing.assert_array_equal(transform.forward(x.tolist()), expected)
    np.testing.assert_array_equal(
        transform.forward(x[::-1].astype(float)[::-1, ::-2]), expected[:, ::-2]
    )
    repeated = np.broadcast_to(x[:, :1].astype(float), (transform.n, 3))
    np.testing.assert_array_equal(transform.forward(repeated), expected[:, [0, 0, 0]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha is -1"),
        ({"alpha": 1e15}, "there may be at most"),
        ({"alpha": 1, "factors": 3}, "both given"),
        ({"factors": -1}, "factors is -1"),
        ({"error": 0}, "error is 0"),
        ({"spectrum": [1, 2]}, "it must have 40"),
        ({"quick": True, "sweeps": 2}, "quick skips"),
        ({"method": "rotations"}, "not symmetric.*shears"),
        ({"score": "best"}, "must be one of"),
        ({"max_condition": 0.5}, "max_condition is 0.5"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.gft(SUBJECTS["directed"](), **options)


def test_bad_signals_are_refused(transform):
    with pytest.raises(ValueError, match=f"x has 3 rows; it must have {transform.n}"):
        transform.forward(np.ones(3))
    with pytest.raises(ValueError, match="c: row 2, column 0"):
        transform.inverse(np.where(np.arange(transform.n) == 2, np.nan, 1).astype(np.float32))


@pytest.mark.parametrize("name", ["components", "directed"])
@pytest.mark.parametrize("alpha", [0, 1])
def test_a_transform_survives_saving_and_pickling(name, alpha, tmp_path):
    graph = SUBJECTS[name]()
    graph.nodes = tuple(f"nœud {i}" for i in range(graph.n))
    built = fiedler.gft(graph, alpha)
    built.save(tmp_path / "transform")
    for copy in (fiedler.load(tmp_path / "transform"), pickle.loads(pickle.dumps(built))):
        np.testing.assert_equal(vars(copy) | {"_native": 0}, vars(built) | {"_native": 0})
        assert copy.nodes == graph.nodes
        np.testing.assert_array_equal(copy.forward(np.eye(graph.n)), built.forward(np.eye(graph.n)))


def test_a_cut_or_damaged_file_is_refused_or_unharmed(transform, tmp_path):
    transform.save(path := tmp_path / "transform.npz")
    content = path.read_bytes()
    for place in range(0, len(content), 61):
        path.write_bytes(content[:place])
        with pytest.raises(ValueError, match=r"transform\.npz"):
            fiedler.load(path)
        path.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        try:
            loaded = fiedler.load(path)
        except ValueError:
            continue
        np.testing.assert_array_equal(
            loaded.forward(np.eye(loaded.n)), transform.forward(np.eye(loaded.n))
        )


def rewrite(path, name, change, with_checksum):
    with np.load(path) as saved:
        members = dict(saved)
    members[name] = change(members[name])
    if with_checksum:
        order = ["kinds", "first", "second", "mirror_sets", "a", "b", "spectrum", "mirror_normals"]
        members["checksum"] = zlib.crc32(
            b"".join(members[key].tobytes() for key in [*order, "error", "condition"])
        )
    np.savez(path, **members)


@pytest.mark.parametrize(
    ("name", "change", "with_checksum", "message"),
    [
        ("spectrum", lambda values: values + 1e-9, False, "altered"),
        ("version", lambda version: version + 1, False, "newer Fiedler"),
        ("method", lambda _: "shears", False, "not one of shears"),
        ("first", lambda rows: rows + 1000, True, "factor 0"),
        ("a", lambda values: 2 * values, True, "factor 0"),
        ("b", lambda values: values[1:], True, "lists of factors"),
        ("mirror_normals", lambda values: 2 * values, True, "neither length"),
    ],
)
def test_an_altered_file_is_refused(transform, tmp_path, name, change, with_checksum, message):
    transform.save(path := tmp_path / "transform.npz")
    rewrite(path, name, change, with_checksum)
    with pytest.raises(ValueError, match=message):
        fiedler.load(path)


def test_a_file_of_version_1_still_opens():
    # The path on three nodes, built to rounding.
    transform = fiedler.load(Path(__file__).parents[1] / "data/fourier-transform-version-1.npz")
    np.testing.assert_allclose(transform.spectrum, [0, 1, 3], atol=1e-9)
    expected = np.array([[1, 1, 1], [1, 0, 1], [1, 2, 1]]) / np.sqrt([[3], [2], [6]])
    np.testing.assert_allclose(abs(transform.forward(np.eye(3))), expected, atol=1e-9)
    assert transform.nodes == ("a", "b", "c")
