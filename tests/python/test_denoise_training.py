"""Training a denoiser, and its saved file."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from skimage import data as photos
from skimage import metrics

import fiedler

CLEAN = [photos.camera()[y : y + 24, 200:228] * 1.0 for y in (110, 170, 330)]
NOISY = [c + 20 * np.random.default_rng(k).normal(size=c.shape) for k, c in enumerate(CLEAN)]
FIXTURE = Path(__file__).parents[1] / "data" / "denoiser-version-1.npz"


def loss_of(model, pairs=slice(2)):
    errors = [
        fiedler.denoise(f, 20, model).image - c
        for f, c in zip(NOISY[pairs], CLEAN[pairs], strict=True)
    ]
    return np.mean(np.square(errors)) / 400


def anova(fidelity, width):
    return fiedler.Denoiser("anova", {"radius": 1, "fidelity": fidelity, "width": width})


def test_brent_finds_the_best_lambda():
    model = fiedler.train_denoiser(CLEAN[:2], NOISY[:2], anova(5, 2), noise=20, learn="lambda")
    best = optimize.minimize_scalar(lambda x: loss_of(anova(np.exp(x), 2)), bounds=(-9, 3))
    assert (model.method, model.converged, model.constants["width"]) == ("brent", True, 2)
    assert model.constants["fidelity"][0] == pytest.approx(np.exp(best.x), rel=0.02)


def test_lambda_and_sigma_end_at_a_minimum():
    model = fiedler.train_denoiser(CLEAN[:2], NOISY[:2], anova(0.3, 4), noise=20)
    fidelity, width = model.constants["fidelity"][0], model.constants["width"][0]
    assert (model.method, model.converged) == ("l-bfgs-b", True)
    assert model.losses[-1] == pytest.approx(loss_of(model), rel=1e-4)
    for a, b in [(1.1, 1), (0.9, 1), (1, 1.1), (1, 0.9)]:
        assert loss_of(anova(a * fidelity, b * width)) > model.losses[-1]


@pytest.mark.parametrize("learn", ["all", "lambda"])
def test_training_mends_a_spoiled_patch_model_and_scores_it(learn):
    start = fiedler.Denoiser("patch", {"smoothing": 0.1})
    held_out = {"validation_clean": CLEAN[2:], "validation_noisy": NOISY[2:]}
    model = fiedler.train_denoiser(
        CLEAN[:2], NOISY[:2], start, noise=20, learn=learn, max_evaluations=8, **held_out
    )
    assert model.training.after.loss < 0.95 * model.training.before.loss
    assert model.training.after.loss == pytest.approx(loss_of(model))
    assert model.validation.before.loss == pytest.approx(loss_of(start, slice(2, 3)))
    result = fiedler.denoise(NOISY[2], 20, model).image
    expected = metrics.structural_similarity(CLEAN[2], result, data_range=255)
    assert model.validation.after.ssim == pytest.approx(expected)


def test_clean_images_and_noise_levels_suffice_and_repeat():
    clean = [photos.chelsea()[100:130, 150:180], photos.camera()[100:130, 200:230]]
    first, second = (fiedler.train_denoiser(clean, noise=[10, 30], max_evaluations=3) for _ in "ab")
    assert (first.training.images, first.validation, first.converged) == (4, None, False)
    assert first.training.noisy.loss == pytest.approx(1, rel=0.1)
    np.testing.assert_array_equal(first.losses, second.losses)


def test_a_model_survives_saving_and_pickling(tmp_path):
    model = fiedler.train_denoiser(CLEAN, NOISY, max_evaluations=3)
    pickle.loads(pickle.dumps(model)).save(tmp_path / "model.npz")
    expected = fiedler.denoise(NOISY[0], 20, model).image
    for other in (fiedler.load(tmp_path / "model.npz"), pickle.loads(pickle.dumps(model))):
        assert other.training == model.training
        np.testing.assert_array_equal(fiedler.denoise(NOISY[0], 20, other).image, expected)
    np.testing.assert_array_equal(
        fiedler.denoise(NOISY[0], 20, tmp_path / "model.npz").image, expected
    )


def test_version_1_opens_whole():
    model = fiedler.load(FIXTURE)
    with np.load(FIXTURE) as stored:
        assert list(model.constants) == stored["names"].tolist()
        np.testing.assert_array_equal(
            np.column_stack([*model.constants.values()]), stored["constants"]
        )
        assert model.training.after.psnr == stored["training"][8]
    assert loss_of(model, slice(3)) < 0.25


@pytest.mark.parametrize(
    ("member", "change", "message"),
    [
        ("version", lambda version: version + 1, "version"),
        ("constants", np.negative, "must be between"),
        ("names", np.flip, "names"),
        ("training", lambda scores: scores[:4], "9 scores"),
    ],
)
def test_an_altered_file_is_refused(tmp_path, member, change, message):
    with np.load(FIXTURE) as stored:
        np.savez(tmp_path / "model.npz", **{**stored, member: change(stored[member])})
    with pytest.raises(ValueError, match=message):
        fiedler.load(tmp_path / "model.npz")


@pytest.mark.parametrize(
    ("clean", "noisy", "options", "message"),
    [
        ([], [], {}, "no clean images"),
        (CLEAN, None, {}, "a noise level"),
        (CLEAN, NOISY[:2], {}, "3 clean training images and 2"),
        (CLEAN[:1], [NOISY[0][:5]], {}, "5 rows x 28 columns"),
        (CLEAN, CLEAN, {"noise": 5}, "shows no noise"),
        (CLEAN, None, {"noise": 0}, "noise is 0"),
        ([CLEAN[0] / 255], None, {"noise": 25}, "own scale"),
        (CLEAN[:1], [NOISY[0] / 255], {}, "same scale"),
        (CLEAN, NOISY, {"learn": "sigma"}, "'all', 'lambda'"),
    ],
)
def test_bad_training_input_is_refused(clean, noisy, options, message):
    with pytest.raises(ValueError, match=message):
        fiedler.train_denoiser(clean, noisy, **options)


def test_training_on_clipped_pairs_improves_what_denoise_returns():
    clean = (photos.camera()[150:198, 100:148] // 2).astype(np.uint8)
    noisy = np.random.default_rng(0).normal(clean, 25).round().clip(0, 255).astype(np.uint8)
    scores = fiedler.train_denoiser([clean], [noisy], noise=25, max_evaluations=8).training
    assert scores.after.psnr > scores.before.psnr
