"""Fixtures that run the command named by FIEDLER_COMMAND in an empty folder."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest


class Command:
    """Runs `fiedler` with arguments given as one string, and checks its exit status."""

    def __init__(self, executable, launcher=()):
        self.executable = executable
        self.launcher = launcher

    def argv(self, arguments):
        return [*self.launcher, self.executable, *arguments.split()]

    def __call__(self, arguments, status=0, **options):
        result = subprocess.run(
            self.argv(arguments),
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
            **options,
        )
        assert result.returncode == status, result.stderr
        return result

    def json(self, arguments, status=0):
        """The object that --json prints, which must be strict JSON."""
        return json.loads(self(f"{arguments} --json", status).stdout, parse_constant=pytest.fail)

    def refusal(self, arguments):
        """The message of a run that must end with status 2 and leave no output."""
        before = sorted(Path().rglob("*"))
        result = self(arguments, status=2)
        assert result.stdout == ""
        assert sorted(Path().rglob("*")) == before
        return result.stderr


@pytest.fixture(scope="session")
def executable():
    found = shutil.which(os.environ.get("FIEDLER_COMMAND", ""))
    if found is None:
        pytest.fail("FIEDLER_COMMAND must name the built command, as `make test` has it")
    return str(Path(found).absolute())


@pytest.fixture
def fiedler(executable, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(executable)


@pytest.fixture
def blobs(tmp_path):
    """Three clumps of 60, 50 and 40 points in the plane, saved as blobs.csv."""
    centres = np.repeat([[0, 0], [6, 0], [0, 6]], [60, 50, 40], axis=0)
    points = centres + 0.6 * np.random.default_rng(0).standard_normal(centres.shape)
    np.savetxt(tmp_path / "blobs.csv", points, delimiter=",", header="east,north", comments="")
    return points
