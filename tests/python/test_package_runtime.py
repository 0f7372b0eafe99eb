"""Importing the package, its threads, its signals and its documented examples."""

import doctest
import os
import runpy
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fiedler
from dense_reference import kernel_matrix, normal, relative_error

ROOT = Path(__file__).parents[2]


def run_python(code, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True, timeout=120
    ).strip()


def test_version_is_the_projects():
    assert (
        f"project(fiedler VERSION {fiedler.__version__} " in (ROOT / "CMakeLists.txt").read_text()
    )


def test_importing_leaves_scipy_unloaded():
    assert run_python("import sys, fiedler; print('scipy' in sys.modules)") == "False"


def test_omp_num_threads_is_the_default():
    assert run_python("import fiedler; print(fiedler.threads())", OMP_NUM_THREADS="3") == "3"


@pytest.mark.usefixtures("restore_threads")
def test_set_threads_takes_a_positive_count():
    fiedler.set_threads(5)
    assert fiedler.threads() == 5
    with pytest.raises(ValueError, match="threads"):
        fiedler.set_threads(0)


def test_threads_may_share_a_plan():
    points, vectors = normal(1000, 2), normal(8, 1000, seed=1)
    sums = fiedler.KernelSum(points, method="nfft")
    with ThreadPoolExecutor(4) as pool:
        products = list(pool.map(sums.apply, vectors))
    for product, expected in zip(products, vectors @ kernel_matrix(points, points, 1), strict=True):
        assert relative_error(product, expected) <= 1e-8


def test_ctrl_c_stops_long_work():
    # The graph would take hours, and the timer can fire only if the GIL has been released.
    points = normal(3_000_000, 4)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            fiedler.KernelGraph(points, sigma=3.0, method="direct")
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert fiedler.KernelSum([0.0]).apply([2.0]) == pytest.approx([2.0])


def test_ctrl_c_does_not_wait_for_lapack():
    # The signal comes once LAPACK's thread has started, and that thread outlives the interrupt.
    script = """
import os, signal, threading
import fiedler, numpy
matrix = numpy.random.default_rng(0).normal(size=(3000, 3))
graph = fiedler.knn_graph(matrix)
count = lambda: len(os.listdir("/proc/self/task"))
def interrupt():
    while count() <= before + 1:
        pass
    signal.raise_signal(signal.SIGINT)
before = count()
threading.Thread(target=interrupt, daemon=True).start()
try:
    fiedler.eigs(graph, 3, method="dense")
except KeyboardInterrupt:
    os._exit(0 if count() > before else 1)
os._exit(2)
"""
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    assert (
        subprocess.run([sys.executable, "-c", script], env=environment, check=False).returncode == 0
    )


def test_examples_in_docstrings_hold():
    runner = doctest.DocTestRunner()
    for name in fiedler.__all__:
        for test in doctest.DocTestFinder().find(getattr(fiedler, name), name, globs=globals()):
            runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


def test_the_example_program_converges():
    assert runpy.run_path(str(ROOT / "examples/spiral.py"))["pairs"].converged


def test_a_missing_system_library_is_named_by_its_package(tmp_path):
    shutil.copytree(Path(fiedler.__file__).parent, tmp_path / "fiedler")
    (core,) = (tmp_path / "fiedler").glob("_core*.so")
    core.write_bytes(core.read_bytes().replace(b"libfftw3.so.3", b"libfftw3.so.0"))
    result = subprocess.run(
        [sys.executable, "-c", "import fiedler"], cwd=tmp_path, capture_output=True, check=False
    )
    assert b"apt-get install libfftw3-dev" in result.stderr


@pytest.mark.parametrize("setting", [{"OMP_THREAD_LIMIT": "1"}, {"OMP_DYNAMIC": "true"}])
def test_dense_work_ends_where_openmp_would_give_fewer_threads(setting):
    code = """
import fiedler, numpy as np
path = 2 * np.eye(800) - np.eye(800, k=1) - np.eye(800, k=-1)
print(fiedler.eigs(path, 1, method="dense").values[0] / (2 - 2 * np.cos(np.pi / 801)))"""
    ratio = run_python(code, OMP_NUM_THREADS="4", OMP_WAIT_POLICY="passive", **setting)
    assert float(ratio) == pytest.approx(1, rel=1e-9)


def test_openblas_does_not_change_the_thread_count_during_work():
    code = """
import fiedler, numpy as np
fiedler.set_threads(1000)
before = fiedler.threads()
fiedler.estimate_noise(np.random.default_rng(0).normal(size=(60, 60)))
print(before == fiedler.threads())"""
    assert run_python(code, OMP_WAIT_POLICY="passive") == "True"


def test_a_dense_eigenproblem_beyond_lapacks_indices_is_refused():
    graph = fiedler.knn_graph(normal(32_767, 1), 5)
    with pytest.raises(ValueError, match="at most 32766 rows"):
        fiedler.eigs(graph, 2000, method="dense")


@pytest.mark.parametrize("megabytes", [60, 200, 700])
@pytest.mark.parametrize("before", ["", "import fiedler"])
def test_dense_work_under_a_limit_ends_or_speaks_of_memory(before, megabytes):
    code = f"""
import resource, numpy as np, scipy.sparse
{before}
path = 2 * np.eye(600) - np.eye(600, k=1) - np.eye(600, k=-1)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 10**6, -1))
try:
    import fiedler
    print(fiedler.eigs(path, 1, method="dense").values[0] / (2 - 2 * np.cos(np.pi / 601)))
except (MemoryError, ValueError) as error:
    print(error)"""
    outcome = run_python(code, OMP_NUM_THREADS="4", OMP_WAIT_POLICY="passive")
    if megabytes > 500 or not outcome.startswith("the limit on memory"):
        assert float(outcome) == pytest.approx(1, rel=1e-9)
