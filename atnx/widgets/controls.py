"""Controls with one look, and the rules for setting them from Python."""

import math
from collections.abc import Iterable, Mapping
from html import escape
from pathlib import PureWindowsPath
from typing import Any

import ipywidgets

from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, suggest


def slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    """Return a slider, of whole numbers if `step` is an int."""
    if isinstance(step, int):
        return ipywidgets.IntSlider(value, low, high, step, description=label)
    decimals = len(f"{step:f}".rstrip("0").partition(".")[2])
    return ipywidgets.FloatSlider(
        value, min=low, max=high, step=step, description=label, readout_format=f".{decimals}f"
    )


def log_slider(label: str, value: float, low: float, high: float) -> Any:
    """Return a slider that moves by equal factors."""
    limits = {"min": math.log10(low), "max": math.log10(high), "step": 0.05}
    return ipywidgets.FloatLogSlider(value, **limits, description=label, readout_format=".3g")


def choice(label: str, options: Mapping[str, Any] | None = None) -> Any:
    """Return a menu of values by their labels, at the first."""
    menu = ipywidgets.Dropdown(options=list((options or {}).items()), description=label)

    def show_the_option_for_none(_: object) -> None:
        # ipywidgets takes a value of None for no choice, and would show a blank.
        if menu.index is None and None in (values := [value for _, value in menu.options]):
            menu.index = values.index(None)

    menu.observe(show_the_option_for_none, "index")
    return menu


def several(label: str, rows: int = 5) -> Any:
    """Return an empty list from which several entries can be chosen."""
    return ipywidgets.SelectMultiple(description=label, rows=rows)


def switch(label: str, value: bool = False) -> Any:
    """Return a checkbox."""
    return ipywidgets.Checkbox(value, description=label, indent=False)


def upload(label: str, *suffixes: str, multiple: bool = False) -> Any:
    """Return a button that takes files from the user's computer."""
    return ipywidgets.FileUpload(description=label, accept=",".join(suffixes), multiple=multiple)


def heading(text: str) -> Any:
    """Return the title of a group of controls."""
    return ipywidgets.HTML(f"<h4>{escape(text)}</h4>")


def note() -> Any:
    """Return a place for a line of small print."""
    return ipywidgets.HTML().add_class("atnx-note")


def box(css_class: str, children: list[Any], *, column: bool = False) -> Any:
    """Return a row or a column of widgets, with a class of the style sheet."""
    return (ipywidgets.VBox if column else ipywidgets.HBox)(children).add_class(css_class)


def show(control: Any, visible: bool) -> None:
    """Show or hide a control."""
    control.layout.display = None if visible else "none"


def offer(menu: Any, options: Iterable[tuple[str, Any]]) -> None:
    """Give a menu other options, keeping its choice if that is among them."""
    chosen, options = menu.value, tuple(options)
    if options != tuple(menu.options):
        menu.options = options
        values = [value for _, value in options]
        if isinstance(menu, ipywidgets.SelectMultiple):
            menu.value = tuple(value for value in chosen if value in values)
        elif values:
            menu.value = chosen if chosen in values else values[0]


def named(names: Iterable[Any], blank: str = "") -> list[tuple[str, Any]]:
    """Return names as a menu's options, after one for None if that has a label."""
    return [(blank, None)] * bool(blank) + [(str(name), name) for name in names]


def admit(slider: Any, value: float) -> None:
    """Widen a slider to take a value."""
    slider.min, slider.max = min(slider.min, value), max(slider.max, value)


def rewind(menu: Any) -> None:
    """Put a menu at its first option, or a list at none."""
    menu.index = () if isinstance(menu, ipywidgets.SelectMultiple) else 0 if menu.options else None


def uploaded(button: Any) -> dict[str, bytes]:
    """Return an upload's contents by file name."""
    return {file["name"]: bytes(file["content"]) for file in button.value}


def file_name(path: str) -> str:
    """Return a file's name without its folders, so that it is saved where it should be."""
    # A Windows path splits at either kind of slash.
    return PureWindowsPath(path).name


def read(control: Any) -> Any:
    """Return a control's value, without the stray digits that a slider's arithmetic leaves."""
    if isinstance(control, ipywidgets.FloatLogSlider):
        steps = math.log10(control.value) / control.step
        # The readout shows three digits of a value that was dragged to; a typed one is kept.
        return float(f"{control.value:.{3 if abs(steps - round(steps)) < 1e-6 else 12}g}")
    if isinstance(control, ipywidgets.FloatSlider):
        return float(f"{control.value:.12g}")
    return list(control.value) if isinstance(control.value, tuple) else control.value


def checked(name: str, control: Any, value: Any) -> Any:
    """Return a value that the control can take, where ipywidgets would clip it in silence."""
    if isinstance(control, ipywidgets.FloatLogSlider):
        return require_number(name, value, *(float(f"{10**end:.12g}") for end in _ends(control)))
    if isinstance(control, ipywidgets.FloatSlider):
        return require_number(name, value, *_ends(control))
    if isinstance(control, ipywidgets.IntSlider):
        return int(require_number(name, require_count(name, value, control.min), *_ends(control)))
    if isinstance(control, ipywidgets.Text):
        return str(value)
    if isinstance(control, ipywidgets.Checkbox):
        if value not in (True, False):
            raise InputError(f"{name} must be True or False, not {value!r}.")
        return bool(value)
    known = [option[1] if isinstance(option, tuple) else option for option in control.options]
    many = isinstance(control, ipywidgets.SelectMultiple)
    entries = list(value) if many and isinstance(value, list | tuple) else [value]
    for entry in entries:
        if entry not in known:
            raise InputError(f"{name} cannot be {entry!r}. {suggest(entry, known)}")
    return tuple(entries) if many else value


def _ends(control: Any) -> tuple[float, float]:
    return control.min, control.max
