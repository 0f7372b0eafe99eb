"""A photograph with noise 25, beside what non-local means and Fiedler make of it.

Usage: denoise_picture.py OUTPUT.png
"""

import sys

import numpy as np
from skimage import data, restoration

import fiedler


def main() -> None:
    clean = data.astronaut()
    noisy = np.rint(np.random.default_rng(0).normal(clean, 25).clip(0, 255)).astype(np.uint8)
    means = restoration.denoise_nl_means(1.0 * noisy, 5, 5, 15, sigma=25, channel_axis=2)
    panels = {
        "noisy": noisy,
        "non-local means": np.rint(means.clip(0, 255)).astype(np.uint8),
        "Fiedler": fiedler.denoise(noisy).image,
    }
    for name, image in panels.items():
        print(f"{name}: {fiedler.psnr(clean, image):.2f} dB")
    fiedler.write_image(
        np.hstack([image[30:290, 110:370] for image in panels.values()]), sys.argv[1]
    )


if __name__ == "__main__":
    main()
