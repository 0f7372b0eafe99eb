"""The driver of the hunts for wrong answers. `make hunt` runs their long form.

A case is a function of a random generator. It draws a problem, solves it, and returns "flagged" if
the result says that it missed `tol`, or "refused" for an expected error. Otherwise it asserts that
the result is right, and returns "right". FIEDLER_DRAWS sets the number of cases in each hunt, and
FIEDLER_FIRST the first seed.
"""

import os
import warnings
from collections import Counter

import numpy as np


def hunt(case, draws, most_flagged):
    """Fails for any wrong answer, or if under 1 - `most_flagged` of many cases are right."""
    first = int(os.environ.get("FIEDLER_FIRST", "0"))
    draws = int(os.environ.get("FIEDLER_DRAWS", draws))
    outcomes, wrong = Counter(), []
    for seed in range(first, first + draws):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                outcomes[case(np.random.default_rng(seed))] += 1
            except Exception as error:
                outcomes["wrong"] += 1
                wrong.append(f"seed {seed}: {error!r:.300}")
    print(f"\n{case.__name__}: {draws} cases, {dict(outcomes)}")
    assert not wrong, "\n".join(wrong)
    assert draws - outcomes["right"] <= max(1, most_flagged * draws)
