"""Gaussian sums by the fast summation of NFFT3, through pyNFFT3."""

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


@dataclass(frozen=True)
class Nfft3Settings:
    bandwidth: int
    grid: int
    cutoff: int
    smoothness: int
    boundary: float

    def __str__(self) -> str:
        return (
            f"N {self.bandwidth}, oversampled to {self.grid}, m {self.cutoff}, "
            f"p {self.smoothness}, eps_B {self.boundary:g}, no near field"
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
            "gaussian",
            float(cloud.sigma * scale),
            n=settings.bandwidth,
            nn=settings.grid,
            m=settings.cutoff,
            p=settings.smoothness,
            eps_I=0.0,
            eps_B=settings.boundary,
        )
        self._plan.x, self._plan.y = sources, targets

    def apply(self, x: Floats) -> Floats:
        self._plan.alpha = x.astype(np.complex128)
        self._plan.trafo()
        return np.array(self._plan.f.real)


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
    return fastest(
        candidates, lambda found: functools.partial(Nfft3Sum(probe.cloud, found).apply, probe.x)
    )


def best_nfft3(probe: Probe, tol: float) -> Nfft3Settings:
    """The fastest settings found whose error on `probe` is at most `tol`."""
    purpose = f"NFFT3 at {tol:.0e}"
    return remembered(Nfft3Settings, purpose, probe.cloud, lambda: _search(probe, tol))
