"""Results as one HTML page that needs no other file."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from io import BytesIO
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.results import Result, four_digits
from atnx._common.version import __version__
from atnx._showing import plot, summary
from atnx.experiments import findings
from atnx.experiments.comparison import Comparison

_DPI, _MOST_ROWS, _OPEN_ROWS = 200, 500, 15
_CAPTIONS = {
    "cascades": "The abundance and variation cascades: how the mean biomass, and its coefficient "
    "of variation (CV) between years, differ from the control's.",
    "biomass": "The season's mean biomass, from the year in which the change begins.",
    "catch": "The catch of all gears and fleets, discards included.",
}
_GLOSSARY = (
    "Each scenario runs beside a control from the same state, through the same weather. Changes "
    "are in percent of the control, with any interval in brackets. “Unclear” means that the "
    "interval holds zero, and “no change” that it lies within 0.1% of zero. Where the control is "
    "zero or at rest, the values stand in place of a percentage. The intervals do not cover errors "
    "in the model's structure."
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 56rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.7rem; line-height: 1.2 }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #ddd }
h3 { font-size: 1.05rem; margin: 1.5rem 0 0.2rem } p { margin: 0.4rem 0 }
figure { margin: 1.5rem 0; break-inside: avoid } img { max-width: 100% }
figcaption, footer, .aside { color: #555; font-size: 0.9rem } footer { margin-top: 2rem }
.note { border-left: 4px solid #e69f00; background: #fdf6e7; padding: 0.4rem 0.8rem }
.table { overflow-x: auto; margin: 0.6rem 0 } summary { cursor: pointer; color: #0072b2 }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.8rem; border-bottom: 1px solid #e8e8e8; text-align: right }
tbody th { text-align: left; font-weight: 500 } thead th { border-color: #777 }
"""


def _text(tag: str, text: str, kind: str = "") -> str:
    return f"<{tag}{f' class={kind!r}' * bool(kind)}>{escape(text)}</{tag}>"


def _table(table: pd.DataFrame, **options: Any) -> str:
    """Return a table; a long one is folded away."""
    html = table.to_html(
        border=0, max_rows=_MOST_ROWS, na_rep="", float_format=four_digits, **options
    )
    html = f"<div class='table'>{html}</div>"
    if len(table) <= _OPEN_ROWS:
        return html
    return f"<details><summary>All {len(table):,} rows</summary>{html}</details>"


def _png(figure: Any) -> bytes:
    figure.savefig(buffer := BytesIO(), format="png", dpi=_DPI)
    return buffer.getvalue()


def _picture(png: bytes, caption: str) -> str:
    image = f"<img alt='{escape(caption)}' src='data:image/png;base64,{b64encode(png).decode()}'>"
    return f"<figure>{image}{_text('figcaption', caption)}</figure>"


def figures(outcome: Comparison) -> dict[str, Any]:
    """Return a comparison's figures by name."""
    from atnx.plots import comparison

    drawn = {"cascades": comparison.changes(outcome), "biomass": comparison.courses(outcome)}
    if outcome.series["catch"].values.any():
        drawn["catch"] = comparison.catches(outcome)
    return drawn


def pictures(drawn: Mapping[str, Any]) -> dict[str, bytes]:
    """Return figures as PNG files."""
    return {name: _png(figure) for name, figure in drawn.items()}


def _record(outcome: Comparison) -> pd.DataFrame:
    attrs, run = outcome.attrs, outcome.runs["control"]
    facts = {
        "Guilds": run.sizes["guild"],
        "Years of settling": attrs["settling_years"],
        "Years of each run": attrs["years"],
        "Pairs of runs": attrs["replicates"],
        "Noise (CV of the weather)": attrs["noise"],
        "Seed": attrs["seed"],
        "Solver's relative tolerance": run.attrs["rtol"],
    }
    return pd.DataFrame({"": {name: str(value) for name, value in facts.items()}})


def comparison_section(outcome: Comparison, images: Mapping[str, bytes]) -> list[str]:
    """Return the part of a page that gives a comparison, with its `pictures`."""
    parts = [_text("p", " ".join(findings.setting(outcome)))]
    parts += [_text("p", note, "note") for note in outcome.notes]
    for name in outcome.scenarios:
        parts += [_text("h3", name), _text("p", outcome.attrs["scenarios"][name], "aside")]
        if (rows := outcome.table.xs(name))["mean"].notna().any():
            parts.append(_text("p", findings.finding(outcome, name)))
            parts.append(_table(findings.readable(rows).rename_axis(None)))
    if outcome.gears.index.get_level_values("gear").nunique() > 1:
        gears = outcome.gears[["catch_control", "catch"]].set_axis(["control", "scenario"], axis=1)
        gears["change"] = outcome.gears.apply(findings.change_text, axis=1, args=("catch",))
        parts += [_text("h3", "Yearly catch by gear"), _table(gears, index_names=False)]
    parts.append(_text("h2", "Figures"))
    parts += [_picture(png, _CAPTIONS[name]) for name, png in images.items()]
    method = [_text("p", _GLOSSARY), _table(_record(outcome), header=False)]
    return [*parts, _text("h2", "How the comparison was made"), *method]


def _section(result: Any, first: bool) -> list[str]:
    if isinstance(result, Comparison):
        heading = [_text("h2", "Comparison")] * (not first)
        return heading + comparison_section(result, pictures(figures(result)))
    table = summary(result)
    if isinstance(result, Result):
        kind, lines = type(result).__name__, result._headline().splitlines()
    else:
        kind, lines = result.attrs.get("result", "table"), []
    kind = "".join(f" {letter}" if letter.isupper() else letter for letter in kind).strip()
    parts = [_text("h2", kind.capitalize()), *(_text("p", line) for line in lines)]
    notes = [note for note in getattr(result, "notes", ()) if note not in lines]
    parts += [_text("p", note, "note") for note in notes if isinstance(result, Result)]
    return [*parts, _picture(_png(plot(result)), kind.capitalize()), _table(table)]


def page(title: str, parts: list[str]) -> str:
    """Return the whole page around its parts."""
    head = (
        "<meta charset='utf-8'><meta name='viewport' content='width=device-width'>"
        f"{_text('title', title)}<style>{_STYLE}</style>"
    )
    body = "\n".join([_text("h1", title), *parts, _text("footer", f"Made by atnx {__version__}.")])
    return f"<!DOCTYPE html>\n<html lang='en'><head>{head}</head>\n<body>\n{body}\n</body></html>\n"


def usual_title(result: Any) -> str:
    """Return the title of a page that opens with this result."""
    if not isinstance(result, Comparison):
        return "Report"
    return f"{result.attrs['name'] or 'The lake'}: what happens if"


def report(*results: Any, title: str | None = None) -> str:
    """Return one HTML page with the finding, figures and tables of each result.

    The page holds its figures, and runs no script and fetches nothing, so it can be sent as it is.

    Parameters
    ----------
    *results
        A comparison, a calibration, a model, or any other result. They appear in this order.
    title : str, optional

    Examples
    --------
    >>> import atnx
    >>> html = report(atnx.chains.FoodChain(levels=3), title="Three levels")
    >>> with atnx.output_folder("chain") as output:
    ...     output.add("report.html", html)
    """
    if not results:
        raise InputError("Give at least one result to report on, such as that of atnx.compare.")
    parts = [part for n, result in enumerate(results) for part in _section(result, first=not n)]
    return page(usual_title(results[0]) if title is None else str(title), parts)
