"""One product with the anova kernel of an image, against the same sums through FINUFFT."""

from collections.abc import Callable
from functools import partial

import numpy as np
from skimage import data, transform

import fiedler

from .contest import Contender, measure
from .peers.finufft_sum import FinufftSettings, FinufftSum, best_finufft
from .report import Goal, print_figure, print_time, print_title
from .timing import race
from .workloads import Cloud, Floats, probe

SIDE = 1001
RADIUS = 3
SIGMA = 30.0
TOLERANCE = 1e-5

# Windows of one size span the same cube. So the peer's settings are searched once for each size, on
# this many points from all its windows, and its error is then measured on the whole product.
SEARCHED_POINTS = 250_000


def anova_row() -> None:
    print_title(f"One anova product: {SIDE} x {SIDE}, 17 windows, tolerance {TOLERANCE:.0e}")
    clean = transform.resize(1.0 * data.camera(), (SIDE, SIDE))
    floats = np.random.default_rng(0).normal(clean, 17.8).clip(0, 255)
    for name, image in (("8-bit", np.rint(floats)), ("float", floats)):
        kernel = fiedler.AnovaKernel(image, SIGMA, RADIUS, TOLERANCE)
        patches = np.lib.stride_tricks.sliding_window_view(
            np.pad(image, RADIUS), [2 * RADIUS + 1] * 2
        )
        clouds = [
            Cloud(
                "window",
                np.column_stack(
                    [patches[:, :, *divmod(k, 2 * RADIUS + 1)].ravel() for k in window]
                ),
                SIGMA,
            )
            for window in kernel.windows
        ]
        own, peer = measure(_contenders(name, kernel, clouds), rounds=2)
        print_figure("FINUFFT / Fiedler", peer / own, Goal(6, 20))
        (ranking,) = race([partial(fiedler.anova_windows, image, RADIUS)], rounds=2)
        print_time("ranking the windows", ranking, "")
        print_figure("    in products", ranking / own, Goal(5, at_most=True))


_SETTINGS: dict[int, FinufftSettings] = {}


def _peer_sum(cloud: Cloud, clouds: list[Cloud]) -> FinufftSum:
    size = cloud.points.shape[1]
    if size not in _SETTINGS:
        alike = [other.points for other in clouds if other.points.shape[1] == size]
        step = len(alike) * SIDE**2 // SEARCHED_POINTS
        mixed = Cloud("windows", np.vstack([points[::step] for points in alike]), SIGMA)
        _SETTINGS[size] = best_finufft(probe(mixed), TOLERANCE)
    return FinufftSum(cloud, _SETTINGS[size])


def _contenders(name: str, kernel: fiedler.AnovaKernel, clouds: list[Cloud]) -> list[Contender]:
    probes = [probe.__wrapped__(cloud, 24) for cloud in clouds]  # all with one vector and rows
    x, rows = probes[0].x, probes[0].rows
    exact = np.mean([each.exact for each in probes], axis=0)
    sums = [_peer_sum(cloud, clouds) for cloud in clouds]

    def peer() -> Floats:
        total = np.zeros_like(x)
        for each in sums:
            total += each.apply(x)
        return total / len(sums)

    works: dict[str, Callable[[], Floats]] = {
        f"Fiedler, {name} pixels": partial(kernel.apply, x),
        "FINUFFT": peer,
    }
    contenders = []
    for label, work in works.items():
        error = float(np.linalg.norm(work()[rows] - exact) / np.linalg.norm(exact))
        settings = _SETTINGS[3] if work is peer else ""
        contenders.append(Contender(label, work, error, f"error {error:.1e}", settings))
    return contenders
