"""Table 3 of Miniguano-Trujillo, Pearson and Goddard: the iterations of each preconditioner.

Usage: denoise_iterations.py [ROWS ...], for the heights of the image.

As there, sigma is 30, mu is 0.01, the noise is 17.8, there are 41 windows, and conjugate gradients
get 30 iterations to reach 1e-8. An x marks a miss. With the constant split off, a diagonal
preconditioner needs at most 15 at any lambda.
"""

import sys
import warnings

import numpy as np
from skimage import color, data, transform

import fiedler

LAMBDAS = (1, 1e-3, 1e-6, 1e-9)
SOLVERS = {
    "I": ("plain", "none"),
    "Pa": ("plain", "jacobi"),
    "Pb": ("plain", "row-norm"),
    "U": ("unitary", "none"),
    "Ua": ("unitary", "jacobi"),
    "Ub": ("unitary", "row-norm"),
}


def main() -> None:
    warnings.simplefilter("ignore", fiedler.FiedlerWarning)
    photograph = 255 * color.rgb2gray(data.astronaut())[:, 50:460]
    print(f"{'lambda':>8}" + "".join(f"{lam:>21g}" for lam in LAMBDAS))
    print(f"{'pixels':>8}" + ("   " + "".join(f"{name:>3}" for name in SOLVERS)) * len(LAMBDAS))
    for rows in map(int, sys.argv[1:] or ["12", "31", "55"]):
        clean = transform.resize(photograph, (rows, round(0.8 * rows)))
        noisy = np.rint(np.random.default_rng(0).normal(clean, 17.8).clip(0, 255))
        line = f"{noisy.size:>8}"
        for lam in LAMBDAS:
            line += "   "
            for basis, preconditioner in SOLVERS.values():
                result = fiedler.denoise(
                    noisy,
                    17.8,
                    "anova",
                    tol=1e-8,
                    sigma=30,
                    lam=lam,
                    mu=0.01,
                    radius=5,
                    basis=basis,
                    preconditioner=preconditioner,
                    max_iterations=30,
                )
                line += f"{result.iterations if result.converged else 'x':>3}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
