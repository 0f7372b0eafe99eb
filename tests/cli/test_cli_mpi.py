"""The commands under mpirun, against one process."""

import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from PIL import Image

SETTINGS = dict(
    line.split("=") for line in (Path(__file__).parents[1] / "mpirun.env").read_text().split()
)


@pytest.fixture
def launch(fiedler, monkeypatch):
    """Makes the command that runs on some number of ranks."""
    for name, value in SETTINGS.items():
        monkeypatch.setenv(name, value)
    return lambda ranks: type(fiedler)(fiedler.executable, ["mpirun", "-n", str(ranks)])


@pytest.fixture(params=[2, 3])
def ranks(request):
    return request.param


@pytest.fixture
def spiral(fiedler):
    fiedler("generate spiral -n 4001 -o points.npy")
    return np.load("points.npy")


def messages(text):
    return [line for line in text.splitlines() if line.startswith("fiedler:")]


def assert_same_archives(found, expected, tolerance):
    found, expected = np.load(found), np.load(expected)
    assert found.files == expected.files
    for name in set(found.files) - {"residuals"}:
        assert found[name].dtype == expected[name].dtype
        if found[name].dtype.kind == "f":
            np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=tolerance)
        else:
            np.testing.assert_array_equal(found[name], expected[name])


def test_eigenpairs_come_in_the_order_of_the_input(fiedler, launch, ranks, spiral):
    alone = fiedler.json("eigs points.npy -k 6 --sigma 3.5 -o one.npz")
    np.save("points.npy", np.asfortranarray(spiral))
    report = launch(ranks).json("eigs points.npy -k 6 --sigma 3.5 -o all.npz -o all.npy -o all.csv")
    assert (alone["ranks"], report["ranks"], report["n"]) == (1, ranks, 4001)
    assert report["bytes_per_product"] > 0
    np.testing.assert_allclose(report["values"], alone["values"], rtol=0, atol=1e-8)
    assert_same_archives("all.npz", "one.npz", 1e-7)
    np.testing.assert_array_equal(np.load("all.npy"), np.load("all.npz")["vectors"])
    np.testing.assert_array_equal(np.loadtxt("all.csv", delimiter=","), np.load("all.npy"))


@pytest.mark.parametrize(
    "command",
    [
        "cluster blobs.csv -k 3 --graph kernel",
        "cluster wide.npy --model model.npz",
        "embed blobs.csv --graph auto",
        "label wide.npy --labels known.csv",
        "label blobs.csv --labels known.csv --graph kernel --method mbo",
    ],
)
def test_results_on_a_table_are_printed_and_drawn_once(fiedler, launch, ranks, blobs, command):
    np.save("wide.npy", np.hstack([blobs, blobs]))
    Path("known.csv").write_text("row,label\n0,oak\n60,elm\n149,ash\n")
    alone = fiedler(f"{command} --plot one.svg")
    shared = launch(ranks)(f"{command} --plot all.svg")
    assert shared.stdout == alone.stdout
    assert messages(shared.stderr) == messages(alone.stderr) != []
    assert Path("all.svg").read_text() == Path("one.svg").read_text()


def test_an_image_gets_the_same_segments(fiedler, launch):
    colours = np.repeat([[200, 30, 30], [30, 30, 200]], 300, axis=0)
    pixels = colours + np.random.default_rng(0).integers(-9, 9, colours.shape)
    Image.fromarray(pixels.reshape(20, 30, 3).astype(np.uint8)).save("flag.png")
    fiedler("cluster flag.png -k 2 -o one.png")
    launch(3)("cluster flag.png -k 2 --plot plot.png")
    assert Path("flag-segments.png").read_bytes() == Path("one.png").read_bytes()


def test_columns_are_chosen_in_each_share_of_any_type(fiedler, launch, spiral):
    table = np.column_stack([np.full(len(spiral), np.nan), spiral]).astype(">f4")
    np.save("table.npy", table)
    arguments = "embed table.npy --columns 2-4 --neighbors 12 --sigma 2 --tol 1e-10"
    fiedler(f"{arguments} -o one.npz")
    launch(3)(f"{arguments} -o all.npz")
    assert_same_archives("all.npz", "one.npz", 1e-7)


@pytest.mark.parametrize("prefix", ["", "node"])
def test_named_nodes_keep_their_names(fiedler, launch, ranks, prefix):
    edges = [(i, (i + step) % 90) for i in range(90) for step in (1, 2)]
    lines = [f"{prefix}{7 * a},{prefix}{7 * b}" for a, b in edges]
    Path("ring.csv").write_text("\n".join(["source,target", *lines]))
    Path("known.csv").write_text(f"node,label\n{prefix}0,oak\n{prefix}315,birch\n")
    arguments = "label ring.csv --labels known.csv --beta 10 --tol 1e-11"
    alone = fiedler.json(f"{arguments} -o one.npz -o one.csv")
    report = launch(ranks).json(f"{arguments} -o all.npz -o all.csv --plot all.png")
    for field in ("n", "edges", "classes", "sizes", "known", "unreached"):
        assert report[field] == alone[field]
    assert Path("all.csv").read_text() == Path("one.csv").read_text()
    assert_same_archives("all.npz", "one.npz", 1e-8)


@pytest.mark.parametrize("form", ["integers", "floats", "texts", "pairs", "lines"])
def test_known_labels_reach_the_ranks_of_their_rows(launch, ranks, form):
    """Three far blobs take the class of their one known point. No share has all the classes."""
    blobs = np.arange(301) * 3 // 301
    np.save("points.npy", np.random.default_rng(0).normal(40 * blobs[:, None], 1, (301, 2)))
    names = np.array(["pine", "elm", "björk"] if form in ("texts", "lines") else [10, 9, 2])
    rows = np.array([300, 0, 150])
    column = np.where(np.isin(range(301), rows), names[blobs], "" if form == "texts" else "-1")
    path = "known.csv" if form == "lines" else "known.npy"
    if form == "lines":
        Path(path).write_text("".join(f"{row},{column[row]}\n" for row in rows))
    elif form == "pairs":
        np.save(path, np.c_[rows, names[blobs[rows]]])
    else:
        np.save(path, column.astype({"integers": ">i2", "floats": float, "texts": str}[form]))
    report = launch(ranks).json(f"label points.npy --labels {path} --sigma 2 -o labels.npy")
    assert report["classes"] == [str(name) for name in np.sort(names)]
    assert report["known"] == 3
    np.testing.assert_array_equal(np.load("labels.npy"), names[blobs])


def test_a_word_for_no_label_is_judged_on_all_shares(launch):
    np.save("points.npy", np.arange(6.0))
    arguments = "label points.npy --labels known.npy --sigma 1"
    np.save("known.npy", ["a", "a", "b", "b", "b", "none"])
    assert launch(2).json(arguments)["classes"] == ["a", "b"]
    np.save("known.npy", ["", "a", "b", "b", "b", "none"])
    assert launch(2).json(arguments)["classes"] == ["a", "b", "none"]


def test_labels_for_too_few_points_or_with_a_bad_last_share_give_one_message(launch, spiral):
    arguments = "label points.npy --labels known.npy --sigma 3.5"
    np.save("known.npy", np.r_[np.ones(4000), np.inf])
    (message,) = messages(launch(3).refusal(arguments))
    assert message.startswith("fiedler: error: known.npy: row 4000, column 0")
    np.save("known.npy", np.ones(4000))
    (message,) = messages(launch(3).refusal(arguments))
    assert "known.npy: it has 4000 rows, and the input has 4001 points" in message.replace(
        ",0", "0"
    )


def test_a_matrix_with_a_lumped_mass_has_its_closed_form_spectrum(launch, ranks):
    n = 200
    scipy.io.mmwrite("a.mtx", scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n)))
    scipy.io.mmwrite("m.mtx", 4 * scipy.sparse.identity(n))
    report = launch(ranks).json("eigs a.mtx --mass m.mtx -k 5")
    expected = (2 - 2 * np.cos(np.pi * np.arange(1, 6) / (n + 1))) / 4
    np.testing.assert_allclose(report["values"], expected, rtol=1e-8)
    assert (report["method"], report["entries"]) == ("chebyshev", 3 * n - 2)


def test_a_model_is_fitted_saved_and_used_on_any_number_of_ranks(fiedler, launch, ranks, spiral):
    np.save("values.npy", np.sin(spiral[:, 2]))
    np.save("new.npy", spiral[:2] + 0.1)
    fit = "regress fit points.npy --values-file values.npy --sigma 2 --intercept"
    fiedler(f"{fit} -o one.npz")
    assert launch(ranks).json(f"{fit} -o all.npz --plot fit.png")["ranks"] == ranks
    np.testing.assert_array_equal(np.load("all.npz")["points"], spiral)
    fiedler("regress predict one.npz new.npy -o expected.npy")
    fiedler("regress predict all.npz new.npy -o alone.npy")
    launch(ranks)("regress predict all.npz new.npy -o shared.npy")
    for name in ("alone.npy", "shared.npy"):
        np.testing.assert_allclose(np.load(name), np.load("expected.npy"), rtol=0, atol=1e-7)


def test_two_points_leave_a_third_rank_empty(launch):
    np.save("pair.npy", [[0.0, 0, 0], [1, 0, 0]])
    report = launch(3).json("eigs pair.npy -k 2 --sigma 1 --laplacian combinatorial -o v.npy")
    np.testing.assert_allclose(report["values"], [0, 2 / np.e], atol=1e-14)
    np.testing.assert_allclose(np.load("v.npy"), np.array([[1, 1], [1, -1]]) / 2**0.5)


@pytest.fixture
def pictures(fiedler):
    """Two clean images in a folder."""
    Path("clean").mkdir()
    y, x = np.mgrid[:16, :24]
    for k in range(2):
        waves = 128 + 80 * np.sin(x / (3 + k)) * np.cos(y / 5)
        Image.fromarray(waves.astype(np.uint8)).save(f"clean/{k}.png")


def test_a_folder_is_shared_out_and_a_broken_file_keeps_no_other_back(
    fiedler, launch, ranks, pictures
):
    Path("clean/00.png").write_bytes(b"\x89PNG")
    alone = fiedler.json("denoise clean --noise 5 -o one", status=2)
    report = launch(ranks).json("denoise clean --noise 5 -o all", status=2)
    assert report["ranks"] == ranks
    assert report["outputs"] == ["all/0.png", "all/1.png"]
    assert report["images"][1] == alone["images"][1]
    for name in ("0.png", "1.png"):
        assert Path("all", name).read_bytes() == Path("one", name).read_bytes()


@pytest.mark.parametrize(("ranks", "model"), [(2, "patch"), (3, "anova")])
def test_training_gives_the_model_of_one_process(fiedler, launch, ranks, pictures, model):
    arguments = f"train clean --noise 20 --model {model} --max-evaluations 3"
    alone = fiedler.json(f"{arguments} -o one.npz")
    report = launch(ranks).json(f"{arguments} -o all.npz")
    np.testing.assert_allclose(report["losses"], alone["losses"], rtol=1e-6)
    assert report["training"]["after"] == pytest.approx(alone["training"]["after"], rel=1e-5)
    constants = [np.load(name)["constants"] for name in ("all.npz", "one.npz")]
    np.testing.assert_allclose(*constants, rtol=1e-4)


def test_a_bad_row_in_the_last_share_gives_one_message_and_no_output(launch, ranks, spiral):
    spiral[3999, 1] = np.inf
    np.save("points.npy", spiral)
    assert messages(launch(ranks).refusal("cluster points.npy -k 5 -o labels.csv")) == [
        "fiedler: error: points.npy: row 3999, column 1 (counted from 0) is inf; "
        "every value must be finite"
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("eigs blobs.csv --method nystrom", "cannot run sharded"),
        ("gft build blobs.csv --neighbors 5 -o t.npz", "`fiedler gft build` cannot run sharded"),
        ("eigs blobs.csv -o nowhere/v.npy", "there is no folder"),
        ("eigs absent.npy", "No such file"),
        ("eigs blobs.csv --colour", "is not expected"),
    ],
)
def test_a_refusal_is_told_once(launch, blobs, arguments, cause):
    errors = [line for line in messages(launch(2).refusal(arguments)) if "error" in line]
    assert len(errors) == 1
    assert cause in errors[0]


def children_of(process):
    return [
        int(pid) for pid in Path(f"/proc/{process}/task/{process}/children").read_text().split()
    ]


def test_a_killed_rank_ends_the_job_and_leaves_no_output(fiedler, launch):
    fiedler("generate spiral -n 300000 -o points.npy")
    argv = launch(2).argv("eigs points.npy -k 20 --method direct -o vectors.npy")
    with subprocess.Popen(argv, stderr=subprocess.PIPE, text=True) as job:
        try:
            time.sleep(2)  # the sums alone would take an hour
            while len(workers := children_of(job.pid)) < 2 and job.poll() is None:
                time.sleep(0.1)
            os.kill(workers[1], signal.SIGKILL)
            assert "signal 9" in job.communicate(timeout=30)[1]
        finally:
            job.terminate()
    assert job.returncode != 0
    assert os.listdir() == ["points.npy"]


def test_processes_with_different_arguments_work_alone(fiedler, launch, blobs):
    launch(1)(f"cluster blobs.csv -k 2 -o 2.npy : -n 1 {fiedler.executable} info blobs.csv")
    assert set(np.load("2.npy")) == {0, 1}


def test_a_plain_run_does_not_start_mpi(fiedler, blobs, monkeypatch):
    monkeypatch.setenv("OMPI_MCA_pml", "absent")  # with which MPI could not start
    assert fiedler.json("eigs blobs.csv")["ranks"] == 1
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    monkeypatch.setenv("FIEDLER_MPI", "0")
    assert fiedler.json("eigs blobs.csv")["ranks"] == 1


def test_a_launcher_that_mpi_does_not_know_is_refused(fiedler, launch, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "4")
    assert "say 4 processes, but MPI finds 1" in fiedler.refusal("generate spiral -o points.npy")


def launch_script(fiedler, script):
    """Makes the command whose arguments go to a script on two ranks."""
    return type(fiedler)(fiedler.executable, ["mpirun", "-n", "2", "sh", "-c", script])


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("eigs points.npy", "points.npy"),
        ("eigs points.csv", "points.csv"),
        ("label points.npy --labels known.npy", "known.npy"),
        ("regress predict model.npz points.npy", "model.npz"),
        ("denoise images --noise 1", "images"),
    ],
)
def test_ranks_may_have_copies_of_a_file_but_not_different_ones(fiedler, launch, arguments, name):
    for seed, folder in enumerate(["0", "other"]):
        Path(folder, "images").mkdir(parents=True)
        points = np.random.default_rng(seed).normal(size=(40, 2))
        np.save(f"{folder}/points.npy", points)
        np.save(f"{folder}/images/a.npy", points)
        np.savetxt(f"{folder}/points.csv", points)
        np.save(f"{folder}/known.npy", (points[:, 0] > 0).astype(int))
        fiedler(f"regress fit {folder}/points.npy --values 2 -o {folder}/model.npz")
    shutil.copytree("0", "1")
    apart = launch_script(fiedler, 'cd $OMPI_COMM_WORLD_RANK; exec "$0" "$@"')
    apart(arguments)
    subprocess.run(["cp", "-r", f"other/{name}", "1"], check=True)
    (message,) = messages(apart.refusal(arguments))
    assert message.startswith(f"fiedler: error: {name}: the ranks find different contents")


def test_a_second_call_in_a_rank_works_alone(fiedler, launch, blobs):
    script = '"$0" "$@" > first.$PMIX_RANK && "$0" "$@" > second.$PMIX_RANK'
    for _ in range(2):  # the first job leaves no trace
        assert "works alone" in launch_script(fiedler, script)("eigs blobs.csv --json").stderr
        first, *later = (
            json.loads(Path(name).read_text()) for name in ("first.0", "second.0", "second.1")
        )
        assert [report["ranks"] for report in (first, *later)] == [2, 1, 1]
        np.testing.assert_allclose(later[1]["values"], first["values"], atol=1e-8)


@pytest.fixture
def plate(fiedler):
    """Poisson's equation on 70 by 70 cells, as files, and its solution."""
    line = scipy.sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(70, 70))
    matrix = scipy.sparse.kronsum(line, line)
    x = np.random.default_rng(0).normal(size=(4900, 2))
    scipy.io.mmwrite("plate.mtx", matrix)
    np.save("b.npy", matrix @ x)
    return x


def test_a_solution_comes_in_the_order_of_the_input(launch, ranks, plate):
    report = launch(ranks).json("solve plate.mtx --rhs b.npy --tol 1e-11 -o x.npy --plot x.svg")
    assert report["ranks"] == ranks
    np.testing.assert_allclose(np.load("x.npy"), plate, atol=1e-7)
    assert "it has 2 columns" in launch(ranks).refusal(
        "solve plate.mtx --rhs b.npy --shift-file b.npy"
    )


@pytest.mark.parametrize("preconditioner", ["multigrid", "approximate-cholesky"])
def test_a_solve_runs_across_two_network_namespaces(fiedler, launch, plate, preconditioner):
    script = str(Path(__file__).with_name("two_hosts.sh"))
    launcher = [
        "unshare",
        *["--map-root-user"] * (os.geteuid() != 0),
        "--net",
        "--uts",
        "sh",
        script,
    ]
    if not all(map(shutil.which, ["unshare", "nsenter", "ip"])):
        pytest.skip("unshare, nsenter or ip is missing")
    arguments = (
        f"solve plate.mtx --rhs b.npy --tol 1e-11 --preconditioner {preconditioner} -o x.npy"
    )
    command = type(fiedler)(fiedler.executable, launcher).argv(f"{arguments} --json")
    run = subprocess.run(command, capture_output=True, text=True, timeout=90, check=False)
    if run.returncode == 77 or run.stderr.startswith("unshare:"):
        pytest.skip(f"this machine allows no such namespaces: {run.stderr}")
    assert run.returncode == 0, run.stderr
    report = json.loads(run.stdout)
    assert (report["ranks"], report["preconditioner"]) == (2, preconditioner)
    assert int(Path("received-bytes.txt").read_text()) > plate.nbytes / 2
    np.testing.assert_allclose(np.load("x.npy"), plate, atol=1e-7)
