"""The spectrum of a mesh or a scan, and a picture of the patches of its decomposition.

This is section 7.3 of Hou, Huang, Lam and Zhang (2019), who use the Stanford bunny. The vertices
are joined to their nearest neighbours. The picture needs Pillow.
"""

import argparse

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy import sparse
from scipy.spatial import KDTree

import fiedler

SIDE = 700  # pixels of each view
MARGIN = 20


def draw_patches(points: NDArray[np.float64], patches: NDArray[np.int64]) -> Image.Image:
    """The points as seen along the third axis, from back to front, in the colour of their patch."""
    points = points - points.min(axis=0)
    points *= (SIDE - 2 * MARGIN) / points[:, :2].max()
    radius = np.median(KDTree(points).query(points, [5])[0])
    palette = np.random.default_rng(0).uniform(60, 255, (patches.max() + 1, 3))
    light = 0.55 + 0.45 * points[:, 2:] / max(points[:, 2].max(), 1)
    colours = (palette[patches] * light).astype(int)
    picture = Image.new("RGB", (SIDE, SIDE), "white")
    pen = ImageDraw.Draw(picture)
    for i in np.argsort(points[:, 2]):
        pen.circle((MARGIN + points[i, 0], SIDE - MARGIN - points[i, 1]), radius, tuple(colours[i]))
    return picture


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mesh", help="PLY, OBJ, OFF, or any file of points in three dimensions")
    parser.add_argument("-k", type=int, default=50, help="eigenvalues")
    parser.add_argument("--neighbors", type=int, default=20)
    parser.add_argument("--sigma", type=float, help="by default the median spacing of the vertices")
    parser.add_argument("--errors", type=float, nargs="+", help="the paper has 1e-3 1e-2")
    parser.add_argument("-o", "--output", default="patches.png", help="the picture")
    arguments = parser.parse_args()

    points = fiedler.read_points(arguments.mesh)
    if points.shape[1] != 3:
        parser.error(f"{arguments.mesh} has {points.shape[1]} coordinates; it must have 3")
    distinct = np.unique(points, axis=0)
    sigma = arguments.sigma or float(np.median(KDTree(distinct).query(distinct, [2])[0]))
    graph = fiedler.knn_graph(points, arguments.neighbors, sigma)

    # The paper's scaling: the eigenvalues start at 1 and 2.
    gap = fiedler.eigs(graph, graph.components + 1, "combinatorial").values[-1]
    matrix = (sparse.diags_array(graph.degrees + gap) - graph.weights) / gap
    levels = fiedler.decompose(matrix, arguments.errors)
    print(f"{graph.n:,} vertices, sigma {sigma:.3g}\n{levels.table()}\n")

    k = min(arguments.k, graph.n)
    exact = levels.eigs(k).values
    enough = [level for level in range(1, len(levels.sizes)) if levels.sizes[level] >= k]
    coarse = {level: levels.eigs(k, level).values for level in enough}
    print(f"{'':>5}{'eigenvalue':>14}" + "".join(f"{f'level {level}':>14}" for level in coarse))
    for i in range(k):
        print(f"{i + 1:5}" + "".join(f"{values[i]:14.6f}" for values in (exact, *coarse.values())))
    for level, values in coarse.items():
        error = np.abs(1 / values - 1 / exact).max()
        print(f"level {level}: 1 / eigenvalue errs by {error:.2g}", end=", ")
        print(f"and may by {levels.errors[level - 1]:.2g}")

    picture = Image.new("RGB", (SIDE * len(levels.errors), SIDE))
    for place in range(len(levels.errors)):
        picture.paste(draw_patches(points, levels.partition(place + 1)), (SIDE * place, 0))
    picture.save(arguments.output)
    print(f"The patches of each level are in {arguments.output}")


if __name__ == "__main__":
    main()
