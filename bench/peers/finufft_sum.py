"""Gaussian sums by FINUFFT: a type 1 transform, a multiplier, and a type 2 transform.

With period L, exp(-r^2 / sigma^2) has the Fourier coefficients
sigma sqrt(pi) / L exp(-(pi sigma k / L)^2) on each axis.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import finufft
import numpy as np

from ..search import costs, fastest, first_that, remembered
from ..timing import Work
from ..workloads import Cloud, Floats, Probe

FFTW_MEASURE, FFTW_ESTIMATE = 0, 64
UPSAMPLING = (2.0, 2.5, 1.5, 1.25, 3.0)
SINGLE_PRECISION_FLOOR = 2e-7
# A grid with more cells than this for each point costs more than any window that it could narrow.
MOST_CELLS_PER_POINT = 20


@dataclass(frozen=True)
class FinufftSettings:
    periods: list[float]
    modes: list[int]
    eps: float
    upsampfac: float = 2.0
    dtype: str = "complex128"
    sort: int = 1

    def __str__(self) -> str:
        periods = " x ".join(f"{period:.1f}" for period in self.periods)
        modes = " x ".join(map(str, self.modes))
        return (
            f"periods {periods}, modes {modes}, eps {self.eps:.1e}, "
            f"upsampfac {self.upsampfac}, {self.dtype}, sort {self.sort}"
        )


class FinufftSum:
    """Planned once. The adjoint of the type 1 plan is the type 2 transform."""

    def __init__(self, cloud: Cloud, settings: FinufftSettings, fftw: int = FFTW_MEASURE) -> None:
        real = np.finfo(settings.dtype).dtype
        self._angles = [
            ((axis - (axis.min() + axis.max()) / 2) * (2 * np.pi / period)).astype(real)
            for axis, period in zip(cloud.points.T, settings.periods, strict=True)
        ]
        factors = []
        for count, period in zip(settings.modes, settings.periods, strict=True):
            width = cloud.sigma / period
            frequencies = np.arange(count) - count // 2
            factors.append(np.sqrt(np.pi) * width * np.exp(-((np.pi * width * frequencies) ** 2)))
        self._multiplier = functools.reduce(np.multiply.outer, factors).astype(real)
        self._strengths = np.empty(len(cloud.points), settings.dtype)
        self._plan: Any = finufft.Plan(
            1,
            settings.modes,
            eps=settings.eps,
            dtype=settings.dtype,
            upsampfac=settings.upsampfac,
            spread_sort=settings.sort,
            fftw=fftw,
            nthreads=1,
            showwarn=0,
            allow_tol_too_small=1,
        )
        self._plan.setpts(*self._angles)

    def apply(self, x: Floats) -> Floats:
        sums: Floats = self._plan.execute_adjoint(self._coefficients(x)).real
        return sums

    def error(self, probe: Probe) -> float:
        """In half the time of `apply`, by evaluating the probe's rows alone."""
        coefficients = self._coefficients(probe.x)
        self._plan.setpts(*(angles[probe.rows] for angles in self._angles))
        values = self._plan.execute_adjoint(coefficients).real
        self._plan.setpts(*self._angles)
        return probe.error_of_rows(values)

    def _coefficients(self, x: Floats) -> Any:
        self._strengths[:] = x
        coefficients = self._plan.execute(self._strengths)
        coefficients *= self._multiplier
        return coefficients


def periods_for(cloud: Cloud, margin: float) -> list[float]:
    """Periods that leave `margin` sigma between the cloud and its images."""
    return [float(np.ptp(axis)) + margin * cloud.sigma for axis in cloud.points.T]


def modes_for(cloud: Cloud, periods: list[float], reach: float) -> list[int]:
    """Modes out to where the coefficients have fallen to exp(-reach^2)."""
    return [2 * math.ceil(reach * period / (math.pi * cloud.sigma)) + 1 for period in periods]


def safe_settings(cloud: Cloud, tol: float) -> FinufftSettings:
    """Settings at which each source of error is near `tol` or below."""
    reach = math.sqrt(-math.log(tol))
    periods = periods_for(cloud, reach)
    return FinufftSettings(periods, modes_for(cloud, periods, reach), tol)


class _Search:
    """Finds the shortest periods, then each window's fewest modes, then trims the fastest."""

    def __init__(self, probe: Probe, tol: float) -> None:
        self.probe, self.cloud, self.tol = probe, probe.cloud, tol
        self.reach = math.sqrt(-math.log(tol))

    def run(self) -> FinufftSettings:
        periods = self.shortest_periods()
        timed = [(self.rough_time(found), found) for found in self.windows(periods)]
        leaders = [self.trim(found) for _, found in sorted(timed, key=lambda pair: pair[0])[:3]]
        finalists = [replace(leader, sort=sort) for leader in leaders for sort in (0, 1)]
        # Sorting changes the rounding, which counts in single precision.
        return fastest(list(filter(self.meets, finalists)), self.product)

    def product(self, settings: FinufftSettings, fftw: int = FFTW_MEASURE) -> Work:
        return functools.partial(FinufftSum(self.cloud, settings, fftw).apply, self.probe.x)

    def rough_time(self, settings: FinufftSettings) -> float:
        return costs([self.product(settings, FFTW_ESTIMATE)], rounds=2)[0]

    def meets(self, settings: FinufftSettings, share: float = 1.0) -> bool:
        return FinufftSum(self.cloud, settings, FFTW_ESTIMATE).error(self.probe) <= share * self.tol

    def shortest_periods(self) -> list[float]:
        """Those whose images take half of the error allowed."""
        safe = safe_settings(self.cloud, self.tol / 30)
        ladder = [
            replace(safe, periods=periods_for(self.cloud, self.reach * step / 20))
            for step in range(8, 23)
        ]
        return (first_that(functools.partial(self.meets, share=0.5), ladder) or safe).periods

    def windows(self, periods: list[float]) -> Iterator[FinufftSettings]:
        """For each precision and upsampling, the narrowest few windows that can meet `tol`.

        Spare modes let a narrower window do, and a wider one may fit the SIMD width better.
        """
        reaches = self.reach * np.array([0.85, 0.92, 1.0, 1.1, 1.25, 1.5, 2.0])
        dtypes = ["complex128"] + ["complex64"] * (self.tol > SINGLE_PRECISION_FLOOR)
        for dtype, upsampfac in itertools.product(dtypes, UPSAMPLING):
            most = MOST_CELLS_PER_POINT * len(self.probe.x) / upsampfac ** len(periods)
            counts = [modes_for(self.cloud, periods, reach) for reach in reaches]
            counts = [modes for modes in counts if math.prod(modes) <= most]
            # FINUFFT widens its window by one cell each time that eps falls by this factor.
            step = math.exp(math.pi * math.sqrt(1 - 1 / upsampfac))
            ladders = (
                [FinufftSettings(periods, modes, eps, upsampfac, dtype) for modes in counts]
                for eps in (self.tol * step**power for power in range(3, -3, -1))
            )
            found = (first_that(self.meets, ladder) for ladder in ladders)
            yield from itertools.islice(filter(None, found), 3)

    def trim(self, settings: FinufftSettings) -> FinufftSettings:
        """Cuts each axis's modes and period together, then its modes alone."""
        for cut in (_cut_modes_and_period, _cut_modes):
            for axis in range(len(settings.modes)):
                settings = self.deepest_cut(settings, axis, cut)
        return settings

    def deepest_cut(
        self,
        settings: FinufftSettings,
        axis: int,
        cut: Callable[[FinufftSettings, int, int], FinufftSettings],
    ) -> FinufftSettings:
        count = settings.modes[axis]
        ladder = [cut(settings, axis, fewer) for fewer in range(count * 3 // 4, count)]
        return first_that(self.meets, ladder) or settings


def _cut_modes(settings: FinufftSettings, axis: int, count: int) -> FinufftSettings:
    modes = list(settings.modes)
    modes[axis] = count
    return replace(settings, modes=modes)


def _cut_modes_and_period(settings: FinufftSettings, axis: int, count: int) -> FinufftSettings:
    periods = list(settings.periods)
    periods[axis] *= count / settings.modes[axis]
    return replace(_cut_modes(settings, axis, count), periods=periods)


def best_finufft(probe: Probe, tol: float) -> FinufftSettings:
    """The fastest settings found whose error on `probe` is at most `tol`."""
    purpose = f"FINUFFT at {tol:.0e} on {len(probe.rows):,} rows"
    return remembered(FinufftSettings, purpose, probe.cloud, _Search(probe, tol).run)
