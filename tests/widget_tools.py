"""Work a widget as a user does, and check it against the code that it shows."""

import runpy
import warnings
from contextlib import chdir
from datetime import UTC, datetime

import ipywidgets
import numpy as np
import pandas as pd

from atnx import AtnxWarning
from atnx.widgets import display, export

HOSTILE = ["<b>cod</b>", "$x^$", "=SUM(A1)"]


def parts(widget, kind=ipywidgets.Widget):
    """Return the widgets of a kind within a widget."""
    inner = [part for child in getattr(widget, "children", ()) for part in parts(child, kind)]
    return [widget, *inner] if isinstance(widget, kind) else inner


def click(explorer, label):
    buttons = parts(explorer.widget, ipywidgets.Button)
    next(button for button in buttons if button.description.startswith(label)).click()


def upload(explorer, files):
    common = {"type": "", "last_modified": datetime.now(UTC)}
    parts(explorer.widget, ipywidgets.FileUpload)[0].value = [
        {"name": name, "size": len(content), "content": memoryview(content), **common}
        for name, content in files.items()
    ]


def page(explorer):
    """Return the HTML on show, without the style sheet."""
    html = "".join(part.value for part in parts(explorer.widget, ipywidgets.HTML))
    return html.replace(display.STYLE, "")


def pictures(explorer):
    images = parts(explorer.widget, ipywidgets.Image)
    return [bytes(image.value) for image in images if image.layout.display != "none"]


def drawn(figure):
    """Return the numbers and words in a figure."""
    found = []
    for axes in figure.axes:
        found += [line.get_xydata() for line in axes.lines]
        found += [patch.get_patch_transform().get_matrix() for patch in axes.patches]
        found += [np.asarray(collection.get_offsets()) for collection in axes.collections]
        found += [np.asarray(image.get_array()) for image in axes.images]
        found += [text.get_text() for text in axes.texts]
    return found


def assert_code_repeats(explorer, folder):
    """Run the code on show, beside the data that comes with it, and compare what it makes."""
    assert explorer.error == ""
    assert explorer.figures or explorer.tables
    for name, content in {
        export.CODE_FILE: explorer.code.encode(),
        **explorer._script.files,
    }.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    with chdir(folder), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AtnxWarning)
        names = runpy.run_path(export.CODE_FILE)
    assert {str(warning.message) for warning in caught} <= set(explorer.warnings)
    for name, table in explorer.tables.items():
        pd.testing.assert_frame_equal(names[name], table, check_exact=True)
    for name, figure in explorer.figures.items():
        np.testing.assert_equal(drawn(names[name]), drawn(figure))
    return names


def series_csv(names, years=60, seed=0):
    """Return a CSV of yearly counts whose logs follow B = 0.6 I."""
    logs = np.random.default_rng(seed).normal(0, 0.3, (years, len(names)))
    for year in range(1, years):
        logs[year] += 0.6 * logs[year - 1]
    table = pd.DataFrame(1000 * np.exp(logs), 1950 + np.arange(years), names)
    return table.rename_axis("year").to_csv().encode()
