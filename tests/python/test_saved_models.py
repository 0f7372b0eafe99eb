"""Saved and pickled models, and the refusal of files that are not what they should be."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import fiedler

POINTS = np.random.default_rng(0).normal(size=(30, 4))


@pytest.fixture
def path(tmp_path):
    fiedler.regress(POINTS, POINTS[:, 0], windows=[[0, 2], [1]]).save(tmp_path / "model.npz")
    return tmp_path / "model.npz"


def assert_same(found, expected):
    for name, value in vars(expected).items():
        np.testing.assert_equal(getattr(found, name), value)
    np.testing.assert_array_equal(
        found.predict(POINTS + 1), expected.predict(POINTS + 1), strict=True
    )


@pytest.mark.parametrize("values", [POINTS[:, 0], POINTS[:, :1], POINTS[:, :3]])
def test_a_model_survives_saving_and_pickling(values, tmp_path):
    model = fiedler.regress(POINTS, values, "matern32", windows=[[3], [0, 1]], intercept=True)
    assert model.predict(POINTS).shape == values.shape
    model.save(tmp_path / "model")
    assert_same(fiedler.load(tmp_path / "model"), model)
    assert_same(pickle.loads(pickle.dumps(model)), model)


def test_numpy_opens_a_model_and_may_write_it_again(path):
    with np.load(path) as saved:
        assert (saved["kind"], saved["version"], saved["kernel"]) == ("regression", 1, "gaussian")
        np.testing.assert_array_equal(saved["points"], POINTS)
        np.savez_compressed(path.with_name("copy.npz"), **saved)
    assert_same(fiedler.load(path.with_name("copy.npz")), fiedler.load(path))


def test_a_file_of_version_1_still_opens():
    # The values 1 and 5 at 0 and 1, with an intercept, the Gaussian of sigma 1 and a ridge of 0.5.
    model = fiedler.load(Path(__file__).parents[1] / "data/regression-version-1.npz")
    a = 2 / (1.5 - np.exp(-1))
    assert model.predict([2.0]) == pytest.approx([3 + a * (np.exp(-1) - np.exp(-4))], abs=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "format version 2, and this Fiedler reads up to version 1"),
        ({"kind": "transform"}, "it holds a 'transform'"),
        ({"kind": None}, "not saved by Fiedler"),
        ({"sigma": None}, "'sigma': it is missing"),
        ({"sigma": -1.0}, "sigma is -1"),
        ({"sigma": [1.0, 2.0]}, "'sigma' has 2 entries"),
        ({"kernel": 3}, "'kernel': the array must hold a text"),
        ({"kernel": "cubic"}, "kernel is 'cubic'"),
        ({"coefficients": np.ones(29)}, "29 rows of coefficients"),
        ({"points": POINTS * np.nan}, "'points': row 0, column 0"),
        ({"points": np.array([None])}, "Python objects"),
        ({"intercept": []}, "0 intercepts"),
        ({"window_sizes": [2, 2]}, "window_sizes add up to 4"),
        ({"window_columns": [0, 9, 1]}, "window"),
    ],
)
def test_an_altered_file_is_refused(path, changes, message):
    with np.load(path) as saved:
        members = dict(saved) | changes
    np.savez(path, **{name: value for name, value in members.items() if value is not None})
    with pytest.raises(ValueError, match=f"model.npz: .*{message}"):
        fiedler.load(path)


def test_a_cut_or_missing_file_is_refused(path):
    whole = path.read_bytes()
    for size in range(0, len(whole), 397):
        cut = path.with_name(f"{size}.npz")
        cut.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"cut short|empty"):
            fiedler.load(cut)
    with pytest.raises(ValueError, match="cannot be read"):
        fiedler.load(path.with_name("absent.npz"))


def test_a_flipped_bit_is_refused_or_changes_nothing(path):
    whole, expected, refused = path.read_bytes(), fiedler.load(path), 0
    for place in range(0, len(whole), 23):
        damaged = path.with_name(f"{place}.npz")
        damaged.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            assert_same(fiedler.load(damaged), expected)
        except ValueError:
            refused += 1
    assert refused > len(whole) / 23 / 2


def test_a_model_that_missed_its_tolerance_warns_again_when_opened(path):
    with pytest.warns(fiedler.FiedlerWarning):
        fiedler.regress(POINTS, POINTS[:, 0], solver="plain", max_iterations=1).save(path)
    with pytest.warns(fiedler.FiedlerWarning, match="misses tol"):
        assert not fiedler.load(path).converged
