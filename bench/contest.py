"""A timed contest between Fiedler and its peers, at a tolerance and at equal measured error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fiedler import KernelSum

from .report import Goal, print_figure, print_time
from .search import fastest
from .timing import Work, race
from .workloads import Floats, Probe

LOOSER_TOLERANCES = [10 ** (step / 3) for step in range(1, 10)]  # as multiples of the row's


@dataclass(frozen=True)
class Contender:
    name: str
    work: Work
    error: float
    accuracy: str  # the error, as it is printed
    settings: object = ""


def product_contender(
    name: str, probe: Probe, sums: Callable[[Floats], Floats], settings: object
) -> Contender:
    error = probe.error(sums(probe.x))
    return Contender(name, lambda: sums(probe.x), error, f"error {error:.1e}", settings)


def fiedler_product(probe: Probe, tol: float, method: str = "auto") -> Contender:
    cloud = probe.cloud
    sums = KernelSum(cloud.points, kernel=cloud.kernel, sigma=cloud.sigma, tol=tol, method=method)
    return product_contender(f"Fiedler, tol {tol:.0e}", probe, sums.apply, sums.plan.description)


def measure(contenders: Sequence[Contender], rounds: int = 7) -> list[float]:
    """Races the contenders, and prints and returns their times."""
    times = race([contender.work for contender in contenders], rounds)
    for contender, seconds in zip(contenders, times, strict=True):
        print_time(contender.name, seconds, contender.accuracy, contender.settings)
    return times


def contest(
    fiedler_at: Callable[[float], Contender],
    tol: float,
    peers: Sequence[tuple[Contender, Goal]],
    rounds: int = 7,
) -> None:
    """Fiedler enters twice: at `tol`, and like its peers at the fastest setting that meets it."""
    promised = fiedler_at(tol)
    candidates = [promised]
    for factor in LOOSER_TOLERANCES:
        looser = fiedler_at(tol * factor)
        if looser.error > tol:
            break
        candidates.append(looser)
    matched = fastest(candidates, lambda candidate: candidate.work)

    own = [promised] if matched is promised else [promised, matched]
    times = measure(own + [peer for peer, _ in peers], rounds)
    for (peer, goal), seconds in zip(peers, times[len(own) :], strict=True):
        print_figure(f"{peer.name} / Fiedler", seconds / times[0], goal)
        print_figure("    at equal error", seconds / times[len(own) - 1], goal)
