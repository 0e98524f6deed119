"""Execute every notebook."""

import os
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
assert found and not any(explorer.error for explorer in found), found
"""


def test_there_are_five_and_none_has_outputs():
    assert len(NOTEBOOKS) == 5
    for path in [*NOTEBOOKS, *(ROOT / "atnx").rglob("*.ipynb")]:
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        assert not any(
            cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells
        )


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_the_notebook_runs_without_a_warning(path, tmp_path):
    notebook = nbformat.read(path, 4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECK))
    client = NotebookClient(notebook, timeout=300, store_widget_state=False)
    client.execute(cwd=tmp_path, env=os.environ | {"IPYTHONDIR": str(tmp_path)})
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any(WIDGET in output.get("data", {}) for output in outputs)
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
