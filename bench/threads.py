"""Limits every thread pool. Libraries read these variables as they load, so this imports none."""


def thread_limits(count: int) -> dict[str, str]:
    # CHOLMOD obeys only the second.
    names = ("OMP_NUM_THREADS", "OMP_THREAD_LIMIT", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    return dict.fromkeys(names, str(count))
