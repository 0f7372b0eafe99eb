"""The snippets of the README and the manual. As a program, it writes those in C++ to a file."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def snippets(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [page for page in PAGES if snippets(page, language)]


if __name__ == "__main__":
    blocks = [block for page in PAGES for block in snippets(page, "cpp")]
    bodies = (re.sub(r"#include .*", "", block) for block in blocks)
    Path(sys.argv[1]).write_text("".join(f"{{\n{body}}}\n" for body in bodies))
