"""Says which Debian package supplies a system library that the extension cannot find."""

import re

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
