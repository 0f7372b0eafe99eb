"""Reading files, against the readers of SciPy and pandas on one thread."""

import csv
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas
from scipy import io, sparse
from threadpoolctl import threadpool_limits

import fiedler

from .isolated import call_isolated
from .report import Goal, print_figure, print_time, print_title
from .timing import race
from .worker import peak_megabytes


def matrix_market_row(n: int = 200_000, per_row: int = 10) -> None:
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(n), per_row)
    columns = (rows + rng.integers(2000, size=rows.size)) % n
    matrix = sparse.csc_array((rng.standard_normal(rows.size), (rows, columns)), shape=(n, n))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "matrix.mtx"
        io.mmwrite(path, matrix)
        print_title(f"Matrix Market: {matrix.nnz:,} entries in {path.stat().st_size / 1e6:.0f} MB")
        readers: dict[str, Callable[[], sparse.sparray]] = {
            "Fiedler, to CSR": partial(fiedler.read_matrix, path),
            "mmread, to COO": partial(io.mmread, path),
            "mmread, to CSR": lambda: io.mmread(path).tocsr(),
        }
        with threadpool_limits(1):
            times = race(list(readers.values()))
        for (name, read), seconds in zip(readers.items(), times, strict=True):
            print_time(name, seconds, f"error {abs(read() - matrix).max():.1e}")
    print_figure("mmread / Fiedler", times[1] / times[0], Goal(1))
    print_figure("    both to CSR", times[2] / times[0])


def _table(path: Path, rows: int, style: str) -> dict[str, str]:
    """Writes a table in that style, and returns what pandas must be told of it."""
    rng = np.random.default_rng(0)
    values = rng.normal(size=(rows, 4))
    frame = pandas.DataFrame(values if style == "17 digits" else values.round(3)).add_prefix("x")
    if style == "784 small integers":
        frame = pandas.DataFrame(rng.integers(256, size=(rows // 50, 784))).add_prefix("pixel")
    if style == "with text, as R writes":
        frame["kind"] = rng.choice(["oak", "elm"], rows)
        frame.rename(index=str).to_csv(path, quoting=csv.QUOTE_NONNUMERIC)
        return {}
    marks = {"sep": ";", "decimal": ","} if style == "semicolons and CRLF" else {}
    frame.to_csv(path, index=False, lineterminator="\r\n" if marks else "\n", **marks)
    return marks


def csv_row(rows: int = 1_000_000) -> None:
    warnings.simplefilter("ignore", fiedler.FiedlerWarning)
    styles = (
        "17 digits",
        "3 decimals",
        "semicolons and CRLF",
        "with text, as R writes",
        "784 small integers",
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for style in styles:
            marks = _table(path, rows, style)
            print_title(f"CSV, {style}: {path.stat().st_size / 1e6:.0f} MB")
            exact = pandas.read_csv(path, float_precision="round_trip", **marks).filter(
                regex="^x|^pixel"
            )
            readers: dict[str, Callable[[], Any]] = {
                "Fiedler": partial(fiedler.read_points, path),
                "pandas": partial(pandas.read_csv, path, usecols=list(exact), **marks),
            }
            times = race(list(readers.values()), rounds=3)
            for (name, read), seconds in zip(readers.items(), times, strict=True):
                print_time(
                    name, seconds, f"error {abs(np.array(read()) - exact.to_numpy()).max():.1e}"
                )
            print_figure("pandas / Fiedler", times[1] / times[0], Goal(1))


def _cost(path: Path, read: Callable[[Path], object], _size: int) -> tuple[float, float]:
    warnings.simplefilter("ignore", fiedler.FiedlerWarning)
    before = peak_megabytes()
    seconds = min(race([partial(read, path)], rounds=3))
    return seconds, peak_megabytes() - before


def growth_row(rows: int = 300_000) -> None:
    rng = np.random.default_rng(0)
    texts = {}
    for count in (rows, 10 * rows):
        first = np.arange(count) // 5 + 1
        pairs = zip(first.tolist(), (first + rng.integers(1, 999, count)).tolist(), strict=True)
        texts[count] = "".join(f"{i} {j} 0.{i + j}\n" for i, j in pairs)
    banner = "%%MatrixMarket matrix coordinate real general\n{0} {0} {0}\n"
    kinds: dict[str, tuple[Callable[[Path], object], str]] = {
        "a table": (fiedler.read_points, ""),
        "an edge list": (partial(fiedler.read_graph, directed=True, sum_repeats=True), ""),
        "Matrix Market": (fiedler.read_matrix, banner),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "input"
        for name, (read, head) in kinds.items():
            print_title(f"Reading {name} of {10 * rows:,} lines, against {rows:,}")
            costs = []
            for count, text in texts.items():
                path.write_text(head.format(count) + text)
                costs.append(call_isolated(partial(_cost, path, read), count))
            print_time("Fiedler", costs[1][0], f"{costs[1][1]:.0f} MB")
            print_figure("    time", costs[1][0] / costs[0][0], Goal(13, at_most=True))
            print_figure("    memory", costs[1][1] / costs[0][1], Goal(13, at_most=True))
