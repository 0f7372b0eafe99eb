"""Trains the constants that ship, on photographs from scikit-image, and writes their table.

Usage: train_denoisers.py [OUTPUT], by default src/denoise/shipped.inc.

None of the photographs is in Set12, and the colour models see none of those that the benchmark
scores. They are also taken at half their size, which makes them sharper and rids them of noise.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from skimage import color, data, transform

import fiedler

Image = NDArray[Any]

LEVELS = (15, 25, 50)

# The loss has many local minima, and these are the rounded values of good ones: for each pass of
# the grey model, and of the colour model.
START = {
    "disc": ([16.0, 30.0, 16.0], [16.0, 30.0, 16.0]),
    "block": ([8.0, 16.0, 4.0], [8.0, 16.0, 4.0]),
    "trial_noisy": ([0.05, 0.0, 0.0089], [0.05, -0.012, -0.026]),
    "source_noisy": ([1.0, 1.0, 0.65], [1.0, 1.1, 0.47]),
    "linear": ([0.035, 0.29, 0.29], [0.019, 0.17, 0.2]),
    "square": ([0.47, 2.7, 2.3], [0.55, 4.0, 6.3]),
    "slope": ([-0.31, 0.9, 0.75], [-0.6, 0.77, 0.28]),
    "block_floor": ([0.2, 0.05, 0.05], [10.0, 0.028, 0.073]),
    "chroma_energy": ([1.0, 1.0, 1.0], [0.56, 0.78, 0.6]),
    "luma_share": ([0.01, 0.01, 0.01], [0.001, 0.001, 0.023]),
    "guide_pilot": ([-0.0086, 0.64, 0.0], [-0.13, 0.62, 0.2]),
    "guide_noisy": ([0.0, 0.085, -0.12], [0.0, 0.091, -0.079]),
    "data_pilot": ([0.84, 0.49, 0.25], [0.81, 0.72, 0.48]),
    "data_noisy": ([0.0, -0.018, 0.0], [0.0, -0.022, -0.02]),
    "chroma_data_pilot": ([0.84, 0.49, 0.25], [1.1, 0.65, 0.36]),
    "chroma_data_noisy": ([0.0, -0.018, 0.0], [0.0, -0.086, 0.0]),
    "echo": ([0.0, 0.44, 0.025], [0.0, 0.16, 0.0067]),
    "bypass": ([-0.27, 0.027, 0.027], [-0.31, -0.0045, -0.029]),
    "contrast": ([2.1, 5.1, 25.0], [1.3, 2.6, 13.0]),
    "chroma_contrast": ([2.1, 5.1, 25.0], [0.73, 2.9, 12.0]),
    "slack": ([2.6, 0.0052, 1.6], [3.4, 0.79, 1.2]),
    "spatial": ([0.46, -4.2, -4.0], [-0.57, -5.5, -4.4]),
    "patch_1": ([1.3, 1.2, 1.6], [1.7, 1.7, 1.9]),
    "patch_2": ([0.44, 2.0, 1.1], [0.15, 1.9, 1.3]),
    "patch_3": ([0.0, 0.0, 2.6], [0.0, 0.0, 2.5]),
    "first_floor": ([0.0058, 0.15, 6.9], [0.0047, 0.11, 11.0]),
    "spread_1": ([1.9, 1.2, 0.43], [1.3, 1.8, 0.28]),
    "spread_2": ([0.017, 1.2, 1.1], [0.033, 1.3, 1.4]),
    "second_floor": ([0.0071, 0.13, 0.075], [0.0095, 0.12, 0.099]),
    "smoothing": ([0.97, 1.8, 6.7], [0.92, 1.1, 3.0]),
    "chroma_smoothing": ([1.4, 2.6, 10.0], [1.4, 2.6, 21.0]),
}


def halved(image: Image) -> Image:
    axis = 2 if image.ndim == 3 else None
    small: Image = transform.rescale(image, 0.5, anti_aliasing=True, channel_axis=axis)
    return small


def photographs(colour: bool) -> list[Image]:
    coffee, motorcycle, rocket = data.coffee(), data.stereo_motorcycle()[0], data.rocket()
    if colour:
        whole = [1.0 * photo for photo in (coffee, motorcycle)]
        return [*whole, *map(halved, [*whole, 1.0 * rocket, 1.0 * data.immunohistochemistry()])]
    photos = (data.astronaut(), coffee, motorcycle, data.chelsea(), rocket)
    grey = [255 * color.rgb2gray(photo) for photo in photos]
    return [*grey, *map(halved, grey[:3]), 1.0 * data.brick(), 1.0 * data.coins()]


def trained(model: str, colour: bool) -> fiedler.Denoiser:
    images = photographs(colour)
    if model == "anova":
        start = fiedler.Denoiser(model, {"radius": 3, "fidelity": 0.1, "width": 2})
        small = [
            np.clip(halved(halved(image)), 0, 255) for image in sorted(images, key=np.size)[:3]
        ]
        rng = np.random.default_rng(0)
        noisy = [np.clip(np.rint(rng.normal(image, 25)), 0, 255) for image in small]
        return fiedler.train_denoiser(small, noisy, start, noise=25)
    start = fiedler.Denoiser(model, {name: values[colour] for name, values in START.items()})
    crops, evaluations = (2, 10) if colour else (3, 12)
    pixels = crops * 64**2 * len(images) * len(LEVELS)
    return fiedler.train_denoiser(
        images, model=start, noise=LEVELS, max_evaluations=evaluations, max_pixels=pixels
    )


def main() -> None:
    default = Path(__file__).parents[1] / "src" / "denoise" / "shipped.inc"
    lines = ["// Written by scripts/train_denoisers.py. A line has one constant of each pass."]
    for model in ("anova", "patch"):
        for kind in ("grey", "colour"):
            found = trained(model, kind == "colour")
            print(model, kind, found.training, flush=True)
            lines += ["", f"constexpr double {model}_{kind}[] = {{"]
            for name, values in found.constants.items():
                lines.append(f"    {''.join(f'{value:.4g}, ' for value in values)} // {name}")
            lines.append("};")
    Path(sys.argv[1] if len(sys.argv) > 1 else default).write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
