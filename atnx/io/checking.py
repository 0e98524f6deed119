"""Find every problem of a model's files in one pass, and mend those with an obvious fix."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.warned import collected
from atnx.io.kinds import basal_names
from atnx.io.models import ModelSource, at_rest, read_parts
from atnx.io.parts import Parts
from atnx.io.reading import Reading
from atnx.model import Model, ModelError
from atnx.model.budgets import budget, has_budget
from atnx.model.diagnosis import suspect_units
from atnx.model.filling import NEEDS_MASS
from atnx.model.findings import balance_findings
from atnx.model.schema import KINDS

_ENDS = ["consumer", "resource"]
_MOST_RESPELLED = 50


@dataclass(frozen=True)
class Report:
    """What `check` found.

    Attributes
    ----------
    errors : list of str
        What keeps the model from loading.
    warnings : list of str
        What does not, but needs a look.
    fixes : list of str
        The obvious changes.
    fixed : Model or None
        The model after those changes, if it then loads.
    findings : list of str
        Where observed biomasses, rates and diets do not add up, and what would mend that.
    budget : DataFrame or None
        As from `budget`, if the model is balanced or has observed biomasses.
    reading : Reading
        How the files were read.
    """

    errors: list[str]
    warnings: list[str]
    fixes: list[str]
    fixed: Model | None
    findings: list[str] = field(default_factory=list)
    budget: pd.DataFrame | None = field(default=None, compare=False, repr=False)
    reading: Reading = field(default_factory=Reading, compare=False, repr=False)

    def __str__(self) -> str:
        sections = {
            "Errors": self.errors,
            "Warnings": self.warnings,
            "Where the budget does not add up": self.findings,
            "Obvious fixes": self.fixes,
        }
        found = [
            "\n".join([f"{title} ({len(lines)})", *(f"  - {line}" for line in lines)])
            for title, lines in sections.items()
            if lines
        ]
        return "\n\n".join(found) or "No problems found."


def _respelled(cells: pd.Series, known: Iterable[Any], fixes: list[str]) -> pd.Series:
    """Replace each unknown word that is close to just one of those known."""
    words = {str(word).casefold(): word for word in known if pd.notna(word)}
    unknown = cells[cells.notna() & ~cells.isin(list(words.values()))].unique()[:_MOST_RESPELLED]
    changes = {}
    for word in unknown:
        folded = str(word).casefold()
        close = [folded] if folded in words else get_close_matches(folded, words, 2, 0.8)
        if len(close) == 1:
            changes[word] = words[close[0]]
            fixes.append(f"Read {word!r} as {changes[word]!r}.")
    return cells.replace(changes)


def _mended(parts: Parts) -> tuple[Parts, list[str]]:
    guilds, links = (parts.arguments[name].copy() for name in ("guilds", "links"))
    if not ({"guild", "kind"} <= set(guilds) and set(_ENDS) <= set(links)):
        return parts, []
    fixes: list[str] = []
    guilds["kind"] = _respelled(guilds.kind.map(str.lower, na_action="ignore"), KINDS, fixes)
    for end in _ENDS:
        links[end] = _respelled(links[end], guilds.guild, fixes)
    basal = basal_names(guilds)
    if links.consumer.isin(basal).any() and not links.resource.isin(basal).any():
        links = links.rename(columns=dict(zip(_ENDS, reversed(_ENDS), strict=True)))
        fixes.append("Swap consumer and resource in every link.")
    if (repeated := links.duplicated()).any():
        links = links[~repeated.to_numpy()]
        fixes.append(f"Remove {repeated.sum()} repeated links.")
    efficiency = pd.to_numeric(links.get("efficiency", pd.Series([])), errors="coerce").dropna()
    if len(efficiency) and efficiency.between(2, 100).all():
        links["efficiency"] = pd.to_numeric(links.efficiency, errors="coerce") / 100
        fixes.append("Read the efficiencies as percentages.")
    mended, dropped = parts.changed(guilds=guilds, links=links).pruned()
    return mended, list(dict.fromkeys(fixes)) + [
        text.replace("Dropped", "Drop") for text in dropped
    ]


def _attempt(parts: Parts) -> tuple[Model | None, list[str], list[str]]:
    """Return the model if it builds, the errors if it does not, and the warnings on the way."""
    with collected() as caught:
        try:
            model, errors = parts.build(hints=False), []
        except ModelError as error:
            model, errors = None, [str(problem) for problem in error.problems]
    return model, errors, [str(warning) for warning in caught]


def _budget(model: Model | None) -> pd.DataFrame | None:
    if model is None or not has_budget(model):
        return None
    try:
        return budget(model)
    except InputError:
        return None  # a guild without food or biomass has a warning of its own


def check(source: ModelSource | Model, **options: Any) -> Report:
    """Return every problem of a model. `source` and `options` are as in `load`."""
    if isinstance(source, Model):
        parts = Parts(source.given(), "The model")
    else:
        parts = read_parts(source, **options)
    wiring = parts.wiring()
    loaded = parts.pruned()[0] if parts.surveyed else parts
    model, errors, notes = _attempt(loaded)
    if missing := loaded.wiring().missing_masses():
        errors = missing + [error for error in errors if NEEDS_MASS not in error]
    doubts = [
        *(entry.text for entry in parts.reading.entries if entry.doubtful),
        *notes,
        *wiring.suspect_masses(),
    ]
    if parts.surveyed and loaded.wiring().unfed.any():
        errors = wiring.structure() + errors
    else:
        doubts += wiring.structure()
    mended, fixes = _mended(parts)
    fixed = _attempt(mended)[0] if fixes else model
    if parts.surveyed and mended.wiring().unfed.any():
        fixed = None
    if (known := model or fixed) and not options.get("balance"):
        doubts += suspect_units(known)
    findings = balance_findings(known) if known else []
    if fixed is not None and options.get("balance"):
        try:
            with collected():  # what it changes is among the findings
                fixed = at_rest(fixed)
        except InputError as error:
            errors, fixed = [*errors, str(error)], None
    return Report(errors, doubts, fixes, fixed, findings, _budget(known), parts.reading)
