"""Write defaults.md from the code: python docs/write_defaults.py"""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from atnx.model import RULE_SETS
from atnx.model.rules import RuleSet
from atnx.model.schema import TABLES, Column
from atnx.model.settings import FIELDS

PAGE = Path(__file__).with_name("defaults.md")

INTRODUCTION = """\
# Settings, columns and rules

<!-- Written by docs/write_defaults.py. Change the code, and run that. -->

The symbols are those of [the model](model.md). Rates are per unit of time, at 20 °C.
"""

PLAIN_DEFAULTS = """\
Whatever the rules, a blank `stocking` or `mortality` is 0, `spawning_success` is 1, `catchable` is
true for fish alone, and `group` is the species or else the kind. A blank `response`,
`hill_exponent`, `carrying_capacity`, `extinction_threshold`, `satiation` or `vulnerability` is the
setting of that name, but a linear response has q = 1. A blank `reference_biomass` is the `biomass`.
A blank `species` is the guild's name without its stage, and a fish with neither species
nor stage has one stage.
"""

RULES = """\
## Rules

The setting `rules` names the set that fills blank cells, and `model.filled` lists what it filled.
M is body mass, and Mref is `reference_mass`. The first case that holds is taken. Some rules act
only on a whole:

- `biomass` is filled only if no guild has one. Then, and only then, the set also gives K.
- `maturity` and `investment` are filled only for a species that gives none. Otherwise a blank is 0.
- `preference` is filled only for a consumer that gives none, and only on the saturating response.
  Without a rule, the weights are equal.
"""


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """Return a Markdown table."""
    header = list(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def shown(value: Any) -> str:
    """Return a value as it is written in model.toml."""
    if value is None or value == "":
        return "blank"
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else f"{value:g}"


def allowed(column: Column) -> str:
    """Return the values that a column may hold."""
    if column.type != "number":
        return ", ".join(column.choices) or {"flag": "true, false"}.get(column.type, column.type)
    low = f"above {column.low:g}" if column.above else f"from {column.low:g}"
    return low if math.isinf(column.high) else f"{low} to {column.high:g}"


def users(column: Column) -> str:
    """Return the rows that use a column."""
    only = {None: "", True: ", if balanced", False: ", unless balanced"}[column.balanced]
    return (", ".join(column.applies) or "all") + only


def rule_set(name: str, rules: RuleSet) -> str:
    """Return the section on one set of rules."""
    settings = {"carrying_capacity": rules.carrying_capacity, **rules.settings}
    listed = ", ".join(f"`{key}` {shown(value)}" for key, value in settings.items())
    rows = [(f"`{key}`", rule.text) for key, rule in {**rules.guilds, **rules.links}.items()]
    facts = f"- Source: {rules.source}.\n- Units: {rules.units}.\n- Settings: {listed}.\n"
    return f"### {name}\n\n{facts}\n{table(['Column', 'Rule'], rows)}"


def page() -> str:
    """Return the whole page."""
    settings = [
        (
            f"`{name}`",
            " or ".join(entry.metadata["limits"].get("choices", [shown(entry.default)])),
            entry.metadata["meaning"],
        )
        for name, entry in FIELDS.items()
    ]
    parts = [INTRODUCTION, "## Settings\n\nOf several words, the first is the default.\n"]
    parts.append(table(["Setting", "Default", "Meaning"], settings))
    for name, columns in TABLES.items():
        rows = [
            (f"`{key}`", column.meaning, users(column), allowed(column))
            for key, column in columns.items()
        ]
        parts += [f"## Columns of {name}\n", table(["Column", "Meaning", "For", "Values"], rows)]
        parts += [PLAIN_DEFAULTS] if name == "guilds" else []
    return "\n".join([*parts, RULES, *(rule_set(*entry) for entry in RULE_SETS.items())])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
