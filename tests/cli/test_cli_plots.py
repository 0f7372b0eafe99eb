"""Plots are valid files that show what they should."""

import base64
import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

SVG = "{http://www.w3.org/2000/svg}"


def elements(path, tag):
    return list(ElementTree.parse(path).iter(SVG + tag))


def texts(path):
    return [text.text for text in elements(path, "text")]


def dot_groups(path):
    """The colour and the centres of each group of more than one dot."""
    return [
        (group.get("fill"), np.array([(float(d.get("cx")), float(d.get("cy"))) for d in group]))
        for group in elements(path, "g")
        if len(group) > 1
    ]


@pytest.mark.usefixtures("blobs")
def test_the_spectrum_has_a_dot_at_each_value_in_both_formats(fiedler):
    values = fiedler.json("eigs blobs.csv -k 6 --sigma 2 --plot s.svg --plot s.png")["values"]
    assert {"Spectrum of blobs.csv", "eigenvalue", "widest gap: 3\N{EN DASH}4"} <= set(
        texts("s.svg")
    )
    [(colour, centres)] = dot_groups("s.svg")
    heights = centres[0, 1] - centres[:, 1]
    assert_allclose(heights / heights[-1], np.divide(values, values[-1]), atol=1e-3)

    picture = Image.open("s.png")
    for x, y in centres:
        assert bytes(picture.getpixel((round(2 * x), round(2 * y)))).hex() == colour[1:]


@pytest.mark.usefixtures("blobs")
def test_clusters_have_named_axes_and_a_legend_of_sizes(fiedler):
    fiedler("cluster blobs.csv -k 3 --sigma 2 --plot c.svg")
    assert {"east", "north", "0 (60)", "1 (50)", "2 (40)"} <= set(texts("c.svg"))
    assert [len(centres) for _, centres in dot_groups("c.svg")] == [60, 50, 40]


def test_the_five_classes_of_the_spiral_are_seen_apart(fiedler):
    fiedler("generate spiral -n 2000 --plot spiral.svg")
    classes = [centres for _, centres in dot_groups("spiral.svg")]
    means = np.array([centres.mean(axis=0) for centres in classes])
    assert len(classes) == 5
    for label, centres in enumerate(classes):
        nearest = np.linalg.norm(centres[:, None] - means, axis=2).argmin(axis=1)
        assert np.mean(nearest == label) > 0.8


@pytest.mark.parametrize(("dimensions", "axis"), [(1, "points"), (7, "first principal axis")])
def test_any_dimension_can_be_drawn(fiedler, dimensions, axis):
    points = np.random.default_rng(0).standard_normal((80, dimensions))
    points[40:, -1] += 12
    np.save("points.npy", points)
    fiedler("cluster points.npy -k 2 --sigma 4 --plot c.svg")
    assert {axis, "0 (40)", "1 (40)"} <= set(texts("c.svg"))


@pytest.mark.parametrize("dimensions", [1, 2, 3, 5])
def test_identical_points_can_be_drawn(fiedler, dimensions):
    np.save("same.npy", np.ones((10, dimensions)))
    fiedler("cluster same.npy -k 1 --sigma 1 --plot c.svg --plot c.png")
    assert '"nan' not in Path("c.svg").read_text().replace('"-', '"')
    assert Image.open("c.png").size == (1720, 1200)


@pytest.mark.usefixtures("blobs")
def test_a_name_with_markup_stays_text(fiedler):
    Path("blobs.csv").rename("<a&b>.csv")
    fiedler("embed <a&b>.csv --sigma 3 --plot e.svg")
    assert "Embedding of <a&b>.csv" in texts("e.svg")


def test_an_image_is_drawn_as_its_segments(fiedler):
    pixels = np.zeros((6, 9, 4), np.uint8)
    pixels[..., 3] = 255
    pixels[:2, :, 1] = 180
    Image.fromarray(pixels).save("field.png")
    fiedler("cluster field.png -k 2 --sigma 90 -o labels.npy --plot c.svg")
    [image] = elements("c.svg", "image")
    encoded = image.get("{http://www.w3.org/1999/xlink}href").split(",")[1]
    assert_array_equal(Image.open(io.BytesIO(base64.b64decode(encoded, validate=True))), pixels)
    assert {"0 (18)", "1 (36)"} <= set(texts("c.svg"))
