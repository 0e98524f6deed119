"""Draw the manual's figures from its own examples: python docs/draw_figures.py [PAGE ...]

An image that directly follows a block of Python is the `figure` that the block leaves.
"""

import doctest
import io
import re
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).resolve().parent
BLOCK = re.compile(
    r"^(<!-- not run: [^\n]+-->\n)?```(\w*)\n(.*?)^```$(?:\n\n!\[[^]]*\]\(([^)]+)\))?",
    re.MULTILINE | re.DOTALL,
)
DOTS_PER_INCH = 100
COLOURS = 256


def save_small(figure: Figure, path: Path) -> None:
    """Write a figure as a PNG file with a palette, which takes a third of the room."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DOTS_PER_INCH)
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def draw(page: Path) -> None:
    """Run a page's Python in an empty folder, up to its last figure, and save each figure."""
    blocks = [
        (language, code, image)
        for skipped, language, code, image in BLOCK.findall(page.read_text(encoding="utf-8"))
        if not skipped and language in ("python", "pycon")
    ]
    while blocks and not blocks[-1][2]:
        blocks.pop()
    names: dict[str, Any] = {"__name__": "__main__"}
    with TemporaryDirectory() as folder, chdir(folder):
        for language, code, image in blocks:
            with redirect_stdout(io.StringIO()):
                exec(doctest.script_from_examples(code) if language == "pycon" else code, names)
            if image:
                save_small(names.pop("figure"), page.parent / image)
                print(f"{page.name}: {image}")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        draw(page)
