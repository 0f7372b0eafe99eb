"""TIFF, Netpbm and NPY images, and writing every format, against tifffile and Pillow."""

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import fiedler


def samples(dtype, *channels):
    values = np.random.default_rng(0).random((37, 21, *channels))
    if np.dtype(dtype).kind == "f":
        return (values - 0.2).astype(dtype)
    limits = np.iinfo(dtype)
    return (limits.min + values * (limits.max - limits.min)).astype(dtype)


def assert_same(found, expected):
    np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "i1", "i2", "i4", "f2", "f4", "f8"])
@pytest.mark.parametrize(
    "layout",
    [
        {"rowsperstrip": 5, "byteorder": ">"},
        {"tile": (16, 16), "compression": "zlib"},
        {"bigtiff": True},
    ],
)
def test_tiff_samples_are_read_as_stored(tmp_path, dtype, layout):
    image = samples(dtype, 3)
    tifffile.imwrite(tmp_path / "a.tif", image, photometric="rgb", **layout)
    assert_same(fiedler.read_image(tmp_path / "a.tif"), image)
    planes = image.transpose(2, 0, 1)
    tifffile.imwrite(
        tmp_path / "b.tif", planes, photometric="rgb", planarconfig="separate", **layout
    )
    assert_same(fiedler.read_image(tmp_path / "b.tif"), image)


@pytest.mark.parametrize(
    ("mode", "compression", "read_as"),
    [
        ("P", "tiff_lzw", "RGB"),
        ("CMYK", "raw", "RGB"),
        ("YCbCr", "jpeg", "RGB"),
        ("1", "group4", "1"),
        ("LA", "packbits", "LA"),
    ],
)
def test_other_kinds_of_tiff_agree_with_pillow(tmp_path, mode, compression, read_as):
    Image.fromarray(samples("u1", 3)).convert(mode).save(
        tmp_path / "a.tif", compression=compression
    )
    with Image.open(tmp_path / "a.tif") as image:
        expected = np.asarray(image.convert(read_as)).astype(int)
    np.testing.assert_allclose(
        fiedler.read_image(tmp_path / "a.tif"), expected, atol=0 if mode == "1" else 2
    )


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_comes_upright(tmp_path, orientation):
    image = Image.fromarray(samples("u1"))
    tifffile.imwrite(tmp_path / "a.tif", np.asarray(image), extratags=[(274, "H", 1, orientation)])
    image.getexif()[274] = orientation
    assert_same(fiedler.read_image(tmp_path / "a.tif"), np.asarray(ImageOps.exif_transpose(image)))


def test_signed_white_is_zero_is_mirrored_within_its_type(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", samples("i2"), photometric="miniswhite")
    assert_same(fiedler.read_image(tmp_path / "a.tif"), ~samples("i2"))


def test_frames_are_not_dropped_in_silence(tmp_path):
    frames = [Image.fromarray(samples("u1") // k) for k in (1, 2, 3)]
    frames[0].save(tmp_path / "a.png", save_all=True, append_images=frames[1:])
    tifffile.imwrite(tmp_path / "a.tif", np.array(frames), imagej=True, truncate=True)
    for name in ("a.png", "a.tif"):
        with pytest.raises(ValueError, match=r"3 (frames|pages)"):
            fiedler.read_image(tmp_path / name)


def test_a_stack_or_a_cut_tiff_is_refused(tmp_path):
    tifffile.imwrite(tmp_path / "stack.tif", np.zeros((5, 8, 8), "u1"))
    with pytest.raises(ValueError, match=r"stack\.tif: .*5 pages"):
        fiedler.read_image(tmp_path / "stack.tif")
    tifffile.imwrite(tmp_path / "a.tif", samples("u2"))
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        fiedler.read_image(tmp_path / "a.tif")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"P1\n# bits\n3 2\n010\n1 1 0\n", [[1, 0, 1], [0, 0, 1]]),
        (b"P4 3 2\n\x40\xc0", [[1, 0, 1], [0, 0, 1]]),
        (b"P2\r\n2 1\r\n# white\r\n1000\r\n7 1000\r\n", [[7, 1000]]),
        (b"P5\n2 1\n255\n\n ", [[10, 32]]),
        (b"P5 1 1 65535\n\x01\x02", [[258]]),
        (b"P3 1 1 15 1 2 3", [[[1, 2, 3]]]),
        (b"P6\n1 1\n255\nabc\n", [[[97, 98, 99]]]),
    ],
)
def test_netpbm_images_are_read(tmp_path, content, expected):
    (tmp_path / "image").write_bytes(content)
    assert fiedler.read_image(tmp_path / "image").tolist() == expected


def test_a_netpbm_image_has_its_own_white_and_a_table_may_start_like_one(tmp_path):
    (tmp_path / "a").write_bytes(b"P2 2 1 1000 200 1000")
    assert fiedler.read_points(tmp_path / "a").tolist() == [[51], [255]]
    (tmp_path / "b").write_bytes(b"P1 P2\n1 2\n3 4\n")
    assert fiedler.read_points(tmp_path / "b").tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"P5 100000 100000 255\nab", "promises 100000 x 100000"),
        (b"P2 2 1 9 3 12", "row 1, column 2 is 12"),
        (b"P2 2 1 9 3 x", "'x'"),
        (b"P2 2 1 9 3 4 5", "one image"),
        (b"P5 1 1 70000\nab", "65535"),
    ],
)
def test_a_broken_netpbm_image_is_refused(tmp_path, content, message):
    (tmp_path / "image").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        fiedler.read_image(tmp_path / "image")


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f2", "f4", "f8"])
@pytest.mark.parametrize("channels", [(), (2,), (3,), (4,)])
@pytest.mark.parametrize("extension", [".png", ".TIF", ".ppm", ".npy"])
def test_an_image_is_written_whole_or_refused(tmp_path, dtype, channels, extension):
    image = samples(dtype, *channels)
    path = (tmp_path / "image").with_suffix(extension)
    peer = {".TIF": tifffile.imread, ".npy": np.load}.get(extension)
    if not peer and (dtype[0] != "u" or (extension == ".ppm" and channels in [(2,), (4,)])):
        with pytest.raises(ValueError, match="cannot hold"):
            fiedler.write_image(image, path)
        assert not list(tmp_path.iterdir())
        return
    fiedler.write_image(image, path)
    assert_same(fiedler.read_image(path), image)
    if peer:
        assert_same(peer(path), image)
    elif dtype == "u1":
        with Image.open(path) as opened:
            assert_same(np.asarray(opened), image)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((5, 8, 9), {}),
        ((5, 8, 9, 3), {"bigtiff": True, "byteorder": ">"}),
        ((1, 5, 8, 9), {"description": "a note", "metadata": {"axes": "TZYX"}}),
        ((5, 8, 9), {"imagej": True}),
    ],
)
def test_a_stack_with_one_directory_is_refused(tmp_path, shape, options):
    tifffile.imwrite(tmp_path / "stack.tif", np.zeros(shape, "u2"), truncate=True, **options)
    with tifffile.TiffFile(tmp_path / "stack.tif") as stack:
        assert len(stack.pages) == 1
    with pytest.raises(ValueError, match="a stack of 5 pages"):
        fiedler.read_image(tmp_path / "stack.tif")


def test_a_stack_of_metamorph_is_refused(tmp_path):
    planes = (33629, "2I", 3, (1, 1) * 3, True)
    tifffile.imwrite(tmp_path / "a.stk", samples("u1"), extratags=[planes], metadata=None)
    with (tmp_path / "a.stk").open("ab") as file:
        file.write(samples("u1").tobytes() * 2)
    with pytest.raises(ValueError, match="a stack of 3 pages"):
        fiedler.read_image(tmp_path / "a.stk")


@pytest.mark.parametrize("text", ['{"shape": [5, 37, 21]}', "ImageJ=1.54\nimages=5\n"])
def test_a_frame_that_kept_the_description_of_its_stack_is_read(tmp_path, text):
    Image.fromarray(samples("u1")).save(tmp_path / "frame.tif", description=text)
    assert_same(fiedler.read_image(tmp_path / "frame.tif"), samples("u1"))


@pytest.mark.parametrize(("channels", "photometric"), [(2, "minisblack"), (4, "rgb")])
@pytest.mark.parametrize(("extra", "dropped"), [("unspecified", 0), ("unassalpha", 1)])
def test_only_alpha_is_left_out_of_the_points(tmp_path, channels, photometric, extra, dropped):
    image = samples("u1", channels)
    tifffile.imwrite(tmp_path / "a.tif", image, photometric=photometric, extrasamples=[extra])
    expected = image.reshape(-1, channels)[:, : channels - dropped]
    np.testing.assert_array_equal(fiedler.read_points(tmp_path / "a.tif"), expected)


def test_a_band_that_would_be_lost_is_refused(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", samples("u1", 5), photometric="separated", extrasamples=[0]
    )
    with pytest.raises(ValueError, match="a band beside its colours"):
        fiedler.read_image(tmp_path / "a.tif")
