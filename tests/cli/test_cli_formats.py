"""Files that NumPy and Pillow write are read as they read them, and broken ones are refused."""

import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps

ORIENTATION = 274


def assert_reads_as(fiedler, arguments, points):
    report = fiedler.json(f"info {arguments}")
    assert (report["n"], report["dimensions"]) == points.shape
    for name, summary in (("minimum", np.min), ("maximum", np.max), ("mean", np.mean)):
        found = [column[name] for column in report["columns"]]
        assert_allclose(found, summary(points.astype(float), axis=0), rtol=1e-12)
    return report


def noise(*shape):
    return np.random.default_rng(0).integers(0, 256, shape, dtype=np.uint8)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("endianness", ["<", ">"])
@pytest.mark.parametrize(
    "code", ["b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "g"]
)
def test_npy_of_every_real_type(fiedler, code, endianness, order):
    values = noise(300, 3) / 2.7 - (0 if code[0] in "bu" else 40)
    array = values.astype(endianness + code, order=order)
    np.save("points.npy", array)
    assert_reads_as(fiedler, "points.npy", array)


@pytest.mark.parametrize("version", [(1, 0), (2, 0), (3, 0)])
def test_a_vector_is_a_column_whatever_the_file_is_called(fiedler, version):
    with Path("points.png").open("wb") as file:
        np.lib.format.write_array(file, np.arange(5.0), version)
    assert assert_reads_as(fiedler, "points.png", np.arange(5.0)[:, None])["format"] == "NPY"


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones((2, 2), complex), "complex numbers"),
        (np.array([{}, {}]), "Python objects"),
        (np.array(["a", "b"]), "real numbers"),
        (np.zeros(2, [("x", float)]), "named fields"),
        (np.zeros((0, 3)), "at least 1 point"),
        (np.array(1.0), "shape ()"),
        (np.array([[1, 2], [3, 4], [5, np.nan]]), "row 2, column 1"),
        (np.array([1, np.inf], np.float16), "row 1, column 0"),
    ],
)
def test_an_array_without_usable_points_is_refused(fiedler, array, message):
    np.save("points.npy", array)
    assert message in fiedler.refusal("info points.npy")


def test_columns_can_leave_out_the_missing_values_of_an_array(fiedler):
    array = np.array([[1, np.nan, 2], [3, 4, 5]])
    np.save("points.npy", array)
    assert_reads_as(fiedler, "points.npy --columns 3,1", array[:, [2, 0]])


@pytest.mark.parametrize(
    ("mode", "read_as", "suffix"),
    [
        ("1", "L", "png"),
        ("L", "L", "png"),
        ("LA", "L", "png"),
        ("P", "RGB", "png"),
        ("RGB", "RGB", "png"),
        ("RGBA", "RGB", "png"),
        ("L", "L", "jpg"),
        ("RGB", "RGB", "jpg"),
        ("CMYK", "RGB", "jpg"),
    ],
)
def test_an_image_gives_a_point_for_each_pixel(fiedler, mode, read_as, suffix):
    Image.fromarray(noise(9, 13, 3)).convert(mode).save(f"image.{suffix}")
    pixels = np.asarray(Image.open(f"image.{suffix}").convert(read_as)).reshape(9 * 13, -1)
    report = fiedler.json(f"info image.{suffix}")
    assert (report["image"]["rows"], report["image"]["columns"]) == (9, 13)
    means = [column["mean"] for column in report["columns"]]
    assert_allclose(means, pixels.mean(axis=0), atol=0.5 if suffix == "jpg" else 1e-9)


@pytest.mark.parametrize("suffix", ["jpg", "png"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_an_image_is_turned_upright(fiedler, orientation, suffix):
    # Flat blocks of 8 x 8 pixels pass through JPEG unchanged.
    corner = np.kron([[255, 0, 0], [0, 0, 0]], np.ones((8, 8))).astype(np.uint8)
    exif = Image.Exif()
    exif[ORIENTATION] = orientation
    Image.fromarray(corner).save(f"turned.{suffix}", exif=exif, quality=100)
    fiedler(f"cluster turned.{suffix} -k 2 --sigma 100 -o upright.png")
    expected = ImageOps.exif_transpose(Image.open(f"turned.{suffix}"))
    assert_array_equal(Image.open("upright.png"), expected)


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("kept", [0.02, 0.5, 0.95])
def test_a_cut_jpeg_is_refused(fiedler, kept, progressive):
    Image.fromarray(noise(64, 64, 3)).save("whole.jpg", progressive=progressive)
    whole = Path("whole.jpg").read_bytes()
    Path("cut.jpg").write_bytes(whole[: int(kept * len(whole))])
    message = fiedler.refusal("cluster cut.jpg -k 2")
    assert "cut.jpg: the JPEG image is damaged: the file is cut short" in message


def test_a_header_that_promises_more_than_the_file_holds_is_refused(fiedler):
    with Path("big.npy").open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (2**62, 4)}
        np.lib.format.write_array_header_1_0(file, header)

    for name in ("big.png", "big.jpg"):
        Image.new("RGB", (8, 8)).save(name)
    png = bytearray(Path("big.png").read_bytes())
    png[16:24] = struct.pack(">II", 60000, 60000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    Path("big.png").write_bytes(png)
    jpeg = bytearray(Path("big.jpg").read_bytes())
    struct.pack_into(">HH", jpeg, jpeg.index(b"\xff\xc0") + 5, 60000, 60000)
    Path("big.jpg").write_bytes(jpeg)

    for name in ("big.npy", "big.png", "big.jpg"):
        assert "the header promises" in fiedler.refusal(f"info {name}")


def test_info_shows_how_a_table_was_understood(fiedler):
    Path("lakes.csv").write_text("Lakes\nName;Höhe;Tiefe\nA;1,5;2\nB;2,5;8\n", encoding="utf-16")
    report = assert_reads_as(fiedler, "lakes.csv", np.array([[1.5, 2], [2.5, 8]]))
    assert (report["delimiter"], report["decimal"]) == ("semicolon", "comma")
    assert report["header"] == "line 2"
    assert [column["name"] for column in report["columns"]] == ["Höhe", "Tiefe"]
    assert report["left_out"] == [{"number": 1, "name": "Name", "reason": "text"}]

    result = fiedler("info lakes.csv")
    for fact in ("UTF-16", "semicolon", "2 points in 2 dimensions", "Höhe", "left out: text"):
        assert fact in result.stdout
    assert "warning: lakes.csv: left out column 1 (Name)" in result.stderr


def test_flags_override_what_a_table_looks_like(fiedler):
    Path("odd.txt").write_text("7\n400:500\n1,234:2\n")
    flags = "--skip-lines 1 --delimiter : --header yes --decimal point --columns 400"
    assert_reads_as(fiedler, f"odd.txt {flags}", np.array([[1234]]))
