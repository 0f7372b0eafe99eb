"""Prints the measurements, and each ratio beside the figures that are needed and aimed at."""

import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_info

import fiedler


@dataclass(frozen=True)
class Goal:
    needed: float | None = None
    aim: float | None = None
    at_most: bool = False

    def describe(self, value: float, unit: str) -> str:
        parts = []
        for name, figure in (("needed", self.needed), ("aim", self.aim)):
            if figure is not None:
                met = value <= figure if self.at_most else value >= figure
                bound = "at most " if self.at_most else ""
                parts.append(f"{name} {bound}{figure:,g}{unit}: {'met' if met else 'MISSED'}")
        return "; ".join(parts)


NO_GOAL = Goal()


def print_preamble() -> None:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    peers = ["finufft", "pyNFFT3", "scipy", "scikit-learn", "scikit-sparse", "primme", "pyamg"]
    peers += ["approx-chol", "faiss-cpu", "pynndescent", "graphlearning", "genieclust", "scanpy"]
    peers += ["libigl", "robust-laplacian", "potpourri3d"]
    print(f"Fiedler {fiedler.__version__} with {fiedler.instruction_set()}", end=" ")
    print(f"on {next(models, platform.machine())}")
    print("Peers:", ", ".join(f"{peer} {version(peer)}" for peer in peers))
    # OpenBLAS takes slower kernels on a processor that it does not know, or by OPENBLAS_CORETYPE.
    kernels = {pool["architecture"] for pool in threadpool_info() if "architecture" in pool}
    print("BLAS kernels:", ", ".join(sorted(kernels)))
    print("One thread unless stated. Each time is the shortest of interleaved repeats.")
    print("At equal error, Fiedler too runs at its fastest setting that meets the row's tolerance.")


def print_title(title: str) -> None:
    print(title, flush=True)


def print_time(name: str, seconds: float, accuracy: str, settings: object = "") -> None:
    digits = 2 if seconds >= 1e-3 else 3
    print(f"  {name:<34}{seconds * 1e3:>11,.{digits}f} ms   {accuracy}")
    if settings:
        print(f"      {settings}")


def print_figure(name: str, value: float, goal: Goal = NO_GOAL, unit: str = "x") -> None:
    digits = 2 if value < 100 else 0
    line = f"  {name:<34}{value:>11,.{digits}f} {unit:<5}{goal.describe(value, ' ' + unit)}"
    print(line.rstrip(), flush=True)
