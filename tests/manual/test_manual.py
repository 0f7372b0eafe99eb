"""Runs every snippet of the README and the manual, and follows every link."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import igl
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import fiedler
from snippets import PAGES, ROOT, pages_with, snippets

POINTS = fiedler.generate("spiral", 400).points
GRAPH = fiedler.knn_graph(POINTS)
STIFFNESS = scipy.sparse.diags([-1e4, 2e4, -1e4], [-1, 0, 1], shape=(400, 400)).tocsr()
MASS = scipy.sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], shape=(400, 400)).tocsr()
CLEAN = 128 + 60 * np.outer(np.sin(np.arange(20) / 3), np.cos(np.arange(20) / 4))
NOISY = CLEAN + np.random.default_rng(0).normal(0, 20, CLEAN.shape)

# What the Python snippets take as given.
NAMES = {
    "fiedler": fiedler,
    "points": POINTS,
    "new_points": POINTS[:5] + 0.1,
    "values": POINTS[:, 0],
    "graph": GRAPH,
    "x": POINTS[:, 1],
    "b": POINTS[:, 2],
    "eigenvector": np.ones(400),
    "matrix": STIFFNESS,
    "stiffness": STIFFNESS,
    "mass": MASS,
    "image": NOISY,
    **{name: [CLEAN] for name in ("clean", "clean2")},
    **{name: [NOISY] for name in ("noisy", "noisy2")},
}


def write_tables(folder):
    table = pd.DataFrame(POINTS, columns=["height", "weight", "age"])
    for name in ("points.csv", "new.csv", "offers.csv"):
        table.to_csv(folder / name, index=False)
    for name in ("table.csv", "houses.csv"):
        table.assign(price=np.sin(POINTS[:, 2])).to_csv(folder / name, index=False)
    np.save(folder / "points.npy", POINTS)
    for name in ("traffic.csv", "loads.csv"):
        np.savetxt(folder / name, POINTS[:, 0])
    (folder / "known.csv").write_text("row,label\n0,oak\n399,elm\n")
    properties = "".join(f"property double {axis}\n" for axis in "xyz")
    header = f"ply\nformat ascii 1.0\nelement vertex 400\n{properties}end_header"
    np.savetxt(folder / "mesh.ply", POINTS, header=header, comments="")
    fiedler.write_mesh(fiedler.Mesh(*igl.loop(*igl.icosahedron(), 2)), folder / "shape.ply")


def write_graphs(folder):
    for name, matrix in {"roads": GRAPH.weights, "stiffness": STIFFNESS, "mass": MASS}.items():
        scipy.io.mmwrite(folder / f"{name}.mtx", matrix, symmetry="symmetric")
    edges = (f"n{a} n{b}\n" for a, b in zip(*GRAPH.weights.nonzero(), strict=True))
    (folder / "friends.edges").write_text("source target\n" + "".join(edges))


def write_images(folder):
    clean, noisy = (image.clip(0, 255).astype(np.uint8) for image in (CLEAN, NOISY))
    for name in ("noisy.png", "photo.png"):
        fiedler.write_image(noisy, folder / name)
    fiedler.write_image(np.dstack([noisy, clean, clean.T]), folder / "photo.jpg")
    for names, image in (("clean clean2 originals", clean), ("noisy noisy2 scans", noisy)):
        for name in names.split():
            (folder / name).mkdir()
            fiedler.write_image(image, folder / name / "1.png")


@pytest.fixture(scope="session")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for write in (write_tables, write_graphs, write_images):
        write(folder)
    return folder


@pytest.fixture
def build(samples, tmp_path, monkeypatch):
    """Enters a folder with the files that the snippets name. Returns that of the command."""
    folder = Path(os.environ["FIEDLER_COMMAND"]).absolute().parent
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "work"))
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    settings = (ROOT / "tests/mpirun.env").read_text().split()
    for setting in [*settings, "SLURM_NTASKS=2", "SLURM_CPUS_PER_TASK=1"]:
        monkeypatch.setenv(*setting.split("="))
    return folder


def name_of(page):
    return page.stem


@pytest.mark.parametrize("page", pages_with("python"), ids=name_of)
def test_python_snippets_run_without_a_warning(build, page):
    # A result that misses its tolerance warns, and pytest makes that an error.
    names = dict(NAMES)
    exec("\n".join(snippets(page, "python")), names)
    assert names.keys() > NAMES.keys() | {"__builtins__"}


@pytest.mark.parametrize("page", pages_with("sh"), ids=name_of)
def test_shell_snippets_succeed(build, page):
    # These would rebuild or install the project, which `make dist` checks.
    stand_ins = f'make() {{ command make -n -C "{ROOT}" "$@"; }}; pip() {{ :; }}; cmake() {{ :; }}'
    script = "\n".join([stand_ins, *snippets(page, "sh")])
    result = subprocess.run(["sh", "-e", "-c", script], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def test_cpp_snippets_run(build):
    assert subprocess.run(build / "tests/manual_snippets", check=False).returncode == 0
    assert {"clean.png", "model.npz"} <= set(os.listdir())


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_a_file_and_a_heading(page):
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([^)]*)\)", prose):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
