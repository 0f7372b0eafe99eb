"""Prints what pyproject.toml requires for the named dependency groups, one requirement a line.

Debian 12's pip is older than `pip install --group`.
"""

import sys
import tomllib
from pathlib import Path


def main(groups: list[str]) -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    requirements = project["build-system"]["requires"] + project["project"]["dependencies"]
    for group in groups:
        requirements += project["dependency-groups"][group]
    print(*requirements, sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
