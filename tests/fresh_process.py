"""Run a script where nothing of atnx has been imported, as a user would."""

import multiprocessing
import os
import runpy
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

# Forked from a process that has only the libraries, which saves seconds on each script.
_LIBRARIES = ["fresh_process", "xarray", "scipy.optimize", "scipy.stats", "sympy", "networkx"]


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


def _run(path):
    os.chdir(path.parent)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        names = runpy.run_path(path.name)
    kept = {
        name: drawn(value) if isinstance(value, Figure) else value
        for name, value in names.items()
        if not name.startswith("_") and name != "output" and not isinstance(value, type(os))
    }
    ours = (
        warning for warning in caught if issubclass(warning.category, names["atnx"].AtnxWarning)
    )
    return kept, {str(warning.message) for warning in ours}


def run_apart(path):
    """Return a script's variables, with figures as `drawn` gives them, and its warnings."""
    forking = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forking else "spawn")
    if forking:
        context.set_forkserver_preload(_LIBRARIES)
    with ProcessPoolExecutor(1, context) as pool:
        return pool.submit(_run, path).result()
