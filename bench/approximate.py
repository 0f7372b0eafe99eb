"""Approximate neighbours of all points, with set-up, beside faiss and PyNNDescent at one recall."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sklearn.decomposition import PCA

import fiedler

from .report import NO_GOAL, Goal, print_figure, print_time, print_title
from .timing import race, seconds, timed
from .workloads import fashion_mnist

Singles: TypeAlias = NDArray[np.float32]
Lists: TypeAlias = NDArray[np.int64]

NEIGHBORS = 15
RECALL = 0.95
GOAL = Goal(2, 5)
EFFORTS = sorted({round(2 ** (step / 4)) for step in range(41)})


class Judge:
    """The exact lists of some points. A peer's lists hold the point itself too."""

    def __init__(self, points: Singles) -> None:
        self.rows = np.random.default_rng(1).choice(len(points), 4000, replace=False)
        exact = fiedler.nearest_neighbors(points, NEIGHBORS + 1, points[self.rows], method="blocks")
        self.exact = exact.indices[:, 1:]

    def recall(self, lists: Lists) -> float:
        return float((lists[:, :, None] == self.exact[:, None]).any(axis=1).mean())


def _faiss_indices(n: int, dimensions: int) -> Iterator[str]:
    for lists in (round(factor * math.sqrt(n)) for factor in (0.5, 1, 2)):
        yield f"IVF{lists},Flat"
        if dimensions > 128:
            yield f"PCA128,IVF{lists},Flat,RFlat"
            yield f"PCA128,IVF{lists},PQ64x4fs,RFlat"
        else:
            yield f"IVF{lists},PQ{dimensions // 2}x4fs,RFlat"
    yield "HNSW12"


def _build_faiss(name: str, points: Singles) -> Any:
    """k-means gets 40 points a list and no more, which is much faster than faiss's default."""
    import faiss

    index = faiss.index_factory(points.shape[1], name)
    lists = faiss.try_extract_index_ivf(index)
    if lists is not None:
        index.train(points[np.random.default_rng(0).choice(len(points), 40 * lists.nlist, False)])
    index.add(points)
    return index


def _best_faiss(points: Singles, judge: Judge) -> tuple[float, float, str]:
    """Each index is tried on the judged points, and the best runs on all."""
    import faiss

    space: Any = faiss.ParameterSpace()
    best: tuple[float, float, Any, str] = (math.inf, 0, None, "")
    for name in _faiss_indices(*points.shape):
        built, index = timed(partial(_build_faiss, name, points))
        knob = "efSearch" if "HNSW" in name else "nprobe"
        for refined in (",k_factor_rf=3", ",k_factor_rf=6") if "RFlat" in name else ("",):
            for effort in EFFORTS:
                space.set_index_parameters(index, f"{knob}={effort}{refined}")
                taken, (_, lists) = timed(partial(index.search, points[judge.rows], NEIGHBORS + 1))
                forecast = built + taken * len(points) / len(judge.rows)
                if forecast > best[0]:
                    break
                if judge.recall(lists) >= RECALL:
                    best = (forecast, built, index, f"{name} {knob}={effort}{refined}")
                    break
    _, built, index, settings = best
    space.set_index_parameters(index, settings.split()[1])
    taken, (_, lists) = timed(partial(index.search, points, NEIGHBORS + 1))
    return built + taken, judge.recall(lists[judge.rows]), settings


def _descent(points: Singles, judge: Judge) -> tuple[float, float, str]:
    """With the shortest lists that reach the recall, and without its compilation."""
    from pynndescent import NNDescent

    build = partial(NNDescent, n_jobs=1, random_state=0, low_memory=False)
    seconds(partial(build, points[:5000]))
    for length in (NEIGHBORS + 1, 24, 36, 54):
        taken, index = timed(partial(build, points, n_neighbors=length))
        if taken < 15:  # larger input may have called for more compilation
            taken = min(taken, seconds(partial(build, points, n_neighbors=length)))
        recall = judge.recall(index.neighbor_graph[0][judge.rows, : NEIGHBORS + 1])
        if recall >= RECALL:
            break
    return taken, recall, f"lists of {length}"


def _compare(title: str, points: Singles, goal: Goal = GOAL) -> None:
    print_title(f"{NEIGHBORS} neighbours at recall {RECALL}: {title}, {points.shape}")
    points = np.ascontiguousarray(points, np.float32)
    judge = Judge(points)
    own = partial(fiedler.nearest_neighbors, points, NEIGHBORS, approximate=True)
    own_time, found = timed(own)
    own_time = min(own_time, *race([own], rounds=1))
    recall = judge.recall(found.indices[judge.rows])
    print_time("Fiedler", own_time, f"recall {recall:.3f}, reported as {found.recall:.3f}")
    times = []
    for name, peer in {"faiss": _best_faiss, "PyNNDescent": _descent}.items():
        taken, recall, settings = peer(points, judge)
        print_time(name, taken, f"recall {recall:.3f}", settings)
        times.append(taken)
    print_figure("the faster peer / Fiedler", min(times) / own_time, goal)


def _pictures() -> Singles:
    return fashion_mnist()[0][:60_000].astype(np.float32)


def components_row() -> None:
    _compare("Fashion-MNIST on its components", PCA(50, random_state=0).fit_transform(_pictures()))


def pixels_row() -> None:
    _compare("Fashion-MNIST's pixels", _pictures())


def shifted_pictures(n: int) -> Singles:
    """Up to a million pictures, shifted by a pixel or two, on 50 principal components."""
    pictures = _pictures()
    components = PCA(50, random_state=0).fit(pictures)
    shifts = islice(product(range(-2, 3), repeat=2), 4, 4 + math.ceil(n / len(pictures)))
    shifted = (np.roll(pictures.reshape(-1, 28, 28), shift, (1, 2)) for shift in shifts)
    points = np.vstack([components.transform(some.reshape(-1, 784)) for some in shifted])
    return points[:n]


def million_row() -> None:
    _compare("shifted Fashion-MNIST on its components", shifted_pictures(1_000_000))


def normal_row() -> None:
    random = np.random.default_rng(0)
    points = random.standard_normal((200_000, 20), np.float32)
    turned = points @ random.standard_normal((20, 50), np.float32)
    _compare("a normal cloud of 20 dimensions", turned, NO_GOAL)
