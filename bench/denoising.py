"""Denoising, against scikit-image's non-local means and BM3D."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize_scalar
from skimage import data, restoration
from sklearn.datasets import load_sample_image

import fiedler

from .contest import Contender, measure
from .isolated import call_isolated
from .report import Goal, print_figure, print_time, print_title
from .sparse_workloads import data_file
from .worker import peak_megabytes
from .workloads import Floats

Method = Callable[[Floats], Floats]


def _set12() -> list[Floats]:
    return [1.0 * fiedler.read_image(data_file(f"set12/{k:02}.png")) for k in range(1, 13)]


def _with_noise(clean: Floats, level: float, seed: int = 0) -> Floats:
    return np.random.default_rng(seed).normal(clean, level)


def _mean_psnr(images: list[Floats], level: float, method: Method) -> float:
    """The noise is not clipped, and the result is."""
    results = (method(_with_noise(clean, level, k)).clip(0, 255) for k, clean in enumerate(images))
    return float(np.mean([fiedler.psnr(*pair, 255) for pair in zip(images, results, strict=True)]))


def _own(noisy: Floats, level: float | None) -> Floats:
    return fiedler.denoise(noisy, level).image


def _means(
    noisy: Floats, level: float, patch: int = 5, distance: int = 5, h: float = 0.7
) -> Floats:
    axis = 2 if noisy.ndim == 3 else None
    result: Floats = restoration.denoise_nl_means(
        noisy, patch, distance, h * level, sigma=level, channel_axis=axis
    )
    return result


def _bm3d(noisy: Floats, level: float) -> Floats:
    import bm3d

    profile = bm3d.BM3DProfile()
    profile.num_threads = 1
    result: Floats = (bm3d.bm3d_rgb if noisy.ndim == 3 else bm3d.bm3d)(
        noisy / 255, level / 255, profile
    )
    return 255 * result


def set12_row() -> None:
    images = _set12()
    for level, goal in {
        15: Goal(32.1, 32.37),
        25: Goal(29.7, 29.97),
        50: Goal(26.3, 26.72),
    }.items():
        print_title(f"Mean PSNR on Set12 at noise {level}")
        given = _mean_psnr(images, level, partial(_own, level=level))
        estimated = _mean_psnr(images, level, partial(_own, level=None))
        print_figure("Fiedler", given, goal, "dB")
        print_figure("    loss without the level", given - estimated, Goal(0.2, at_most=True), "dB")


def set12_peers_row() -> None:
    images = _set12()
    for level in (15, 25, 50):
        print_title(f"The peers' mean PSNR on Set12 at noise {level}")
        for name, method in (("non-local means, patch 5, distance 5", _means), ("bm3d", _bm3d)):
            print_figure(name, _mean_psnr(images, level, partial(method, level=level)), unit="dB")


def anova_psnr_row(level: float = 25) -> None:
    """The blur has one width for all images, which is tuned on them."""
    print_title(f"Mean PSNR of the anova model on Set12 at noise {level:g}")
    images = _set12()
    own = _mean_psnr(images, level, lambda noisy: fiedler.denoise(noisy, level, "anova").image)
    best = minimize_scalar(
        lambda width: -_mean_psnr(images, level, partial(gaussian_filter, sigma=width)),
        bounds=(0.3, 3),
        options={"xatol": 0.01},
    )
    print_figure("the noisy images", _mean_psnr(images, level, np.asarray), unit="dB")
    print_figure("Fiedler, anova", own, unit="dB")
    print_figure(f"Gaussian blur of {best.x:.2f} pixels", -best.fun, unit="dB")


def colour_row(level: float = 25) -> None:
    """The colour model has seen none of these. Non-local means is tuned on them."""
    print_title(f"Mean PSNR on four colour photographs at noise {level:g}")
    photos = [
        data.astronaut(),
        data.chelsea(),
        *map(load_sample_image, ["china.jpg", "flower.jpg"]),
    ]
    images = [1.0 * photo for photo in photos]
    scores: dict[tuple[int, int, float], float] = {}

    def score(settings: tuple[int, int, float]) -> float:
        if settings not in scores:
            scores[settings] = _mean_psnr(images, level, lambda f: _means(f, level, *settings))
        return scores[settings]

    best, before = (5, 7, 0.5), None
    while best != before:
        patch, distance, h = before = best
        for sign in (-1, 1):
            steps = [(max(patch + 2 * sign, 3), distance, h), (patch, distance + 2 * sign, h)]
            best = max([best, *steps, (patch, distance, round(h + sign / 10, 1))], key=score)
    own = _mean_psnr(images, level, partial(_own, level=level))
    peer = _mean_psnr(images, level, partial(_bm3d, level=level))
    print_figure("Fiedler", own, unit="dB")
    print_figure(
        "    loss without the level",
        own - _mean_psnr(images, level, partial(_own, level=None)),
        Goal(0.2, at_most=True),
        "dB",
    )
    print_figure(f"above non-local means {best}", own - score(best), Goal(1), "dB")
    print_figure("above bm3d", own - peer, Goal(aim=0), "dB")


def time_row(level: float = 25) -> None:
    print_title(f"Denoising 512 x 512 grey pixels at noise {level:g}")
    clean = _set12()[7]
    noisy = _with_noise(clean, level)

    def contender(name: str, method: Callable[[Floats, float], Floats]) -> Contender:
        ratio = fiedler.psnr(clean, method(noisy, level).clip(0, 255))
        return Contender(name, partial(method, noisy, level), -ratio, f"PSNR {ratio:.2f} dB")

    own, peer = measure([contender("Fiedler", _own), contender("non-local means", _means)], 15)
    measure([contender("bm3d", _bm3d)], rounds=1)
    print_figure("non-local means / Fiedler", peer / own, Goal(1, 3))


def _large(rows: int) -> tuple[float, float]:
    noisy = _with_noise(1.0 * data.astronaut()[:500, :500], 25).clip(0, 255).astype(np.uint8)
    image = np.tile(noisy, (rows // 500, 12, 1))
    start = time.perf_counter()
    fiedler.denoise(image)
    return time.perf_counter() - start, peak_megabytes()


def large_row() -> None:
    print_title("Denoising 6,000 x 4,000 colour pixels of 8 bits")
    seconds, peak = call_isolated(_large, 4000)
    print_time("Fiedler", seconds, "with the noise estimated")
    print_figure("    peak", peak, Goal(2000, at_most=True), "MB")
