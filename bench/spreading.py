"""Label spreading against scikit-learn's, which takes the same steps on a stored matrix."""

import numpy as np
from sklearn import semi_supervised

import fiedler
from fiedler import estimators

from .report import NO_GOAL, Goal, print_figure, print_time, print_title
from .timing import race

POINTS = 20_000
LABELS_PER_CLASS = 25


def compare(shape: str, sigma: float, goal: Goal) -> None:
    print_title(
        f"Label spreading with set-up, {LABELS_PER_CLASS} labels a class: "
        f"{shape}, {POINTS:,} points, sigma {sigma:g}"
    )
    sample = fiedler.generate(shape, POINTS)
    random = np.random.default_rng(0)
    known = np.full(POINTS, -1)
    for label in np.unique(sample.labels):
        members = np.flatnonzero(sample.labels == label)
        known[random.choice(members, LABELS_PER_CLASS, replace=False)] = label

    own = estimators.LabelSpreading(gamma=sigma**-2)
    peer = semi_supervised.LabelSpreading(gamma=sigma**-2)

    def fit_own() -> None:
        own.fit(sample.points, known)

    # The peer runs once, for many seconds, which evens out noise by itself.
    before, peer_time, after = race(
        [fit_own, lambda: peer.fit(sample.points, known), fit_own], rounds=1
    )
    own_time = min(before, after, *race([fit_own]))
    difference = np.abs(own.label_distributions_ - peer.label_distributions_).max()
    for name, model, seconds in (("Fiedler", own, own_time), ("scikit-learn", peer, peer_time)):
        wrong = np.mean(model.transduction_ != sample.labels)
        print_time(name, seconds, f"{model.n_iter_} steps, {wrong:.3%} misclassified")
    print(f"      the largest difference of a probability is {difference:.1e}")
    print_figure("scikit-learn / Fiedler", peer_time / own_time, goal)


def spreading_row() -> None:
    compare("spiral", 3.5, Goal(30, 200))
    # Most of this cloud is many sigma from any label, and is summed pair by pair.
    compare("crescent", 0.1, NO_GOAL)
