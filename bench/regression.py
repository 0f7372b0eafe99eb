"""The rows on kernel ridge regression. Run as a module, it fits once in a process of its own."""

import json
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np

import fiedler

from .report import Goal, print_figure, print_time, print_title
from .threads import thread_limits
from .timing import race, seconds, timed
from .worker import Outcome, peak_megabytes
from .workloads import Cloud, Floats, spiral


def _noisy_values(cloud: Cloud) -> Floats:
    noise = np.random.default_rng(0).normal(scale=0.1, size=len(cloud.points))
    return np.asarray(np.sin(cloud.points.sum(axis=1) / 2) + noise)


def _true_residual(cloud: Cloud, ridge: float, coefficients: Floats, rows: int = 400) -> float:
    """The relative residual in sampled rows, which are summed term by term."""
    values = _noisy_values(cloud)
    sample = np.random.default_rng(1).choice(len(values), rows, replace=False)
    axes = np.ascontiguousarray(cloud.points.T)
    misfit = (values - ridge * coefficients)[sample]
    for place, row in enumerate(sample):
        squares = sum((axis - axis[row]) ** 2 for axis in axes)
        misfit[place] -= np.sum(np.exp(squares / -(cloud.sigma**2)) * coefficients)
    return float(np.linalg.norm(misfit) / np.linalg.norm(values[sample]))


def _describe(cloud: Cloud, model: fiedler.Regression) -> str:
    residual = _true_residual(cloud, model.ridge, model.coefficients)
    solver = f"rank {model.rank}" if model.rank else model.solver
    missed = "" if model.converged else ", NOT CONVERGED"
    return f"true residual {residual:.1e}, {model.iterations} iterations, {solver}{missed}"


def _timed(fit: Callable[[], fiedler.Regression]) -> tuple[float, fiedler.Regression]:
    with warnings.catch_warnings(action="ignore", category=fiedler.FiedlerWarning):
        return timed(fit)


def _nystroem_peers(cloud: Cloud, ridge: float, own_time: float) -> None:
    from sklearn.kernel_approximation import Nystroem
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    values = _noisy_values(cloud)
    fit = partial(fiedler.regress, cloud.points, values, sigma=cloud.sigma, ridge=ridge)
    exact = values - ridge * fit(tol=1e-12).coefficients

    def accuracy(fitted: Floats) -> str:
        return f"fitted values off by {np.linalg.norm(fitted - exact) / np.linalg.norm(exact):.1e}"

    print_time("Fiedler, tol 1e-08", own_time, accuracy(fit().predict(cloud.points)))
    for components in (100, 300, 1000):
        features = Nystroem(gamma=cloud.sigma**-2, n_components=components, random_state=0)
        peer = make_pipeline(features, Ridge(ridge, fit_intercept=False))
        (peer_time,) = race([partial(peer.fit, cloud.points, values)], rounds=3)
        name = f"Nystroem with Ridge, {components}"
        print_time(name, peer_time, accuracy(peer.predict(cloud.points)))
        print_figure("    ratio", peer_time / own_time)


def ridge_row(n: int = 20_000, ridge: float = 1.0) -> None:
    from sklearn.kernel_ridge import KernelRidge  # kept out of the process that measures memory

    cloud, goal = spiral(n), Goal(30, 200)
    print_title(f"Ridge regression with set-up: {cloud}, ridge {ridge:g}")
    values = _noisy_values(cloud)
    peer = KernelRidge(alpha=ridge, kernel="rbf", gamma=1 / cloud.sigma**2)
    fit = partial(fiedler.regress, cloud.points, values, sigma=cloud.sigma, ridge=ridge)

    # The peer runs once, for a minute or two, which evens out noise by itself.
    peer_time = seconds(lambda: peer.fit(cloud.points, values))
    peer_residual = _true_residual(cloud, ridge, peer.dual_coef_)
    tolerances = [1e-8, max(peer_residual, 1e-14)]
    times = race([partial(fit, tol=tol) for tol in tolerances])
    for tol, own_time in zip(tolerances, times, strict=True):
        print_time(f"Fiedler, tol {tol:.0e}", own_time, _describe(cloud, fit(tol=tol)))
    print_time("scikit-learn", peer_time, f"true residual {peer_residual:.1e}", "KernelRidge")
    print_figure("scikit-learn / Fiedler", peer_time / times[0], goal)
    print_figure("    at the peer's residual as tol", peer_time / times[1], goal)
    _nystroem_peers(cloud, ridge, times[0])


def _fit_afresh(n: int, ridge: float) -> Outcome:
    cloud = spiral(n)
    fit = partial(
        fiedler.regress, cloud.points, _noisy_values(cloud), "gaussian", cloud.sigma, ridge
    )
    time, model = _timed(fit)
    peak = peak_megabytes()
    return Outcome(time, _describe(cloud, model), peak)


def ridge_memory_row(n: int = 1_000_000) -> None:
    print_title(f"Peak memory of the whole process: ridge regression, spiral, {n:,} points")
    for ridge in (1.0, 1e-3):
        output = subprocess.check_output(
            [sys.executable, "-m", __name__, str(n), str(ridge)], env=os.environ | thread_limits(1)
        )
        outcome = Outcome(**json.loads(output))
        print_time(f"ridge {ridge:g}", outcome.seconds, outcome.accuracy)
        print_figure("    peak", outcome.peak_megabytes, Goal(2000, at_most=True), "MB")


def ridge_iterations_row() -> None:
    print_title("Iterations against the ridge, tolerance 1e-08; 'plain' stops at 1,000")
    narrow = Cloud("crescent", fiedler.generate("crescent", 20_000).points, 0.2)
    for cloud in (spiral(20_000), narrow):
        print_title(f" {cloud}")
        fit = partial(fiedler.regress, cloud.points, _noisy_values(cloud), sigma=cloud.sigma)
        for ridge in (1.0, 1e-2, 1e-4, 1e-6):
            for solver in ("auto", "plain"):
                once = partial(fit, ridge=ridge, solver=solver, max_iterations=1000)
                time, model = _timed(once)
                print_time(f"ridge {ridge:g}, {solver}", time, _describe(cloud, model))


if __name__ == "__main__":
    print(json.dumps(asdict(_fit_afresh(int(sys.argv[1]), float(sys.argv[2])))))
