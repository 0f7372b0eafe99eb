"""read_points, read_image and generate."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import fiedler
from dense_reference import normal


def test_read_points_returns_what_numpy_wrote(tmp_path):
    points = normal(20, 3)
    np.save(tmp_path / "points.npy", points)
    np.savetxt(tmp_path / "points.csv", points, delimiter=",")
    assert_array_equal(fiedler.read_points(tmp_path / "points.npy"), points)
    assert_array_equal(fiedler.read_points(str(tmp_path / "points.csv")), points)


def test_a_column_left_out_is_warned_of(tmp_path):
    path = tmp_path / "flowers.csv"
    path.write_text("length,species,width\n1.5,iris,2\n3.5,rose,4\n")
    with pytest.warns(fiedler.FiedlerWarning, match="species"):
        assert_array_equal(fiedler.read_points(path), [[1.5, 2], [3.5, 4]])


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((5, 7), np.uint8), ((5, 7), np.uint16), ((5, 7, 3), np.uint8), ((5, 7, 4), np.uint8)],
)
def test_read_image_returns_the_stored_samples(tmp_path, shape, dtype):
    samples = np.random.default_rng(0).integers(np.iinfo(dtype).max, size=shape, dtype=dtype)
    Image.fromarray(samples).save(tmp_path / "image.png")
    assert_array_equal(fiedler.read_image(tmp_path / "image.png"), samples, strict=True)


def test_an_image_gives_a_point_for_each_pixel(tmp_path):
    samples = np.arange(60, dtype=np.uint8).reshape(4, 5, 3)
    Image.fromarray(samples).save(tmp_path / "image.png")
    assert_array_equal(fiedler.read_points(tmp_path / "image.png"), samples.reshape(20, 3))


@pytest.mark.parametrize("read", [fiedler.read_points, fiedler.read_image])
@pytest.mark.parametrize("name", ["absent.png", os.fsdecode(b"absent-\xff.png")], ids=ascii)
def test_a_missing_file_is_named(tmp_path, read, name):
    with pytest.raises(ValueError, match="absent"):
        read(tmp_path / name)


def test_the_spirals_classes_lie_along_a_helix():
    sample = fiedler.generate("spiral", 20_000)
    for label in range(5):
        angle = 2 * np.pi * label / 5
        centre = sample.points[sample.labels == label].mean(axis=0)
        assert_allclose(centre, [2 * np.cos(angle), 2 * np.sin(angle), 2.5 * label], atol=0.1)


@pytest.mark.parametrize(("shape", "columns"), [("spiral", 3), ("crescent", 2), ("swiss-roll", 3)])
def test_the_seed_decides_a_sample(shape, columns):
    first, again, other = (fiedler.generate(shape, 50, seed).points for seed in (1, 1, 2))
    assert first.shape == (50, columns)
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)
