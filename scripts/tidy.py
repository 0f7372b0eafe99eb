"""Runs clang-tidy in parallel on every source that has not yet passed in its present form.

A pass is remembered in the user's cache folder under a hash of all that decides it: the tool, its
checks, the flags, and the content of each file included. Other checkouts share the cache.
"""

import argparse
import functools
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fiedler" / "clang-tidy"


@dataclass(frozen=True)
class Source:
    path: Path
    directory: Path
    command: list[str]  # without its output file and its precompiled header

    @property
    def parts(self) -> list[Path]:
        """The file itself, or those that CMake has joined in it."""
        if self.path.parent.name != "Unity":
            return [self.path]
        return [Path(name) for name in re.findall(r'#include "(.*)"', self.path.read_text())]


def read_sources(build: Path) -> list[Source]:
    """The project's own entries in the compilation database."""
    sources = []
    for entry in json.loads((build / "compile_commands.json").read_text()):
        path = Path(entry["file"]).resolve()
        if path.suffix == ".cu":  # Debian's Clang cannot parse the toolkit's headers
            continue
        if path.parent.name == "Unity" or not path.is_relative_to(ROOT / "build"):
            command = shlex.split(entry["command"])
            output = command.index("-o")
            del command[output : output + 2]
            if "-include" in command:
                header = command.index("-include")
                del command[header : header + 2]
                command.remove("-Winvalid-pch")
            sources.append(Source(path, Path(entry["directory"]), command))
    return sources


@functools.cache
def tool_version() -> str:
    return subprocess.check_output(["clang-tidy", "--version"], text=True)


@functools.cache
def content_hash(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(bytes(ROOT), b"")).hexdigest()


def fingerprint(source: Source) -> str:
    # If this fails then so does clang-tidy, which says why.
    rule = subprocess.run(
        [*source.command, "-M"], cwd=source.directory, capture_output=True, text=True, check=False
    ).stdout
    included = [source.directory / name for name in shlex.split(rule.replace("\\\n", " "))[1:]]
    settings = [path for folder in source.path.parents for path in folder.glob(".clang-tidy")]
    hashes = map(content_hash, [source.path, *settings, *included])
    text = "\n".join([tool_version(), *source.command, *hashes]).replace(str(ROOT), "")
    return hashlib.sha256(text.encode()).hexdigest()


def check(source: Source) -> bool:
    """Whether the source passes. Prints the findings if it does not."""
    record = CACHE / fingerprint(source)
    if record.exists():
        return True
    own_headers = f"--header-filter=^{re.escape(str(ROOT))}/(cli|include|python|src|tests)/"
    flags = [*source.command[1 : source.command.index("-c")], "-Wno-unknown-warning-option"]
    result = subprocess.run(
        ["clang-tidy", "--quiet", own_headers, source.path, "--", *flags],
        cwd=source.directory,
        capture_output=True,
        text=True,
        check=False,
    )
    if result.returncode != 0:
        print(result.stdout + result.stderr, end="", flush=True)
        return False
    record.touch()
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path, help="the folder with compile_commands.json")
    parser.add_argument("paths", type=Path, nargs="*", default=[ROOT], help="files or folders")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()

    sources = [
        source
        for source in read_sources(arguments.build)
        if any(
            part.is_relative_to(path.resolve()) for part in source.parts for path in arguments.paths
        )
    ]
    if not sources:
        parser.error("the build compiles no source under these paths")
    CACHE.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(arguments.jobs) as pool:
        passed = list(pool.map(check, sources))
    print(f"clang-tidy: {sum(passed)} of {len(passed)} sources are clean")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
