"""The rows on how Fiedler scales with threads and with points."""

from .report import Goal, print_figure, print_time, print_title
from .worker import Job, run_afresh

MILLION = 1_000_000
TASKS = {"product": "product", "eigs": "ten pairs"}


def _time_ratio(slow: Job, fast: Job, goal: Goal, rounds: int = 3) -> None:
    turns = [[run_afresh(job) for job in (slow, fast)] for _ in range(rounds)]
    times = []
    for job, outcomes in zip((slow, fast), zip(*turns, strict=True), strict=True):
        best = min(outcomes, key=lambda outcome: outcome.seconds)
        threads = f", {job.threads} threads" if job.threads > 1 else ""
        print_time(f"{TASKS[job.task]}, {job.n:,}{threads}", best.seconds, best.accuracy)
        times.append(best.seconds)
    print_figure("    ratio", times[0] / times[1], goal)


def threads_row() -> None:
    print_title("Two threads against one: spiral, tol 1e-8, eigenpairs with set-up")
    for task in TASKS:
        _time_ratio(Job(task, MILLION), Job(task, MILLION, threads=2), Goal(1.6, 1.9))


def growth_row() -> None:
    print_title("Ten times the points: spiral, tol 1e-8, eigenpairs with set-up")
    for task in TASKS:
        _time_ratio(Job(task, MILLION), Job(task, MILLION // 10), Goal(15, at_most=True))


def memory_row() -> None:
    print_title("Peak memory of the whole process: spiral, tol 1e-8, eigenpairs with set-up")
    goals = {MILLION: Goal(needed=900, at_most=True), 10 * MILLION: Goal(aim=4000, at_most=True)}
    for n, goal in goals.items():
        outcome = run_afresh(Job("eigs", n))
        print_time(f"ten pairs, {n:,}", outcome.seconds, outcome.accuracy)
        print_figure("    peak", outcome.peak_megabytes, goal, "MB")
