"""The results of eigs, cluster, embed and generate, against dense computations."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.spatial.distance import pdist, squareform


def weights(points, sigma):
    return squareform(np.exp(-pdist(points, "sqeuclidean") / sigma**2))


def laplacian(points, sigma, kind="normalized"):
    w = weights(points, sigma)
    degrees = w.sum(axis=1)
    scale = {
        "combinatorial": 1,
        "normalized": np.sqrt(np.outer(degrees, degrees)),
        "random-walk": degrees[:, None],
    }[kind]
    return (np.diag(degrees) - w) / scale


def table(text):
    return np.loadtxt(io.StringIO(text), delimiter=",")


@pytest.mark.parametrize("kind", ["normalized", "combinatorial", "random-walk"])
def test_eigs_prints_the_values_and_writes_the_pairs(fiedler, blobs, kind):
    result = fiedler(f"eigs blobs.csv -k 5 --sigma 3 --laplacian {kind} -o pairs.npz")
    matrix = laplacian(blobs, 3, kind)
    expected = np.sort(np.linalg.eigvals(matrix).real)[:5]
    assert_allclose(table(result.stdout), expected, atol=1e-7 * expected[-1])
    assert result.stderr == ""
    with np.load("pairs.npz") as pairs:
        assert_array_equal(pairs["values"], table(result.stdout))
        assert pairs["residuals"].shape == (5,)
        vectors = pairs["vectors"]
        assert_allclose(matrix @ vectors, vectors * expected, atol=1e-6 * expected[-1])


@pytest.mark.usefixtures("blobs")
def test_every_format_holds_the_same_bits_on_every_run(fiedler):
    fiedler("eigs blobs.csv -k 3 -o a.csv -o a.NPY -o a.npz")
    fiedler("eigs blobs.csv -k 3 -o b.npz")
    assert_array_equal(np.loadtxt("a.csv", delimiter=","), np.load("a.NPY"))
    with np.load("a.npz") as pairs:
        assert_array_equal(pairs["vectors"], np.load("a.NPY"))
    with zipfile.ZipFile("a.npz") as archive:
        assert archive.testzip() is None
    assert Path("a.npz").read_bytes() == Path("b.npz").read_bytes()


def test_the_report_gives_the_sigma_that_was_picked(fiedler, blobs):
    report = fiedler.json("eigs blobs.csv --threads 1")
    assert (report["n"], report["ranks"], report["threads"]) == (150, 1, 1)
    assert report["converged"] is True
    assert report["seconds"] > 0
    assert len(report["residuals"]) == 10
    expected = np.linalg.eigvalsh(laplacian(blobs, report["sigma"]))[:10]
    assert_allclose(report["values"], expected, atol=1e-7)
    assert f"sigma = {report['sigma']:.6g}" in fiedler("eigs blobs.csv").stderr


@pytest.mark.parametrize("summation", ["direct", "boxes", "nfft", "neighbors"])
@pytest.mark.parametrize("solver", ["lanczos", "dense"])
def test_method_sets_both_the_solver_and_the_summation(fiedler, blobs, solver, summation):
    report = fiedler.json(f"eigs --method {summation} --method {solver} blobs.csv -k 4 --sigma 3")
    assert (report["method"], report["summation"]["method"]) == (solver, summation)
    assert_allclose(report["values"], np.linalg.eigvalsh(laplacian(blobs, 3))[:4], atol=1e-7)


@pytest.mark.usefixtures("blobs")
def test_a_missed_tolerance_gives_status_1_and_still_writes(fiedler):
    arguments = "eigs blobs.csv -k 3 --sigma 5 --nfft-bandwidth 16 --nfft-cutoff 2 -o v.npy"
    report = fiedler.json(f"{arguments} --error-estimate", status=1)
    assert report["converged"] is False
    assert report["error_estimate"]["kernel_error"] > 1e-8
    assert np.load("v.npy").shape == (150, 3)
    assert report["warnings"][0] in fiedler(arguments, status=1).stderr


@pytest.mark.usefixtures("blobs")
def test_cluster_prints_labels_unless_it_writes_them(fiedler):
    expected = np.repeat([0, 1, 2], [60, 50, 40])
    arguments = "cluster blobs.csv -k 3 --sigma 2"
    assert fiedler(arguments).stdout.split() == [str(label) for label in expected]
    assert fiedler(f"{arguments} --restarts 2 --seed 7 -o labels.npy").stdout == ""
    assert_array_equal(np.load("labels.npy"), expected, strict=True)
    assert fiedler.json(arguments)["sizes"] == [60, 50, 40]


@pytest.mark.parametrize("channels", [3, 4])
def test_an_image_gives_its_segments_in_their_mean_colours(fiedler, channels):
    pixels = np.random.default_rng(0).integers(0, 20, (12, 20, channels), dtype=np.uint8)
    pixels[:, 8:, 0] += 200
    Image.fromarray(pixels).save("flag.png")
    result = fiedler("cluster flag.png -k 2 --sigma 90")
    assert result.stdout == ""
    assert "flag-segments.png" in result.stderr

    expected = pixels.astype(float)
    for part in (expected[:, :8, :3], expected[:, 8:, :3]):
        part[:] = part.mean(axis=(0, 1))
    assert_allclose(Image.open("flag-segments.png"), expected, atol=0.5)
    assert_array_equal(Image.open("flag.png"), pixels)


def test_an_array_is_segmented_as_an_image_on_request(fiedler):
    pixels = np.zeros((4, 6, 3))
    pixels[2:] = [1.0, 0.2, 0.0]
    np.save("flag.npy", np.asfortranarray(pixels))
    assert "--as image" in fiedler.refusal("cluster flag.npy -k 2")
    fiedler("cluster flag.npy --as image -k 2 -o flag.png -o labels.csv")
    assert_array_equal(Image.open("flag.png"), 255 * pixels)
    assert_array_equal(np.loadtxt("labels.csv"), np.repeat([0, 1], 12))


def test_embed_prints_the_eigenmap(fiedler, blobs):
    w = weights(blobs, 3)
    degrees = np.diag(w.sum(axis=1))
    expected = scipy.linalg.eigh(degrees - w, degrees)[1][:, 1:3]
    found = table(fiedler("embed blobs.csv --sigma 3").stdout)
    assert_allclose(found * np.sign((found * expected).sum(axis=0)), expected, atol=1e-7)
    assert len(fiedler.json("embed blobs.csv --dimensions 4 -o e.npy")["values"]) == 4
    assert np.load("e.npy").shape == (150, 4)


@pytest.mark.parametrize(
    ("shape", "dimensions", "classes"), [("spiral", 3, 5), ("crescent", 2, 2), ("swiss-roll", 3, 1)]
)
def test_generate_repeats_for_a_seed(fiedler, shape, dimensions, classes):
    fiedler(f"generate {shape} -n 1e3 --seed 3 -o points.npy --labels classes.csv")
    points = np.load("points.npy")
    assert points.shape == (1000, dimensions)
    assert set(np.loadtxt("classes.csv", dtype=int)) == set(range(classes))
    assert_array_equal(table(fiedler(f"generate {shape} -n 1000 --seed 3").stdout), points)
    assert not np.array_equal(table(fiedler(f"generate {shape} -n 1000").stdout), points)


def test_commands_chain_through_a_pipe(fiedler):
    points = fiedler("generate spiral -n 300").stdout
    values = table(fiedler("eigs - -k 4 --sigma 3.5", input=points).stdout)
    assert_allclose(values, np.linalg.eigvalsh(laplacian(table(points), 3.5))[:4], atol=1e-7)
