"""Execute every notebook."""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
WIDGET = "application/vnd.jupyter.widget-view+json"
# A widget shows its errors and raises none, so look at every one that the notebook made.
CHECK = """
found = [value for value in list(globals().values()) if isinstance(value, atnx.widgets.Explorer)]
found += [bench.lake] if "bench" in globals() else []
assert found and not any(explorer.error for explorer in found), found
"""


def outputs_of(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_shows_a_figure_before_it_is_run(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    assert any("image/png" in output.get("data", {}) for output in outputs_of(notebook))
    text = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert [
        link for link in re.findall(r"\]\((.+?)\)", text) if not (path.parent / link).exists()
    ] == []


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_without_a_warning(path, tmp_path):
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECK))
    client = NotebookClient(notebook, timeout=300, store_widget_state=False)
    folder = shutil.copytree(path.parent, tmp_path / "notebooks")
    client.execute(cwd=folder, env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    outputs = outputs_of(notebook)
    assert any(WIDGET in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
