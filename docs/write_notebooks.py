"""Run the notebooks, and store the figures and text that they make, for readers on a code host.

python docs/write_notebooks.py [NOTEBOOK ...]
"""

import sys
from pathlib import Path
from shutil import copytree
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).resolve().parents[1] / "notebooks"
_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    """Store a notebook's outputs, but for its widgets, which need a running kernel."""
    notebook = nbformat.read(path, 4)
    with TemporaryDirectory() as place:
        client = NotebookClient(notebook, store_widget_state=False, record_timing=False)
        client.execute(cwd=copytree(FOLDER, Path(place, "notebooks")))
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = [output for output in cell.outputs if _WIDGET not in output.get("data", {})]
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in [Path(name) for name in sys.argv[1:]] or sorted(FOLDER.glob("*.ipynb")):
        refresh(path)
