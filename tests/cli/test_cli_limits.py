"""Files and jobs that are too large are refused before they fill the memory; text stays text."""

import csv
import gzip
import json
import os
import resource
import struct
import subprocess
import zipfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile

ZEROS = bytes(10**7)


def png_chunk(kind, content):
    return (
        struct.pack(">I", len(content))
        + kind
        + content
        + struct.pack(">I", zlib.crc32(kind + content))
    )


def gzip_bomb(path):
    path.write_bytes(gzip.compress(ZEROS) * 500)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("points.npy", ZEROS)
        archive.filelist[0].file_size = 3 * 10**9


def png_bomb(path):
    header = png_chunk(b"IHDR", struct.pack(">IIBBBBB", 40_000, 40_000, 1, 0, 0, 0, 0))
    content = png_chunk(b"IDAT", zlib.compress(ZEROS) * 25)
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + header + content + png_chunk(b"IEND", b""))


def tiff_bomb(path):
    tiles = (zlib.compress(bytes(4096**2)),) * 100
    tifffile.imwrite(
        path, iter(tiles), shape=(40_960, 40_960), dtype="u1", tile=(4096, 4096), compression="zlib"
    )


def refusal_in_200_megabytes(fiedler, arguments):
    with open("message", "w") as message:
        actions = [(os.POSIX_SPAWN_DUP2, message.fileno(), 2)]
        process = os.posix_spawn(
            fiedler.executable, fiedler.argv(arguments), os.environ, file_actions=actions
        )
    _, status, usage = os.wait4(process, 0)
    assert os.waitstatus_to_exitcode(status) == 2
    # A child starts with its parent's figure.
    assert usage.ru_maxrss < resource.getrusage(resource.RUSAGE_SELF).ru_maxrss + 200_000
    return Path("message").read_text()


@pytest.mark.parametrize("write", [gzip_bomb, zip_bomb, png_bomb, tiff_bomb])
def test_a_decompression_bomb_is_refused_in_little_memory(fiedler, write):
    write(Path("bomb"))
    assert "decompression bomb" in refusal_in_200_megabytes(fiedler, "info bomb")


@pytest.mark.parametrize(
    "arguments", ["info wide --json", "info wide --as graph", "label blobs.csv --labels wide"]
)
@pytest.mark.parametrize(
    ("start", "piece", "cause"),
    [
        ("", "1,", "0.2 GB"),
        ("1,2\n" * 2000, "1.5,", "0.2 GB"),
        ('1,2\n3,"', "4,5 6,7 8,", "line 2 has a quote that is not closed"),
    ],
    ids=["first", "late", "quote"],
)
def test_a_huge_line_is_refused_in_little_memory(
    fiedler, blobs, monkeypatch, arguments, start, piece, cause
):
    monkeypatch.setenv("FIEDLER_MEMORY", "0.2")
    Path("wide").write_text(start + piece * 10**6 + "1\n")
    assert cause in refusal_in_200_megabytes(fiedler, arguments)


def write_star(hub, leaves):
    Path("star.csv").write_text(
        f"source,target\n{hub},hub\n" + "".join(f"hub,n{k}\n" for k in range(leaves))
    )


def test_one_long_name_leaves_an_archive_in_proportion(fiedler):
    write_star("x" * 10_000, 300)
    fiedler("eigs star.csv -k 1 -o pairs.npz")
    assert Path("pairs.npz").stat().st_size < 3 * Path("star.csv").stat().st_size
    assert list(np.load("pairs.npz")["nodes"][[0, -1]]) == ["hub", "x" * 10_000]
    write_star("x" * 10**6, 300)
    assert "a name has 1000000 characters" in fiedler.refusal("eigs star.csv -k 1 -o more.npz")


@pytest.mark.parametrize("option", ["-v", "-d"])
@pytest.mark.parametrize("kilobytes", [200_000, 300_000, 450_000, 600_000, 1_200_000])
def test_dense_work_under_ulimit_ends_or_speaks_of_memory(fiedler, monkeypatch, option, kilobytes):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setenv("OMP_WAIT_POLICY", "passive")
    Path("ring.edges").write_text("".join(f"{k} {(k + 1) % 600}\n" for k in range(600)))
    limited = ["sh", "-c", f'ulimit {option} {kilobytes}; exec "$@"', "sh"]
    argv = [*limited, *fiedler.argv("eigs ring.edges -k 2 --method dense")]
    result = subprocess.run(argv, capture_output=True, text=True, timeout=60, check=False)
    if result.returncode == 0 or kilobytes > 500_000:
        assert float(result.stdout.split()[1]) == pytest.approx(1 - np.cos(2 * np.pi / 600))
    else:
        assert "the limit on memory" in result.stderr


def test_a_member_longer_than_it_says_is_refused(fiedler):
    with zipfile.ZipFile("liar.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("points.csv", b"1,2\n" * 10**6)
        archive.filelist[0].file_size = 40
    assert "damaged" in fiedler.refusal("info liar.zip")


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("generate spiral -n 1e9 -o big.npy", "at most 3125000 points"),
        ("eigs points.npy --neighbors 3 -k 10000", "at most 312"),
        ("eigs points.npy --neighbors 10000", "% of that"),
        ("info huge.mtx", "% of that"),
    ],
)
def test_a_job_beyond_the_memory_says_what_would_fit(fiedler, monkeypatch, arguments, advice):
    monkeypatch.setenv("FIEDLER_MEMORY", "0.1")
    np.save("points.npy", np.random.default_rng(0).normal(size=(20_000, 2)))
    Path("huge.mtx").write_text(
        "%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 1\n1 1 1\n"
    )
    message = fiedler.refusal(arguments)
    assert "0.1 GB" in message
    assert advice in message


def test_a_memory_limit_that_is_no_number_is_refused(fiedler, monkeypatch):
    monkeypatch.setenv("FIEDLER_MEMORY", "8G")
    assert "FIEDLER_MEMORY is '8G'" in fiedler.refusal("generate spiral")


def test_names_stay_text_in_every_output(fiedler):
    nodes = ["=1+1", "@a", "+b,c", "<d>&", "-5", 'e"f']
    classes = ['=HYPERLINK("x")', "-</text>"]
    with open("=<a&b>.csv", "w", newline="") as file:
        edges = [
            (nodes[i], nodes[j])
            for i, j in [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)]
        ]
        csv.writer(file).writerows([("source", "target"), *edges])
    with open("known.csv", "w", newline="") as file:
        csv.writer(file).writerows(
            [("node", "label"), (nodes[0], classes[0]), (nodes[5], classes[1])]
        )
    arguments = "label =<a&b>.csv --labels known.csv -o out.csv --plot out.svg --json"
    assert sorted(json.loads(fiedler(arguments).stdout)["classes"]) == sorted(classes)
    with open("out.csv", newline="") as file:
        found = dict(csv.reader(file))
    assert set(found) == {"'=1+1", "'@a", "'+b,c", "<d>&", "-5", 'e"f'}
    assert set(found.values()) == {f"'{name}" for name in classes}
    drawn = "".join(ElementTree.parse("out.svg").getroot().itertext())
    assert all(text in drawn for text in [*classes, "=<a&b>.csv"])
    assert sorted(fiedler.json("label =<a&b>.csv --labels out.csv")["classes"]) == sorted(classes)


def test_an_output_may_not_replace_the_file_on_standard_input(fiedler, blobs):
    before = Path("blobs.csv").read_bytes()
    with Path("blobs.csv").open() as table:
        assert "it is the input" in fiedler("cluster - -k 3 -o blobs.csv", 2, stdin=table).stderr
    assert Path("blobs.csv").read_bytes() == before
