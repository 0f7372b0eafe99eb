"""The scripts in examples/ that repeat the paper's experiments, at small sizes."""

import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(monkeypatch, capsys):
    def run(name, arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments.split()])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def first_figure(output, row):
    return float(re.search(rf"{row} +([-+.e\d]+)", output)[1])


def test_each_method_is_as_accurate_on_the_spiral_as_in_the_paper(run_example):
    output = run_example("spiral_accuracy.py", "-n 600 --runs 1 --quick")
    for row, error in {"N=32 m=4": 1e-9, "L=50": 1e-3, "L=n/4": 1e-2}.items():
        assert first_figure(output, row) < error


def test_the_phase_field_labels_the_spiral(run_example):
    output = run_example("spiral_phase_field.py", "-n 2000 --runs 1 --labels 10")
    assert first_figure(output, "lanczos") > 90


def test_both_kernels_label_the_crescent(run_example):
    output = run_example("crescent_labels.py", "-n 2000 --runs 1 --beta 200")
    for row in ("gaussian.*CG", "eigenpairs", "laplacian.*CG"):
        assert first_figure(output, row) < 0.1


def test_the_levels_of_a_mesh_keep_their_errors(run_example, tmp_path):
    points = np.random.default_rng(0).normal(size=(1500, 3))
    mesh, picture = tmp_path / "ball.obj", tmp_path / "patches.png"
    np.savetxt(mesh, points / np.linalg.norm(points, axis=1, keepdims=True), "v %f %f %f")
    output = run_example("bunny.py", f"{mesh} -k 10 --sigma 0.1 -o {picture}")
    levels = re.findall(r"errs by (\S+), and may by (\S+)", output)
    assert levels
    assert all(float(error) <= float(bound) for error, bound in levels)
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_algorithm_6_keeps_its_error_in_each_experiment_of_the_tables(run_example):
    output = run_example("completion_tables.py", "")
    assert re.findall(r"^Table (\d)", output, re.MULTILINE) == list("4563")
    assert output.count("paper  ") > 32
    rows = [line.split()[-9:] for line in output.splitlines()[-7:-1]]
    assert [int(row[2]) for row in rows] == [500, 300, 1000, 600, 500, 300]
    for *_, papers_cost, cost, error in rows:
        assert 0 < float(cost) < float(papers_cost)
        assert float(error) <= 1


def test_the_compressed_modes_rank_as_in_the_appendix(run_example):
    output = run_example("compressed_modes.py", "--modes 75 --steps 200")
    once, twice, l1 = (first_figure(output, row) for row in ("one pass", "passes", "penalty"))
    assert 0 < 5 * twice < once < 0.1
    assert 0 < l1 < once
