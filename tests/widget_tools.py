"""Work a widget as a user does, and check it against the code that it shows."""

from datetime import UTC, datetime

import ipywidgets
import numpy as np
import pandas as pd
from fresh_process import drawn, run_apart

from atnx.widgets import display, export
from atnx.widgets.picture import Picture

HOSTILE = ["<b>cod</b>", "$x^$", "=SUM(A1)"]


def parts(widget, kind=ipywidgets.Widget):
    """Return the widgets of a kind within a widget."""
    inner = [part for child in getattr(widget, "children", ()) for part in parts(child, kind)]
    return [widget, *inner] if isinstance(widget, kind) else inner


def click(explorer, label):
    buttons = parts(explorer.widget, ipywidgets.Button)
    next(button for button in buttons if button.description.startswith(label)).click()
    explorer._background.wait()


def upload(explorer, files, button=0):
    common = {"type": "", "last_modified": datetime.now(UTC)}
    parts(explorer.widget, ipywidgets.FileUpload)[button].value = [
        {"name": name, "size": len(content), "content": memoryview(content), **common}
        for name, content in files.items()
    ]


def page(explorer):
    """Return the HTML on show, without the style sheet."""
    explorer._made()
    html = "".join(part.value for part in parts(explorer.widget, ipywidgets.HTML))
    return html.replace(display.STYLE, "")


def pictures(explorer):
    images = parts(explorer.widget, Picture)
    return [bytes(image.value) for image in images if image.layout.display != "none"]


def assert_code_repeats(explorer, folder):
    """Run the code on show in a fresh process, beside its data, and compare what it makes."""
    assert explorer.error == ""
    assert explorer.figures or explorer.tables
    for name, content in {
        export.CODE_FILE: explorer.code.encode(),
        **explorer._script.files,
    }.items():
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_bytes(content)
    names, warned = run_apart(folder / export.CODE_FILE)
    # A message names a file by its path, which in the download has a folder before it.
    assert len(warned) <= len(explorer.warnings), warned
    for name, table in explorer.tables.items():
        paths = ["source"] * ("source" in table)
        pd.testing.assert_frame_equal(
            names[name].drop(columns=paths), table.drop(columns=paths), check_exact=True
        )
    for name, figure in explorer.figures.items():
        np.testing.assert_equal(names[name], drawn(figure))
    return names


def series_csv(names, years=60, seed=0):
    """Return a CSV of yearly counts whose logs follow B = 0.6 I."""
    logs = np.random.default_rng(seed).normal(0, 0.3, (years, len(names)))
    for year in range(1, years):
        logs[year] += 0.6 * logs[year - 1]
    table = pd.DataFrame(1000 * np.exp(logs), 1950 + np.arange(years), names)
    return table.rename_axis("year").to_csv().encode()
