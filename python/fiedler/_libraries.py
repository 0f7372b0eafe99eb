"""Loads the extension's system libraries without a hang, or says which package supplies them."""

import mmap
import os
import re
import resource
from collections.abc import Iterator
from contextlib import contextmanager

_BUFFER_BYTES = 1 << 27  # as in core/blas_buffers.hpp

_PACKAGES = {
    "libcholmod": "libsuitesparse-dev",
    "libfftw3": "libfftw3-dev",
    "libfmt": "libfmt-dev",
    "libfreetype": "libfreetype-dev",
    "libgomp": "libgomp1",
    "libhwy": "libhwy-dev",
    "libjpeg": "libjpeg-dev",
    "liblapacke": "liblapacke-dev",
    "liblbfgsb": "liblbfgsb-dev",
    "libopenblas": "libopenblas-openmp-dev",
    "libpng16": "libpng-dev",
    "libtiff": "libtiff-dev",
    "libzip": "libzip-dev",
}


def explained(error: ImportError) -> ImportError:
    """The same error, with advice if it names one of those libraries."""
    missing = re.match(r"(\w+)\.so", str(error))
    if missing is None or missing[1] not in _PACKAGES:
        return error
    return ImportError(
        f"{error}. Run `apt-get install {_PACKAGES[missing[1]]}`, or `make deps` in Fiedler's "
        "checkout, which installs all that is missing."
    )


def _has_room(threads: int) -> bool:
    """For two buffers a thread, and for the libraries themselves, which take less than one."""
    try:
        mmap.mmap(-1, (2 * threads + 1) * _BUFFER_BYTES, mmap.MAP_PRIVATE).close()
    except OSError:
        return False
    return True


@contextmanager
def threads_within_limit() -> Iterator[None]:
    """OpenBLAS maps a buffer for each thread as it loads, and would hang under a tight `ulimit`."""
    limits = {resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)}
    if not (limits := limits - {resource.RLIM_INFINITY}):
        yield
        return
    given = os.environ.get("OMP_NUM_THREADS")
    asked = re.match(r"\s*[1-9]\d*", given or "")
    wanted = int(asked[0]) if asked else len(os.sched_getaffinity(0))
    most = min(wanted, max(min(limits) // (4 * _BUFFER_BYTES), 1))
    count = next(filter(_has_room, range(most, 0, -1)), None)
    if count is None:
        raise MemoryError(
            f"the limit on memory, {min(limits) / 1e9:.3g} GB, leaves no room to load OpenBLAS; "
            "raise `ulimit -v` or `ulimit -d`"
        )
    os.environ["OMP_NUM_THREADS"] = str(count)
    try:
        yield
    finally:
        del os.environ["OMP_NUM_THREADS"]
        if given is not None:
            os.environ["OMP_NUM_THREADS"] = given
