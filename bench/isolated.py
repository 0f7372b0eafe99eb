"""Runs work in a process of its own, so that it can be stopped and its memory measured."""

import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from .worker import peak_megabytes
from .workloads import Floats

Given = TypeVar("Given")
Result = TypeVar("Result")

# The values, the vectors, and a line on the settings.
Answer: TypeAlias = tuple[Floats, Floats, str]
Solver: TypeAlias = Callable[[sparse.csr_matrix, int], Answer]


@dataclass(frozen=True)
class Run:
    seconds: float
    residual: float  # the largest, relative to the largest value
    values: Floats
    peak_megabytes: float
    settings: str


def call_isolated(work: Callable[[Given], Result], given: Given) -> Result:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, (given,))


def _measure(solver: Solver, matrix: sparse.csr_matrix, k: int, pipe: Connection) -> None:
    pipe.send("started")
    start = time.perf_counter()
    values, vectors, settings = solver(matrix, k)
    seconds, peak = time.perf_counter() - start, peak_megabytes()
    pipe.send("ended")
    residual = max(
        np.linalg.norm(matrix @ vector - value * vector) / np.linalg.norm(vector)
        for value, vector in zip(values, vectors.T, strict=True)
    )
    pipe.send(Run(seconds, residual / values.max(), np.sort(values), peak, settings))


def run_isolated(solver: Solver, matrix: sparse.csr_matrix, k: int, limit: float) -> Run | None:
    """None if the solver has not ended after `limit` seconds."""
    context = multiprocessing.get_context("spawn")
    own, other = context.Pipe()
    process = context.Process(target=_measure, args=(solver, matrix, k, other), daemon=True)
    process.start()
    other.close()
    try:
        own.recv()
        if not own.poll(limit):
            return None
        own.recv()
        run: Run = own.recv()
        return run
    finally:
        process.kill()
        process.join()
