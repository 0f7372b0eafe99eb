"""Runs the rows of the benchmark that are named, or all of them."""

import argparse
import ctypes
import os

from .threads import thread_limits


def keep_freed_memory() -> None:
    """FINUFFT allocates its grid in every call, and page faults would take a third of its time."""
    trim_threshold, mmap_max = -1, -4  # from glibc's malloc.h
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(trim_threshold, 2**31 - 1)
    mallopt(mmap_max, 0)


def main() -> None:
    os.environ.update(thread_limits(1))
    keep_freed_memory()
    from .report import print_preamble
    from .rows import ROWS
    from .sparse_workloads import MissingDataError

    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    names = parser.parse_args().rows or list(ROWS)
    for name in names:
        if name not in ROWS:
            parser.error(f"there is no row {name!r}; the rows are {', '.join(ROWS)}")

    print_preamble()
    for name in names:
        print(f"\n[{name}] ", end="")
        try:
            ROWS[name]()
        except MissingDataError as error:
            print(f"skipped: {error}")


if __name__ == "__main__":
    main()
