"""Kernel sums by the fast summation of NFFT3, through pyNFFT3."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyNFFT3

from ..search import fastest, first_that, remembered
from ..workloads import Cloud, Floats, Probe

# Pairs of p and eps_B: no regularized rim, and rims of growing width.
RIMS = ((1, 0.0), (2, 1 / 64), (4, 1 / 32), (7, 1 / 16))
GRIDS = (32, 40, 48, 56, 64, 72, 80, 96, 112, 128, 160)
NEAR_FIELD_BANDWIDTHS = (768, 1024, 1536, 2048)
RADII = range(2, 11)


@dataclass(frozen=True)
class Nfft3Settings:
    bandwidth: int
    grid: int
    cutoff: int
    smoothness: int
    boundary: float
    inner: float = 0.0

    def __str__(self) -> str:
        return (
            f"N {self.bandwidth}, oversampled to {self.grid}, m {self.cutoff}, "
            f"p {self.smoothness}, eps_B {self.boundary:g}, eps_I {self.inner:.3g}"
        )


class Nfft3Sum:
    """Planned once, with the cloud scaled to fill the ball that NFFT3 allows."""

    def __init__(self, cloud: Cloud, settings: Nfft3Settings, rows: Any = slice(None)) -> None:
        centred = cloud.points - (cloud.points.min(axis=0) + cloud.points.max(axis=0)) / 2
        scale = (0.2499 - settings.boundary / 2) / np.linalg.norm(centred, axis=1).max()
        sources = np.ascontiguousarray(centred * scale)
        targets = sources[rows]
        self._plan: Any = pyNFFT3.FASTSUM(
            sources.shape[1],
            len(sources),
            len(targets),
            "gaussian" if cloud.kernel == "gaussian" else "laplacian_rbf",
            float(cloud.sigma * scale),
            n=settings.bandwidth,
            nn=settings.grid,
            m=settings.cutoff,
            p=settings.smoothness,
            eps_I=settings.inner,
            eps_B=settings.boundary,
        )
        self._plan.x, self._plan.y = sources, targets

    def apply(self, x: Floats) -> Floats:
        self._plan.alpha = x.astype(np.complex128)
        self._plan.trafo()
        return np.array(self._plan.f.real)


def _fastest(probe: Probe, candidates: list[Nfft3Settings]) -> Nfft3Settings:
    return fastest(
        candidates, lambda found: functools.partial(Nfft3Sum(probe.cloud, found).apply, probe.x)
    )


def _search(probe: Probe, tol: float) -> Nfft3Settings:
    """Finds the rim that needs the least bandwidth, then the smallest grid for each window."""

    def meets(settings: Nfft3Settings, share: float = 1.0) -> bool:
        values = Nfft3Sum(probe.cloud, settings, probe.rows).apply(probe.x)
        return probe.error_of_rows(values) <= share * tol

    wide_window = math.ceil(-math.log10(tol) / 2) + 1
    bandwidths = range(8, 66, 2)
    narrowest = None
    for rim in RIMS:
        ladder = [Nfft3Settings(count, 2 * count, wide_window, *rim) for count in bandwidths]
        if found := first_that(functools.partial(meets, share=0.7), ladder):
            narrowest, bandwidths = found, range(8, found.bandwidth, 2)
    if narrowest is None:
        raise RuntimeError(f"no bandwidth lets NFFT3 reach {tol:g}")

    candidates = []
    for cutoff in range(wide_window, 0, -1):
        grids = [grid for grid in GRIDS if grid > narrowest.bandwidth]
        found = first_that(meets, [replace(narrowest, grid=grid, cutoff=cutoff) for grid in grids])
        if found is None:
            break
        candidates.append(found)
    return _fastest(probe, candidates)


def _search_near_field(probe: Probe, tol: float) -> Nfft3Settings:
    """For each bandwidth, finds the smallest inner radius and then the narrowest window.

    The kernel has died out at the boundary, so it needs no rim.
    """

    def meets(settings: Nfft3Settings) -> bool:
        values = Nfft3Sum(probe.cloud, settings, probe.rows).apply(probe.x)
        return probe.error_of_rows(values) <= tol

    candidates = []
    for count in NEAR_FIELD_BANDWIDTHS:
        # The radius is in modes. The best smoothness is near it.
        ladders = [
            [
                Nfft3Settings(count, 2 * count, 5, radius + more, 0, radius / count)
                for radius in RADII
            ]
            for more in (0, 1)
        ]
        found = [settings for ladder in ladders if (settings := first_that(meets, ladder))]
        if not found:
            continue
        tightest = min(found, key=lambda settings: settings.inner)
        for grid in (3 * count // 2, 2 * count):
            windows = [replace(tightest, grid=grid, cutoff=cutoff) for cutoff in range(2, 7)]
            if narrowest := first_that(meets, windows):
                candidates.append(narrowest)
    if not candidates:
        raise RuntimeError(f"no inner radius lets NFFT3 reach {tol:g}")
    return _fastest(probe, candidates)


def best_nfft3(probe: Probe, tol: float) -> Nfft3Settings:
    """The fastest settings found whose error on `probe` is at most `tol`."""
    purpose = f"NFFT3 at {tol:.0e}"
    search = _search if probe.cloud.kernel == "gaussian" else _search_near_field
    return remembered(Nfft3Settings, purpose, probe.cloud, lambda: search(probe, tol))
