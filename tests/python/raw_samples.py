"""Clouds with known classes, for the tests of raw data."""

import numpy as np
from sklearn import datasets


def blobs(sizes, centres, widths=1.0, seed=0):
    classes = np.repeat(np.arange(len(sizes)), sizes)
    centres = np.asarray(centres, float)[classes]
    noise = np.random.default_rng(seed).standard_normal(centres.shape)
    return centres + np.broadcast_to(widths, len(sizes))[classes, np.newaxis] * noise, classes


def moons(n=600, seed=0):
    return datasets.make_moons(n, noise=0.05, random_state=seed)


def circles(n=800, seed=0):
    return datasets.make_circles(n, noise=0.04, factor=0.5, random_state=seed)


def topics(n=450, words=3000, seed=0):
    """Counts of words, where each of three classes favours 100 of them."""
    from scipy import sparse

    random = np.random.default_rng(seed)
    classes = np.arange(n) % 3
    own = 100 * classes[:, np.newaxis] + random.integers(100, size=(n, 20))
    columns = np.hstack([own, random.integers(words, size=(n, 20))]).ravel()
    return sparse.csr_array(
        (np.ones(40 * n), (np.arange(40 * n) // 40, columns)), (n, words)
    ), classes


def few_labels(classes, count, seed=0):
    random = np.random.default_rng(seed)
    known = np.full(len(classes), -1)
    for label in np.unique(classes):
        known[random.choice(np.flatnonzero(classes == label), count, replace=False)] = label
    return known
