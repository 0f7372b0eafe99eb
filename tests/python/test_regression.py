"""Kernel ridge regression against dense solves, with residuals from the exact kernel."""

import runpy
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.distance import cdist
from sklearn.kernel_ridge import KernelRidge

import fiedler
from dense_reference import relative_error

ROOT = Path(__file__).parents[2]
KERNELS = {
    "gaussian": lambda r, s: np.exp(-((r / s) ** 2)),
    "laplacian": lambda r, s: np.exp(-r / s),
    "multiquadric": np.hypot,
    "inverse-multiquadric": lambda r, s: 1 / np.hypot(r, s),
    "matern32": lambda r, s: (1 + 3**0.5 * r / s) * np.exp(-(3**0.5) * r / s),
    "matern52": lambda r, s: (
        (1 + 5**0.5 * r / s + 5 / 3 * (r / s) ** 2) * np.exp(-(5**0.5) * r / s)
    ),
}
SOLVERS = ["dense", "low-rank", "sparse", "plain"]


def problem(n, dimensions, seed=0):
    random = np.random.default_rng(seed)
    points = random.normal(size=(n, dimensions))
    return points, np.sin(points.sum(axis=1)) + 0.1 * random.normal(size=n)


def kernel_matrix(model, targets):
    windows = model.windows or [range(model.points.shape[1])]
    distances = (cdist(targets[:, list(w)], model.points[:, list(w)]) for w in windows)
    return sum(KERNELS[model.kernel](r, model.sigma) for r in distances) / len(windows)


def true_residual(model, values, rows=slice(None)):
    a = model.coefficients
    misfit = (values - model.ridge * a)[rows] - kernel_matrix(model, model.points[rows]) @ a
    return np.linalg.norm(misfit) / np.linalg.norm(values[rows])


@pytest.mark.parametrize("solver", ["dense", "low-rank", "sparse"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_keeps_the_true_residual(kernel, solver):
    points, values = problem(900, 2)
    if (kernel, solver) == ("multiquadric", "sparse"):
        with pytest.raises(ValueError, match="positive definite"):
            fiedler.regress(points, values, kernel, solver=solver)
        return
    model = fiedler.regress(points, values, kernel, 0.8, ridge=1e-2, solver=solver)
    assert (model.converged, model.solver) == (True, solver)
    assert true_residual(model, values) <= 1e-8


@pytest.mark.parametrize(
    ("dimensions", "windows"), [(1, None), (3, None), (12, None), (6, [[0, 1], [2], [3, 4, 5]])]
)
def test_any_dimension_and_windows(dimensions, windows):
    points, values = problem(1500, dimensions)
    model = fiedler.regress(points, values, ridge=0.1, windows=windows, solver="low-rank")
    assert model.sigma == fiedler.KernelGraph(points, windows=windows).sigma
    assert true_residual(model, values) <= 1e-8
    targets = problem(50, dimensions, seed=1)[0]
    expected = kernel_matrix(model, targets) @ model.coefficients
    np.testing.assert_allclose(model.predict(targets), expected, atol=1e-8)


@pytest.mark.parametrize("solver", SOLVERS)
def test_weights_and_outputs_agree_with_scikit_learn(solver):
    points, values = problem(700, 3)
    values = np.column_stack([values, 1e6 * points[:, 0], np.zeros(700)])
    weights = np.random.default_rng(1).choice([0, 0.2, 1, 7], 700)
    model = fiedler.regress(points, values, sigma=2, ridge=0.3, weights=weights, solver=solver)
    peer = KernelRidge(alpha=0.3, kernel="rbf", gamma=1 / 4).fit(points, values, weights)
    scales = [1, 1e6, 1]
    np.testing.assert_allclose(model.coefficients / scales, peer.dual_coef_ / scales, atol=1e-5)
    errors = model.predict(points + 0.1) - peer.predict(points + 0.1)
    np.testing.assert_allclose(errors / scales, 0, atol=1e-6)


@pytest.mark.parametrize(
    ("kernel", "solver"),
    [("gaussian", solver) for solver in SOLVERS]
    + [("multiquadric", "dense"), ("multiquadric", "low-rank")],
)
def test_the_intercept_solves_the_bordered_system(kernel, solver):
    points, values = problem(600, 2)
    weights = np.random.default_rng(1).uniform(0.5, 2, 600)
    options = {"intercept": True, "weights": weights, "solver": solver}
    model = fiedler.regress(points, values + 1e4, kernel, 1.0, 0.5, 1e-10, **options)
    bordered = np.ones((601, 601))
    bordered[:600, :600] = kernel_matrix(model, points) + np.diag(0.5 / weights)
    bordered[600, 600] = 0
    expected = np.linalg.solve(bordered, np.append(values, 0))
    np.testing.assert_allclose(model.coefficients, expected[:600], atol=1e-6)
    assert model.intercept - 1e4 == pytest.approx(expected[600], abs=1e-6)


@pytest.mark.parametrize("ridge", [1.0, 1e-3, 1e-5])
def test_iterations_stay_low_and_the_residual_true_as_the_ridge_shrinks(ridge):
    points, values = problem(4000, 3)
    model = fiedler.regress(points, values, sigma=2.5, ridge=ridge, method="boxes")
    assert model.iterations <= 60
    assert true_residual(model, values) <= min(1e-8, 1.5 * model.residual)


def test_a_narrow_kernel_gets_the_sparse_preconditioner():
    points, values = problem(12_000, 2)
    model = fiedler.regress(points, values, sigma=0.05, ridge=1e-3)
    assert model.solver == "sparse"
    assert model.iterations <= 100
    assert true_residual(model, values, slice(500)) <= 2e-8


def test_fifty_thousand_points_need_a_small_part_of_their_dense_matrix():
    program = (
        "import fiedler, pathlib; points = fiedler.generate('spiral', 50_000).points;"
        "fiedler.regress(points, points[:, 0], sigma=2.5);"
        "print(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])"
    )
    kilobytes = int(subprocess.check_output([sys.executable, "-c", program]))
    assert 1e3 * kilobytes < 8 * 50_000**2 / 40


def test_fifty_thousand_points_fit_and_predict():
    points, values = problem(50_000, 3)
    model = fiedler.regress(points, values, sigma=2.5, ridge=1e-2)
    assert model.converged
    assert true_residual(model, values, slice(200)) <= 2e-8
    targets = np.vstack([[[1e3, 0, 0]], 1.5 * problem(20_000, 3, seed=1)[0]])
    errors = model.predict(targets)[:200] - kernel_matrix(model, targets[:200]) @ model.coefficients
    assert np.sqrt(np.mean(errors**2)) <= 1e-8 * np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("solver", SOLVERS)
def test_degenerate_problems_have_their_closed_forms(solver):
    one = fiedler.regress([[1.0, 2.0]], [3.0], ridge=0.5, solver=solver)
    assert one.coefficients == pytest.approx([2.0])
    equal = fiedler.regress(np.ones((300, 2)), np.arange(300), ridge=2.0, solver=solver)
    assert equal.predict([[1, 1]]) == pytest.approx([np.arange(300).sum() / 302])
    flat = fiedler.regress(problem(40, 2)[0], np.full(40, 0.1), intercept=True, solver=solver)
    assert (flat.intercept, flat.residual, flat.coefficients.any()) == (0.1, 0, False)


@pytest.mark.parametrize("solver", ["dense", "low-rank", "sparse"])
def test_no_ridge_interpolates(solver):
    points, values = problem(400, 3)
    model = fiedler.regress(points, values, "laplacian", ridge=0, solver=solver)
    np.testing.assert_allclose(model.predict(points), values, atol=1e-6)


def test_smooth_values_are_interpolated_although_the_matrix_is_singular_to_rounding():
    points = problem(1500, 2)[0]
    values = np.sin(points[:, 0])
    model = fiedler.regress(points, values, ridge=0, tol=1e-6, solver="low-rank")
    assert model.iterations <= 200
    assert true_residual(model, values) <= 1e-6


def test_a_few_distinct_points_give_an_exact_preconditioner():
    points = np.tile([0.0, 1.0, 2.5], 3000)
    model = fiedler.regress(points, problem(9000, 1)[1], ridge=0.01)
    assert (model.rank, model.converged) == (3, True)
    assert model.iterations <= 6


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_the_values_does_not_matter(scale):
    points, values = problem(200, 2)
    expected = fiedler.regress(points, values).predict(points)
    found = fiedler.regress(points, scale * values).predict(points)
    np.testing.assert_allclose(found / scale, expected, atol=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_system_without_a_solution_says_so(solver):
    with pytest.warns(fiedler.FiedlerWarning, match="misses tol.*ridge"):
        model = fiedler.regress([0, 0, 1], [0, 1, 2], sigma=1, ridge=0, solver=solver)
    assert not model.converged
    assert np.isfinite(model.coefficients).all()


def test_a_fit_that_is_cut_short_reports_its_true_residual():
    points, values = problem(500, 2)
    with pytest.warns(fiedler.FiedlerWarning, match="max_iterations = 8"):
        model = fiedler.regress(points, values, solver="plain", max_iterations=8)
    assert not model.converged
    assert model.residual == pytest.approx(true_residual(model, values), rel=1e-4)


def test_the_seed_fixes_the_bits():
    points, values = problem(1500, 2)
    first, second = (fiedler.regress(points, values, solver="low-rank", seed=5) for _ in range(2))
    np.testing.assert_array_equal(first.coefficients, second.coefficients)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"values": [1, 2]}, "values has 2 rows"),
        ({"values": [1, np.nan, 2]}, "values: row 1"),
        ({"points": [0, 1, np.inf]}, "points: row 2"),
        ({"ridge": -1}, "ridge is -1"),
        ({"ridge": np.nan}, "ridge is nan"),
        ({"sigma": 0}, "sigma is 0"),
        ({"tol": 1e-17}, "tol is 1e-17"),
        ({"weights": [1, -1, 1]}, "weights: row 1"),
        ({"weights": [0, 0, 0]}, "all weights are zero"),
        ({"weights": [1, 1]}, "weights has 2 entries"),
        ({"weights": []}, "weights must have one entry for each point"),
        ({"windows": [[1]]}, "window"),
        ({"solver": "qr"}, "'low-rank'"),
        ({"solver": "dense", "method": "nfft"}, "takes no fast sums"),
        ({"intercept": "no"}, "True or False"),
        ({"max_iterations": 0}, "max_iterations is 0"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.regress(**{"points": [0, 1, 2], "values": [1, 2, 3]} | options)


def test_predict_checks_its_points():
    model = fiedler.regress(*problem(10, 2))
    with pytest.raises(ValueError, match="has 3 columns; it must have 2"):
        model.predict(np.zeros((4, 3)))


def test_the_example_draws_boundaries_that_classify(tmp_path):
    example = runpy.run_path(str(ROOT / "examples/decision_boundaries.py"))
    errors = example["draw_boundaries"](tmp_path / "picture.png", n=1500, side=120)
    assert max(errors.values()) < 0.05
    with Image.open(tmp_path / "picture.png") as picture:
        assert example["BOUNDARY"] in {colour for _, colour in picture.getcolors(1 << 20)}


@pytest.mark.parametrize("solver", ["dense", "low-rank", "sparse", "plain"])
def test_one_heavy_point_does_not_hide_the_others(solver):
    points, values = problem(300, 2)
    weights = np.r_[1e12, np.ones(299)]
    model = fiedler.regress(points, values, sigma=1.0, tol=1e-5, weights=weights, solver=solver)
    matrix = np.exp(-cdist(points, points, "sqeuclidean"))
    expected = matrix @ np.linalg.solve(matrix + np.diag(1 / weights), values)
    assert relative_error(model.predict(points), expected) < 2e-3


def test_rounding_excuses_no_residual_above_a_millionth():
    points, values = problem(300, 2)
    for ridge in np.geomspace(1e-13, 1e-6, 15):
        with warnings.catch_warnings(action="ignore"):
            model = fiedler.regress(points, values, sigma=3.0, ridge=ridge)
        assert model.converged == (model.residual <= 1e-6)


@pytest.mark.parametrize("gap", np.geomspace(1e-9, 1e-6, 7))
def test_a_residual_that_only_the_rounded_kernel_makes_small_is_not_trusted(gap):
    points, values = np.array([0, gap]), np.array([0.0, 1.0])
    with warnings.catch_warnings(action="ignore"):
        model = fiedler.regress(points, values, sigma=1.0, ridge=1e-13, tol=1e-6)
    a = model.coefficients
    fitted = a.sum() + np.expm1(-(gap**2)) * a[::-1] + 1e-13 * a
    assert np.linalg.norm(fitted - values) <= 2 * model.residual
