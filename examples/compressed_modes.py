"""Local functions that span the low states of a Kronig-Penney model.

This is Appendix A of Hou, Huang, Lam and Zhang (2019). It compares their modes, after one pass and
after two, with the compressed modes of Ozolins, Lai, Caflisch and Osher (2013), which are
orthonormal and are made local by an L1 penalty.
"""

import argparse

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

import fiedler

NODES = 512
LENGTH = 50
VALUES = 50
SPACING = LENGTH / NODES

Floats = NDArray[np.float64]


def kronig_penney() -> Floats:
    """-1/2 Laplacian + V on a circle, with five Gaussian wells. V is raised to be positive."""
    distances = np.subtract.outer(SPACING * np.arange(NODES), 10 * np.arange(1, 6) - 5)
    wells = np.exp(-(distances**2) / (2 * 3**2)).sum(axis=1)
    step = np.roll(np.eye(NODES), 1, axis=0)
    second_difference = (step + step.T - 2 * np.eye(NODES)) / SPACING**2
    return np.asarray(-second_difference / 2 + np.diag(np.ceil(wells.max()) - wells))


def l1_modes(matrix: Floats, start: Floats, mu: float, steps: int) -> Floats:
    """Minimizes trace(Psi' A Psi) + |Psi|_1 / mu over orthonormal Psi, by split Bregman steps."""
    # The norms are integrals. The two penalties tie Psi to a sparse copy and an orthonormal one.
    weight = np.sqrt(SPACING) / mu
    sparse_penalty, orthonormal_penalty = mu * start.shape[1] / 20, mu * start.shape[1] / 5
    inverse = linalg.inv(2 * matrix + (sparse_penalty + orthonormal_penalty) * np.eye(NODES))
    shrunk, orthonormal = start, start
    shrunk_gap, orthonormal_gap = np.zeros_like(start), np.zeros_like(start)
    for _ in range(steps):
        modes = inverse @ (
            sparse_penalty * (shrunk - shrunk_gap)
            + orthonormal_penalty * (orthonormal - orthonormal_gap)
        )
        shrunk = modes + shrunk_gap
        shrunk_gap = shrunk.clip(-weight / sparse_penalty, weight / sparse_penalty)
        shrunk -= shrunk_gap
        orthonormal = linalg.polar(modes + orthonormal_gap)[0]
        orthonormal_gap += modes - orthonormal
    return orthonormal


def width(modes: Floats) -> float:
    """The mean length on which a function is above a thousandth of its peak."""
    magnitudes = np.abs(modes)
    return float(SPACING * (magnitudes > 1e-3 * magnitudes.max(axis=0)).sum(axis=0).mean())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--modes", type=int, nargs="+", default=[50, 75, 100], help="50 to 512")
    parser.add_argument("--mu", type=float, default=10, help="a smaller one narrows the L1 modes")
    parser.add_argument("--steps", type=int, default=500, help="of the split Bregman iteration")
    arguments = parser.parse_args()
    if not all(VALUES <= count <= NODES for count in arguments.modes):
        parser.error(f"--modes must be from {VALUES} to {NODES}")

    matrix = kronig_penney()
    exact = linalg.eigvalsh(matrix)[:VALUES]
    levels = fiedler.decompose(sparse.csr_array(matrix))
    print(f"{'modes':>5}  {'method':12}{f'relative error of {VALUES} values':>29}{'width':>8}")
    for count in arguments.modes:
        intervals = np.arange(NODES) * count // NODES
        found = {
            "one pass": levels.modes(intervals),
            "two passes": levels.modes(intervals, passes=2),
        }
        indicators = np.eye(count)[intervals] / np.sqrt(np.bincount(intervals))
        basis = l1_modes(matrix, indicators, arguments.mu, arguments.steps)
        found["L1 penalty"] = fiedler.CompressedModes(
            basis, linalg.eigvalsh(basis.T @ matrix @ basis)
        )
        for method, modes in found.items():
            error = (modes.values[:VALUES] / exact - 1).max()
            print(f"{count:5}  {method:12}{error:29.2e}{width(modes.basis):8.1f}")


if __name__ == "__main__":
    main()
