"""The patch model as users call it, the noise estimate and the metrics."""

import numpy as np
import pytest
from skimage import data as photos
from skimage import metrics, restoration

import fiedler

CAMERA = photos.camera()[100:228, 180:320]
CAT = photos.chelsea()[60:188, 120:250]


def with_noise(clean, level, seed=0):
    return clean + level * np.random.default_rng(seed).normal(size=clean.shape)


def as_bytes(image):
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


@pytest.mark.parametrize(("level", "needed"), [(15, 32.1), (25, 29.7), (50, 26.3)])
def test_set12_reaches_its_figures_with_the_noise_given_or_not(data, level, needed):
    scores = []
    for number in range(1, 13):
        clean = fiedler.read_image(data / "set12" / f"{number:02}.png")
        noisy = with_noise(clean, level, number)
        results = (fiedler.denoise(noisy, noise).image.clip(0, 255) for noise in (level, None))
        scores.append(
            [metrics.peak_signal_noise_ratio(clean * 1.0, u, data_range=255) for u in results]
        )
    given, estimated = np.mean(scores, axis=0)
    assert given > needed
    assert estimated > given - 0.2


def test_colour_beats_non_local_means():
    noisy = with_noise(CAT, 25)
    peers = (
        restoration.denoise_nl_means(noisy, 5, 5, h, sigma=25, channel_axis=2) for h in (10, 14, 18)
    )
    best = max(fiedler.psnr(CAT, peer) for peer in peers)
    assert fiedler.psnr(CAT, fiedler.denoise(noisy).image) > best + 1


@pytest.mark.parametrize("model", ["patch", "anova"])
@pytest.mark.parametrize(
    ("dtype", "scale"),
    [
        ("u1", 1),
        ("u2", 257),
        (">u2", 4),
        ("i2", 50),
        ("i8", 1000),
        ("f2", 1),
        ("f4", 1 / 255),
        ("f8", 1e-30),
    ],
)
def test_the_result_keeps_the_type_and_the_scale(dtype, scale, model):
    noisy = as_bytes(with_noise(CAMERA[:30, :40] / 2 + 64, 12)).astype(float)
    expected = fiedler.denoise(noisy, 12, model).image
    given = (noisy * scale).astype(dtype)
    result = fiedler.denoise(given, 12 * scale, model)
    assert (result.image.dtype, result.image.shape) == (given.dtype, given.shape)
    np.testing.assert_allclose(result.image / scale, expected, atol=0.6)


def test_strides_and_offsets_change_nothing():
    noisy = with_noise(CAT, 20)
    expected = fiedler.denoise(noisy, 20).image
    strided = np.asfortranarray(noisy[::-1])[::-1]
    strided.flags.writeable = False
    np.testing.assert_array_equal(fiedler.denoise(strided, 20).image, expected)
    np.testing.assert_allclose(fiedler.denoise(noisy + 1e9, 20).image - 1e9, expected, atol=0.05)


@pytest.mark.parametrize("model", ["patch", "anova"])
@pytest.mark.parametrize("clean", [CAMERA[:30, :30, None], CAT[:30, :30]])
def test_alpha_is_kept_and_plays_no_part(clean, model):
    noisy = as_bytes(with_noise(clean, 20))
    alpha = np.random.default_rng(1).integers(0, 256, (30, 30, 1), np.uint8)
    result = fiedler.denoise(np.dstack([noisy, alpha]), 20, model, alpha=True).image
    np.testing.assert_array_equal(
        result, np.dstack([fiedler.denoise(noisy, 20, model).image, alpha])
    )


def test_three_equal_channels_are_a_grey_image():
    noisy = as_bytes(with_noise(CAMERA, 20))
    grey = fiedler.denoise(noisy).image
    np.testing.assert_array_equal(
        fiedler.denoise(np.dstack([noisy] * 3)).image, np.dstack([grey] * 3)
    )


@pytest.mark.parametrize("model", ["patch", "anova"])
@pytest.mark.parametrize("noise", [None, 0, 5])
@pytest.mark.parametrize(
    "image", [np.full((20, 9), 0.3), np.full((5, 5, 3), [1, 200, 7], np.uint8)]
)
def test_a_constant_image_is_unchanged(image, noise, model):
    np.testing.assert_array_equal(fiedler.denoise(image, noise, model).image, image)


@pytest.mark.parametrize("model", ["patch", "anova"])
@pytest.mark.parametrize("shape", [(1, 2), (2, 1, 3), (3, 3), (1, 70), (70, 1), (4, 5, 3)])
def test_an_image_smaller_than_a_patch_is_smoothed(shape, model):
    noisy = with_noise(np.full(shape, 100), 10)
    result = fiedler.denoise(noisy, min(10, np.ptp(noisy)), model)
    assert result.converged
    assert result.image.std() < noisy.std()


def test_clipped_noise_does_not_lift_the_shadows():
    clean = np.repeat([[8.0, 128, 250]], 40, axis=1).repeat(60, axis=0)
    result = fiedler.denoise(as_bytes(with_noise(clean, 30)))
    assert result.noise == pytest.approx(30, rel=0.05)
    np.testing.assert_allclose(
        result.image.reshape(60, 3, 40).mean(axis=(0, 2)), [8, 128, 250], atol=2.5
    )


@pytest.mark.parametrize("clean", [CAMERA, CAT])
@pytest.mark.parametrize("level", [20, 40])
def test_the_noise_is_estimated_even_inside_a_frame(clean, level):
    noisy = with_noise(clean, level)
    assert fiedler.estimate_noise(noisy) == pytest.approx(level, rel=0.07)
    result = fiedler.denoise(noisy)
    assert (result.noise, result.estimated) == (fiedler.estimate_noise(noisy), True)
    framed = np.pad(noisy, [(80, 80), (0, 0), (0, 0)][: noisy.ndim])
    assert fiedler.estimate_noise(framed) == pytest.approx(level, rel=0.1)


def test_threads_agree_and_repeat(restore_threads):
    noisy = with_noise(photos.camera()[:300, :420], 25)
    results = []
    for count in (1, 3, 3):
        fiedler.set_threads(count)
        results.append(fiedler.denoise(noisy, 25).image)
    np.testing.assert_array_equal(results[1], results[2])
    assert np.sqrt(np.mean((results[0] - results[1]) ** 2)) < 0.02 * 25


def test_the_tolerance_bounds_the_error():
    noisy = with_noise(CAMERA, 25)
    rough, fine = (fiedler.denoise(noisy, 25, tol=tol) for tol in (0.05, 1e-4))
    assert rough.iterations < fine.iterations
    assert np.sqrt(np.mean((rough.image - fine.image) ** 2)) < 0.05 * 25


@pytest.mark.parametrize("clean", [CAMERA, CAT, CAT.astype(np.uint16) * 257, CAMERA / 255])
def test_the_metrics_are_those_of_scikit_image(clean):
    span = 1 if clean.dtype == float else np.iinfo(clean.dtype).max
    other = np.clip(with_noise(clean, span / 10), 0, span).astype(clean.dtype)
    axis = 2 if clean.ndim == 3 else None
    expected = metrics.structural_similarity(clean, other, data_range=span, channel_axis=axis)
    assert fiedler.ssim(clean, other) == pytest.approx(expected, rel=1e-10)
    assert fiedler.psnr(clean, other) == pytest.approx(
        metrics.peak_signal_noise_ratio(clean, other)
    )


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros(5), {}, r"shape \(5,\)"),
        (np.zeros((3, 20, 20)), {}, "1 to 4 channels"),
        (np.zeros((0, 4)), {}, "at least one pixel"),
        (np.zeros((2, 2), complex), {}, "real numbers"),
        (np.array([[0, 1], [2, np.nan]]), {}, "nan in row 1, column 1"),
        (CAMERA, {"noise": -1}, "noise is -1"),
        (CAMERA, {"model": "bm3d"}, "'patch', 'anova'"),
        (CAMERA, {"sigma": 25}, "called noise"),
        (CAMERA, {"tol": 1e-17}, "between 0.0001 and 1"),
        (CAMERA, {"model": "anova", "lam": 0}, "lambda is 0"),
        (CAMERA, {"model": "anova", "radius": 11}, "between 0 and 10"),
        (CAMERA, {"model": fiedler.Denoiser("patch", {"block": 5})}, "4, 8 or 16"),
    ],
)
def test_bad_input_is_refused(image, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.denoise(image, **options)


def test_a_noise_level_on_another_scale_is_remarked_on():
    with pytest.warns(fiedler.FiedlerWarning, match="image's own scale"):
        fiedler.denoise(CAMERA / 255, 25)


def test_hot_pixels_do_not_pass_for_noise():
    noisy = np.rint(with_noise(CAMERA + 100.0, 20)).astype(np.uint16)
    level = fiedler.estimate_noise(noisy)
    noisy[::40, ::50] = 65535
    assert fiedler.estimate_noise(noisy) == pytest.approx(level, rel=0.03)


def test_dim_counts_are_not_taken_for_clipped_noise():
    counts = np.random.default_rng(0).poisson(np.repeat([[2, 100]], 50, axis=1), (100, 100))
    assert fiedler.denoise(counts.astype(np.uint16)).image[:, :40].mean() == pytest.approx(
        2, abs=0.3
    )


def test_a_grey_image_in_colour_is_denoised_as_well_as_without():
    noisy = with_noise(CAMERA, 15)
    grey = fiedler.denoise(noisy, 15).image
    lone = fiedler.denoise(np.dstack([0 * noisy, noisy, 0 * noisy]), 15).image
    np.testing.assert_array_equal(lone, np.dstack([0 * grey, grey, 0 * grey]))
    tinted = fiedler.denoise(np.dstack([noisy, noisy + 1, noisy + 2]), 15).image
    assert fiedler.psnr(CAMERA, tinted[..., 0]) > fiedler.psnr(CAMERA, grey) - 1


def test_outliers_that_hide_the_noise_are_remarked_on():
    noisy = with_noise(CAMERA, 10)
    noisy[5, 5:7] = -3e38, -2e38
    with pytest.warns(fiedler.FiedlerWarning, match="unchanged"):
        fiedler.denoise(noisy, 10)


def test_a_slight_overshoot_keeps_the_range():
    clean = CAMERA / CAMERA.max() * 1.01
    assert fiedler.psnr(clean, clean + 0.1) == pytest.approx(20)


@pytest.mark.parametrize("mark", [-3.4e38, 9.97e36, -9999])
@pytest.mark.parametrize("shape", ["border", "disc"])
def test_marks_for_missing_data_do_not_move_the_noise_level(mark, shape):
    rows, columns = np.indices((200, 200))
    image = 100 + 0.2 * rows + np.random.default_rng(0).normal(0, 10, rows.shape)
    outside = (
        np.minimum(rows, columns) < 20
        if shape == "border"
        else np.hypot(rows - 100, columns - 100) > 90
    )
    image = np.where(outside, mark, image).astype(np.float32)
    assert fiedler.estimate_noise(image) == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize(
    ("mark", "dtype"), [(-3.4e38, "f4"), (9.97e36, "f8"), (-9999, "f4"), (-32768, "i2")]
)
@pytest.mark.parametrize("shape", ["border", "disc", "specks"])
@pytest.mark.parametrize("clean", [CAMERA[:96, :96], CAT[:64, :64]])
def test_marks_stay_and_the_rest_is_denoised_as_if_they_were_not_there(clean, mark, dtype, shape):
    rows, columns = np.indices(clean.shape[:2])
    outside = {
        "border": np.minimum(rows, columns) < 10,
        "disc": np.hypot(rows - 32, columns - 32) > 30,
        "specks": np.random.default_rng(1).random(rows.shape) < 0.05,
    }[shape]
    noisy = with_noise(clean, 10).astype(dtype)
    marked = noisy.copy()
    marked[outside] = mark
    result = fiedler.denoise(marked)
    plain = fiedler.denoise(noisy)
    assert (result.estimated, result.noise) == (True, pytest.approx(plain.noise, rel=0.1))
    np.testing.assert_array_equal(result.image[outside], marked[outside])
    found, best = (
        np.std(image[~outside] - clean[~outside]) for image in (result.image, plain.image)
    )
    assert found < 1.1 * best


@pytest.mark.parametrize("channels", [2, 4])
def test_a_last_stain_is_warned_of_or_denoised(channels):
    stains = with_noise(np.full((40, 40, channels), 100.0), 10)
    with pytest.warns(fiedler.FiedlerWarning, match="last channel .* alpha=False"):
        kept = fiedler.denoise(stains).image
    np.testing.assert_array_equal(kept[..., -1], stains[..., -1])
    assert (fiedler.denoise(stains, alpha=False).image.std(axis=(0, 1)) < 3).all()
    stains[..., -1] = 255 * (stains[..., -1] > 100)
    assert fiedler.denoise(stains).warnings == ()
