"""Runs the fuzz targets, each from a few valid files and from what earlier runs have found.

Usage: run.py FUZZER [--seconds N] [--jobs N] [TARGET ...]
"""

import argparse
import gzip
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import tifffile
from PIL import Image
from scipy import sparse

SAVED = Path(__file__).parents[1] / "tests" / "data"
PIXELS = np.arange(60, dtype=np.uint8).reshape(4, 5, 3)


def written(write: Callable[..., object], *arguments: Any, **options: Any) -> bytes:
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def members(archive: bytes) -> bytes:
    """As the targets for archives take them."""
    with zipfile.ZipFile(io.BytesIO(archive)) as opened:
        return b"".join(
            b"@@%s@@%s" % (name[:-4].encode(), opened.read(name)) for name in opened.namelist()
        )


def mesh_files(cell: str, corners: int, *formats: str) -> list[bytes]:
    """Two cells, in text and in binary."""
    mesh = meshio.Mesh(
        np.eye(5)[:, :3] + np.eye(5)[:, 2:] / 2, {cell: [range(corners), range(1, corners + 1)]}
    )
    files = []
    with tempfile.NamedTemporaryFile() as file:
        for name in formats:
            for binary in (False, True):
                mesh.write(file.name, name, binary=binary)
                files.append(Path(file.name).read_bytes())
    return files


def seeds() -> dict[str, list[bytes]]:
    picture = Image.fromarray(PIXELS)
    exif = Image.Exif()
    exif[274] = 6
    matrix = sparse.csr_array(np.array([[0, 1.5], [1.5, 2]]))
    vertices = b"element vertex 1\nproperty float x\nproperty short y\nproperty uchar z\n"
    faces = b"element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    found = {
        "table": [
            b',x,"y ""m""",kind\n0,1.5,2e3,a\n1,-2,"1,000.5",b\n\n# end\nTotal,0,1,\n',
            "sep=;\r\nTitle\r\nx;y\r\n1,5;1.234,5\r\n−2;3\r\n".encode("utf-16"),
            b"# x y\n1.5D+03 2\n3\t4\n5 6\n7 8\n",
        ],
        "labels": [
            b"label\noak\n\nNA\nelm\n",
            b"row,class\n1,2.0\n4,'=x\n",
            b"ann;a\nbob;b\n",
            written(np.save, ["a", "b", "", "a"]),
        ],
        "npy": [written(np.save, PIXELS), written(np.save, np.ones((3, 2), ">f2", order="F"))],
        "npz": [
            members(written(sparse.save_npz, matrix.asformat(kind)))
            for kind in ("csr", "csc", "coo", "bsr", "dia")
        ],
        "matrix-market": [
            b"coordinate real symmetric\n% c\n3 3 2\n2 1 1.5\n3 3 -1D+0\n",
            b"coordinate pattern general\n2 2 1\n1 2\n",
            b"array integer skew-symmetric\n3 3\n1\n2\n3\n",
        ],
        "edges": [
            b"# Directed graph\n# Nodes: 3 Edges: 2\n1\t2\n2\t30\n",
            b"% bip positive\n% 2 2 1\n1 1 3 99\n2 1 4 99\n",
            b'Source,Target,Type,Weight\nann,"b,c",Directed,2\n',
            b"a b {'weight': 2}\nb c {}\n",
            b",a,b\na,0,1\nb,1,0\n",
        ],
        "metis": [b"% c\n3 1 011 2\n1 1 2 5\n1 1 1 5\n0 0\n", b"3 1\n2\n1\n\n"],
        "ply": [
            b"format ascii 1.0\n" + vertices + faces + b"1.5 2 3\n3 0 0 0\n",
            b"format binary_big_endian 1.0\n" + vertices + faces + bytes(7) + b"\1" + bytes(4),
        ],
        "off": [b"COFF\n# c\n3 1 0\n0 0 0 1 1 1\n1 0 0 1 1 1\n0 1 0 1 1 1\n3 0 1 2\n"],
        "obj": [b"v 0 0 0\nv 1 0 \\\n0\nvn 0 0 1\nv 0 1 0 1\nf 1//1 -1 2/1\n"],
        "stl": mesh_files("triangle", 3, "stl"),
        "gmsh": mesh_files("tetra", 4, "gmsh22", "gmsh"),
        "pnm": [b"P1 2 1 01", b"P2\n#c\n2 1 9 3 4", b"P4 9 1\nab", b"P6 1 1 999\n\0a\0b\0c"],
        "tiff": [
            written(
                tifffile.imwrite,
                PIXELS.astype("f4"),
                tile=(16, 16),
                compression="zlib",
                photometric="rgb",
            ),
            written(tifffile.imwrite, PIXELS.T, planarconfig="separate", photometric="rgb"),
            *(written(picture.convert(mode).save, "TIFF") for mode in ("1", "P", "LA", "CMYK")),
        ],
        "exif": [exif.tobytes()[6:]],
        "saved": [members(path.read_bytes()) for path in sorted(SAVED.glob("*.npz"))],
    }
    found["any"] = [
        *(files[0] for files in found.values()),
        gzip.compress(found["table"][0]),
        written(np.savez_compressed, points=PIXELS[0]),
        *(written(picture.save, kind, exif=exif) for kind in ("PNG", "JPEG")),
    ]
    return found


def fuzz(fuzzer: Path, target: str, files: list[bytes], seconds: int) -> bool:
    """Whether it found no fault. The input of a fault is kept beside the target's corpus."""
    corpus = fuzzer.parent / "corpus" / target
    corpus.mkdir(parents=True, exist_ok=True)
    for number, content in enumerate(files):
        (corpus / f"seed-{number}").write_bytes(content)
    log = corpus.with_suffix(".log")
    limits = [f"-max_total_time={seconds}", "-timeout=20", "-malloc_limit_mb=512"]
    # With little memory, a job that is too large is refused where it would only be slow.
    settings = {"FIEDLER_FUZZ_TARGET": target, "FIEDLER_MEMORY": "0.03", "OMP_NUM_THREADS": "1"}
    with log.open("wb") as output:
        command = [str(fuzzer), str(corpus), f"-artifact_prefix={corpus}-", *limits]
        status = subprocess.run(command, env=os.environ | settings, stderr=output, check=False)
    last = log.read_text(errors="replace").splitlines()[-1]
    print(f"{target}: {last if status.returncode == 0 else f'FAULT; see {log}'}", flush=True)
    return status.returncode == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fuzzer", type=Path)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--seconds", type=int, default=120)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_intermixed_args()
    files = seeds()
    if unknown := set(options.targets) - set(files):
        parser.error(f"{', '.join(unknown)}: the targets are {', '.join(files)}")
    with ThreadPoolExecutor(options.jobs) as pool:
        runs = [
            pool.submit(fuzz, options.fuzzer, target, files[target], options.seconds)
            for target in options.targets or files
        ]
    sys.exit(0 if all(run.result() for run in runs) else 1)


if __name__ == "__main__":
    main()
