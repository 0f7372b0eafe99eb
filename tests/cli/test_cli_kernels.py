"""The flags that choose a kernel and its windows."""

import numpy as np
from scipy.spatial.distance import cdist


def test_windows_count_columns_from_one(fiedler):
    points = np.random.default_rng(0).normal(size=(200, 4))
    np.save("points.npy", points)
    weights = sum(np.exp(-cdist(points[:, w], points[:, w]) / 2) for w in ([0, 3], [1])) / 2
    expected = np.linalg.eigvalsh(np.diag(weights.sum(axis=1)) - weights)[:3]

    report = fiedler.json(
        "eigs points.npy -k 3 --kernel laplacian --sigma 2 --window 1,4 --window 2 "
        "--laplacian combinatorial"
    )
    assert report["kernel"] == "laplacian"
    np.testing.assert_allclose(report["values"], expected, atol=1e-6)


def test_a_window_outside_the_columns_is_refused(fiedler):
    np.save("points.npy", np.eye(4))
    assert "count from 1" in fiedler.refusal("eigs points.npy -k 2 --window 0,1")
    assert "between 1 and 4" in fiedler.refusal("eigs points.npy -k 2 --window 5")
    assert "1 to 3" in fiedler.refusal("eigs points.npy -k 2 --window 1,2,3,4")
