"""Reading a Matrix Market file, against SciPy's reader on one thread."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import io, sparse
from threadpoolctl import threadpool_limits

import fiedler

from .report import Goal, print_figure, print_time, print_title
from .timing import race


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
