"""Decision boundaries by kernel ridge regression, as in section 6.3 of Alfke et al. (2018).

Each class gets the value -1 or 1, and the boundary is where the fitted function is zero.
Run it as `python examples/decision_boundaries.py [picture.png]`. It needs Pillow.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

import fiedler

SIGMAS = {"inverse-multiquadric": 1.0, "gaussian": 2.0}
RIDGE = 0.1
REACH = 9.0  # each panel shows the square from -REACH to REACH
CLASSES = np.array([(217, 95, 2), (27, 158, 119)])
BOUNDARY = (20, 50, 200)
MARGIN = 36


def panel(model: fiedler.Regression, labels: NDArray[np.int64], side: int) -> Image.Image:
    """The fitted function in pale colours, some of the points, and the boundary."""
    axis = np.linspace(-REACH, REACH, side)
    pixels = np.stack(np.meshgrid(axis, -axis), axis=-1).reshape(-1, 2)
    field = model.predict(pixels).reshape(side, side)
    positive = field > 0
    strength = 0.25 * np.minimum(np.abs(field), 1)[..., np.newaxis]
    colours = 255 + strength * (CLASSES[positive.astype(int)] - 255)

    shown = np.random.default_rng(0).permutation(len(labels))[: side**2 // 80]
    places = (model.points[shown] * (1, -1) + REACH) / (2 * REACH) * (side - 1)
    columns, rows = places.astype(int).T
    for down, right in np.ndindex(2, 2):
        colours[rows + down, columns + right] = CLASSES[labels[shown]]

    squares = np.lib.stride_tricks.sliding_window_view(np.pad(positive, 1, "edge"), (3, 3))
    colours[squares.any(axis=(2, 3)) & ~squares.all(axis=(2, 3))] = BOUNDARY
    return Image.fromarray(colours.astype(np.uint8))


def draw_boundaries(path: Path, n: int = 20_000, side: int = 600) -> dict[str, float]:
    """Draws a panel for each kernel, and returns the share of fresh points that each gets wrong."""
    known, fresh = (fiedler.generate("crescent", n, seed) for seed in (0, 1))
    picture = Image.new("RGB", (2 * side + 3 * MARGIN, side + 2 * MARGIN), "white")
    pen = ImageDraw.Draw(picture)
    errors = {}
    for index, (kernel, sigma) in enumerate(SIGMAS.items()):
        model = fiedler.regress(known.points, 2.0 * known.labels - 1, kernel, sigma, RIDGE)
        errors[kernel] = float(np.mean((model.predict(fresh.points) > 0) != fresh.labels))
        title = f"{kernel}, sigma {sigma:g}: {errors[kernel]:.2%} of fresh points wrong"
        print(f"{title}; {model.iterations} iterations, residual {model.residual:.1e}")

        left = MARGIN + index * (side + MARGIN)
        picture.paste(panel(model, known.labels, side), (left, MARGIN))
        pen.rectangle((left, MARGIN, left + side, MARGIN + side), outline="grey")
        pen.text((left, 8), title, "black", ImageFont.load_default(18))
    picture.save(path)
    return errors


if __name__ == "__main__":
    draw_boundaries(Path(sys.argv[1] if len(sys.argv) > 1 else "decision-boundaries.png"))
