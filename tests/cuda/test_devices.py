"""The choice of a device where there is no card, and the library's side of the seam."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fiedler

HIDDEN_CARDS = os.environ | {"CUDA_VISIBLE_DEVICES": ""}


def run(command, environment):
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_the_processor_is_the_first_device_and_the_default():
    assert fiedler.devices()[0] == fiedler.device() == "cpu"


@pytest.mark.parametrize("name", ["gpu", "CUDA", "", "cuda:-1", "cuda:x"])
def test_an_unknown_device_is_refused(name):
    with pytest.raises(ValueError, match=f"device is '{name}'"):
        fiedler.set_device(name)
    assert fiedler.device() == "cpu"


@pytest.mark.parametrize("job", [fiedler.nearest_neighbors, fiedler.KernelSum, fiedler.KernelGraph])
def test_the_method_cuda_needs_the_device(job):
    with pytest.raises(ValueError, match="set the device to 'cuda' first"):
        job(np.eye(12), method="cuda")


def test_without_a_card_the_package_and_the_command_say_why():
    program = "import fiedler; print(fiedler.devices()); fiedler.set_device('cuda')"
    result = run([sys.executable, "-c", program], HIDDEN_CARDS)
    assert result.stdout == "['cpu']\n"
    assert "ValueError: device is 'cuda', but no CUDA card can be used: " in result.stderr
    result = run([os.environ["FIEDLER_COMMAND"], "eigs", "x.csv", "--device", "cuda"], HIDDEN_CARDS)
    assert result.returncode == 2
    assert "--device is 'cuda', but no CUDA card can be used: " in result.stderr


def test_the_module_loads_where_it_was_built():
    command = Path(os.environ["FIEDLER_COMMAND"])
    if not (command.parent / "src/cuda/libfiedler_cuda.so").exists():
        pytest.skip("nvcc was not found")
    program = "import fiedler; fiedler.set_device('cuda')"
    for arguments in ([command, "info", "x", "--device", "cuda"], [sys.executable, "-c", program]):
        message = run(arguments, HIDDEN_CARDS).stderr
        assert "no CUDA card" in message
        assert "did not load" not in message


def test_the_tests_for_a_card_pass_on_a_stand_in():
    folder = Path(os.environ["FIEDLER_COMMAND"]).parent / "tests/stand_in"
    tests = Path(__file__).with_name("test_on_card.py")
    result = run(
        [sys.executable, "-m", "pytest", "-q", tests], os.environ | {"LD_LIBRARY_PATH": str(folder)}
    )
    assert result.returncode == 0, result.stdout
    assert "skipped" not in result.stdout
