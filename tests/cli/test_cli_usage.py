"""Help, refusals, progress and interruption, and that no failure leaves part of an output."""

import os
import pty
import re
import select
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

COMMANDS = ["eigs", "cluster", "embed", "label", "filter", "denoise", "train", "info", "generate"]
COMMANDS += ["decompose", "predict"]
ACTIONS = [
    "regress fit",
    "regress predict",
    "gft build",
    "gft forward",
    "gft inverse",
    "gft filter",
]


def test_version_and_help_go_to_standard_output(fiedler):
    assert re.fullmatch(r"fiedler \d+\.\d+\.\d+\n", fiedler("--version").stdout)
    overview = fiedler("--help").stdout
    assert all(command in overview for command in COMMANDS)


@pytest.mark.parametrize("command", [*COMMANDS, *ACTIONS, "regress", "gft"])
def test_help_has_an_example_and_only_flags_that_the_manual_explains(fiedler, command):
    text = fiedler(f"{command} --help").stdout
    assert f"Examples:\n  fiedler {command} " in text
    manual = (Path(__file__).parents[2] / "docs/command.md").read_text()
    assert [flag for flag in re.findall(r"--[a-z-]+", text) if flag not in manual] == []


@pytest.mark.usefixtures("blobs")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "the commands are eigs, cluster"),
        ("eig blobs.csv", "'eig' is not a command"),
        ("gft", "needs an action"),
        ("regress fit - --values-file - -o m.npz", "both standard input"),
        ("eigs", "INPUT is required"),
        ("eigs blobs.csv --sigmas 2", "--sigmas"),
        ("eigs absent.csv", "absent.csv: cannot be read: No such file"),
        ("eigs .", "Is a directory"),
        ("eigs blobs.csv -k 0 -o v.npy", "between 1 and 150"),
        ("eigs blobs.csv -k 151 --plot s.svg", "between 1 and 150"),
        ("eigs blobs.csv -k 2.5", "-k: '2.5' is not a whole number"),
        ("eigs blobs.csv --sigma 0 -o v.npy", "sigma"),
        ("eigs blobs.csv --sigma -1", "sigma"),
        ("eigs blobs.csv --sigma nan", "sigma"),
        ("eigs blobs.csv --sigma 3,5", "--sigma: '3,5' is not a number"),
        ("eigs blobs.csv --tol 1e-17", "1e-14"),
        ("eigs blobs.csv --seed -1", "between 0 and"),
        ("eigs blobs.csv --threads 0", "threads"),
        ("eigs blobs.csv --kernel box", "'gaussian'"),
        ("eigs blobs.csv --laplacian sym", "'random-walk'"),
        ("eigs blobs.csv --method fast", "lanczos, dense"),
        ("eigs blobs.csv --method nfft --method boxes", "exclude each other"),
        ("eigs blobs.csv --columns up", "named 'east', 'north'"),
        ("eigs blobs.csv -o v.npy -o v.xlsx", "one of .csv, .npy, .npz"),
        ("eigs blobs.csv -o v.npy --plot s.pdf", "one of .svg, .png"),
        ("eigs absent.csv -o nowhere/v.npy", "there is no folder"),
        ("eigs blobs.csv -o ./blobs.csv", "it is the input"),
        ("label blobs.csv", "--labels is required"),
        ("cluster blobs.csv -k 2 --restarts 0", "restarts"),
        ("cluster blobs.csv -k 2 -o labels.png", "--plot draws"),
        ("embed blobs.csv --dimensions 150", "between 1 and 149"),
        ("generate torus", "'swiss-roll'"),
        ("generate spiral -n 0 -o p.npy", "is 0"),
        ("generate spiral -o p.npy --labels ./p.npy", "two outputs"),
    ],
)
def test_bad_usage_is_refused_with_its_cause(fiedler, arguments, message):
    assert message in fiedler.refusal(arguments)


@pytest.mark.usefixtures("blobs")
@pytest.mark.parametrize(
    "arguments",
    [
        "eigs blobs.csv -k 0",
        "eigs blobs.csv --tol 0",
        "eigs blobs.csv --threads 0",
        "eigs blobs.csv --skip-lines -1",
        "eigs blobs.csv --method nfft --nfft-cutoff 99",
        "cluster blobs.csv -k 2 --sigma 0",
        "embed blobs.csv --neighbors 0",
        "regress fit blobs.csv --values north -o m.npz --max-iterations 0",
        "gft build blobs.csv --neighbors 3 -o t.npz --max-condition 0",
        "filter blobs.csv --signal blobs.csv --heat -1",
        "filter blobs.csv --signal blobs.csv --high-pass -1",
        "generate spiral -n 0",
    ],
)
def test_a_value_out_of_range_is_refused_in_the_name_of_its_flag(fiedler, arguments):
    flag, value = arguments.split()[-2:]
    assert f"fiedler: error: {flag} is {value}; it must be " in fiedler.refusal(arguments)


@pytest.mark.usefixtures("blobs")
@pytest.mark.parametrize(
    ("arguments", "large"),
    [
        ("cluster blobs.csv -k 3 -o old.csv --plot large.png", "large.png"),
        ("eigs blobs.csv -k 100 -o large.npz -o old.csv", "large.npz"),
    ],
)
def test_no_output_appears_unless_all_fit_on_the_disk(fiedler, arguments, large):
    Path("old.csv").write_text("old")
    limited = ["sh", "-c", 'ulimit -f 16; exec "$@"', "sh", *fiedler.argv(arguments)]
    result = subprocess.run(limited, capture_output=True, text=True, check=False)
    assert result.returncode == 1
    assert f"cannot write {large}: File too large" in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["blobs.csv", "old.csv"]
    assert Path("old.csv").read_text() == "old"


def test_a_full_standard_output_is_a_failure(fiedler):
    with Path("/dev/full").open("w") as full:
        result = subprocess.run(
            fiedler.argv("generate spiral -n 5"), stdout=full, stderr=subprocess.PIPE, check=False
        )
    assert result.returncode == 1
    assert b"cannot write standard output" in result.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_while_writing_leaves_no_file(fiedler, stop):
    # In a background job SIGINT is ignored, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(fiedler.argv("generate spiral -n 3000000 -o a.npz -o b.csv")) as run:
        while not any(Path().iterdir()) and run.poll() is None:
            time.sleep(0.002)
        run.send_signal(stop)
        assert run.wait(timeout=60) == -stop
    assert list(Path().iterdir()) == []


def test_long_work_shows_progress_on_a_terminal_until_it_is_stopped(fiedler):
    np.save("many.npy", np.random.default_rng(0).random((200_000, 3)))
    terminal, device = pty.openpty()
    arguments = fiedler.argv("eigs many.npy --sigma 1 --method direct -o vectors.npy")
    with subprocess.Popen(arguments, stderr=device) as run:
        ready = select.select([terminal], [], [], 60)[0]
        shown = os.read(terminal, 4096) if ready else b""
        run.terminate()
        assert run.wait(timeout=60) == -signal.SIGTERM
    os.close(terminal)
    os.close(device)
    assert re.search(rb"\r.*\[[# ]+\] +\d+%", shown)
    assert [path.name for path in Path().iterdir()] == ["many.npy"]
