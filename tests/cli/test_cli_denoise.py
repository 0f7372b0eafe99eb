"""The commands denoise and train."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms
from skimage import data, metrics

CLEAN = data.chelsea()[80:128, 140:200]
NOISY = np.random.default_rng(0).normal(CLEAN, 20).clip(0, 255).astype(np.uint8)


def save(path, array, **options):
    Path(path).parent.mkdir(exist_ok=True)
    Image.fromarray(array).save(path, **options)


def read(path):
    with Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("model", ["patch", "anova"])
@pytest.mark.parametrize("output", ["out.png", "out.JPG", "out.tiff", "out.ppm"])
def test_the_scores_are_those_of_the_file(fiedler, output, model):
    save("noisy.png", NOISY)
    save("clean.png", CLEAN)
    report = fiedler.json(f"denoise noisy.png -o {output} --reference clean.png --model {model}")
    result = read(output)
    assert (report["estimated"], report["outputs"], report["model"]) == (True, [output], model)
    assert report["noise"] == pytest.approx(20, rel=0.1)
    assert report["psnr"] > report["noisy_psnr"] + 1
    assert report["psnr"] == pytest.approx(metrics.peak_signal_noise_ratio(CLEAN, result), abs=1e-3)
    assert report["ssim"] == pytest.approx(
        metrics.structural_similarity(CLEAN, result, channel_axis=2), abs=1e-4
    )


@pytest.mark.parametrize(("dtype", "scale"), [("u2", 16), ("i2", 100), ("f4", 1e-3), ("f8", 1)])
def test_depth_and_scale_are_kept(fiedler, dtype, scale):
    tifffile.imwrite("noisy.tif", (scale * NOISY[..., 1].astype(float)).astype(dtype))
    assert "noisy-denoised.tif: noise" in fiedler("denoise noisy.tif").stdout
    result = tifffile.imread("noisy-denoised.tif")
    assert result.dtype == dtype
    assert np.std(result / scale - CLEAN[..., 1]) < 10


def test_orientation_and_colour_profile_are_kept(fiedler):
    exif = Image.Exif()
    exif[274] = 6
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    save("photo.jpg", NOISY, exif=exif, icc_profile=profile, quality=100, subsampling=0)
    for output in ("out.jpg", "out.png", "out.tif"):
        fiedler(f"denoise photo.jpg -o {output}")
        with Image.open(output) as image:
            assert (image.info["icc_profile"], image.getexif().get(274, 1)) == (profile, 1)
        assert np.std(1.0 * read(output) - np.rot90(CLEAN, -1)) < 10


def test_the_input_is_replaced_only_when_asked(fiedler):
    save("in/a.png", NOISY)
    Path("link.png").symlink_to("in/a.png")
    for arguments in ("in/a.png -o in/a.png", "in/a.png -o link.png", "in -o in", "in/a.png -o in"):
        assert "--overwrite" in fiedler.refusal(f"denoise {arguments}")
    np.testing.assert_array_equal(read("in/a.png"), NOISY)
    fiedler("denoise in -o in --overwrite")
    assert np.std(1.0 * read("in/a.png") - CLEAN) < 10


def test_a_folder_goes_on_past_a_broken_file(fiedler):
    save("in/a.PNG", NOISY)
    save("in/c.tif", NOISY[..., 0])
    Path("in/b.png").write_bytes(Path("in/a.PNG").read_bytes()[:500])
    Path("in/notes.txt").write_text("not an image")
    result = fiedler("denoise in", status=2)
    assert "in/b.png" in result.stderr
    assert "notes.txt" in result.stderr
    assert sorted(path.name for path in Path("in-denoised").iterdir()) == ["a.PNG", "c.tif"]
    assert ["error" in image for image in fiedler.json("denoise in", 2)["images"]] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("alpha.png -o out.jpg", "cannot hold alpha"),
        ("floats.npy -o out.png", "64-bit float"),
        ("alpha.png -o out.gif", ".png, .jpg"),
        ("alpha.png --noise -3", "noise is -3"),
        ("alpha.png --sigma 25", "called noise"),
        ("alpha.png --model bm3d", "patch, anova, or a file"),
        ("alpha.png --reference floats.npy", "must agree"),
        ("missing.png", "missing.png"),
    ],
)
def test_bad_requests_leave_nothing(fiedler, arguments, message):
    save("alpha.png", np.dstack([NOISY, CLEAN[..., 0]]))
    np.save("floats.npy", NOISY[..., 0] / 255)
    assert message in fiedler.refusal(f"denoise {arguments}")


def test_a_missed_tolerance_is_status_1(fiedler):
    save("noisy.png", NOISY[:16, :16])
    assert not fiedler.json("denoise noisy.png --model anova --max-iterations 1", 1)["converged"]


def test_a_trained_model_is_loaded_and_does_what_its_report_says(fiedler):
    for name, rows in (("a", slice(24)), ("b", slice(24, 48))):
        save(f"clean/{name}.png", CLEAN[rows, :30])
        save(f"noisy/{name}.tif", NOISY[rows, :30])
    report = fiedler.json(
        "train clean --noisy noisy -o model.npz --max-evaluations 4 "
        "--validation clean/a.png --validation-noisy noisy"
    )
    images = fiedler.json("denoise noisy --model model.npz --reference clean")["images"]
    assert report["training"]["after"]["psnr"] == pytest.approx(
        np.mean([each["psnr"] for each in images])
    )
    assert report["validation"]["after"]["ssim"] == pytest.approx(images[0]["ssim"])
    assert "holds a denoiser" in fiedler.refusal("regress predict model.npz clean/a.png")


def test_training_needs_noise_and_partners(fiedler):
    save("clean/a.png", CLEAN[:16, :16])
    save("noisy/b.png", NOISY[:16, :16])
    assert "--noise" in fiedler.refusal("train clean -o model.npz")
    assert "clean/a.png" in fiedler.refusal("train clean --noisy noisy -o model.npz")
    assert "PSNR" in fiedler("train clean --noise 10,20 --learn lambda -o model.npz").stdout


def test_a_band_is_told_from_alpha(fiedler):
    image = np.dstack([NOISY, NOISY[..., 0]])
    save("alpha.png", image)
    np.save("array.npy", image)
    tifffile.imwrite("band.tif", image, photometric="rgb", extrasamples=["unspecified"])
    assert fiedler.json("denoise alpha.png")["warnings"] == []
    for name in ("array.npy", "band.tif"):
        assert "--alpha no" in fiedler(f"denoise {name}").stderr
        assert fiedler.json(f"denoise {name} --alpha no -o out.npy")["warnings"] == []
        assert np.std(1.0 * np.load("out.npy")[..., 3] - CLEAN[..., 0]) < 12
    assert "for alpha" in fiedler("info array.npy --as image").stderr
    fiedler("cluster band.tif -k 2 -o segments.png")
    assert read("segments.png").shape == CLEAN.shape
