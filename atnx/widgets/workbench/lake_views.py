"""What step 1 shows of a lake."""

import atnx
from atnx._common.errors import listing
from atnx.model import Model, balance_findings
from atnx.plots import web
from atnx.widgets import origins
from atnx.widgets.lake import describe
from atnx.widgets.script import Script
from atnx.widgets.workbench.sources import Source


def show_web(script: Script, lake: Model, guild: str | None) -> str:
    """Show the whole web, or one guild with its food and its predators."""
    if guild not in lake.names:
        script.call("web", atnx.plot, lake)
        script.table("guilds", atnx.summary, lake)
        return describe(lake)
    script.call("web", web.web, lake, around=guild)
    links, found = script.attribute("links", lake, "links"), []
    for name, own, other in [
        ("diet", "consumer", "resource"),
        ("predators", "resource", "consumer"),
    ]:
        columns = [other, "preference"]
        rows = links.loc[links[own] == guild, columns]
        line = f"{name} = links.loc[links.{own} == {guild!r}, {columns!r}]"
        script.tables[name] = script.define(name, line, rows.copy)
        found.append(listing(rows.sort_values("preference", ascending=False)[other]))
    eats = f"eats {found[0]}" if found[0] else "eats nothing in the web"
    return f"{guild} {eats}. " + (f"It is eaten by {found[1]}." if found[1] else "Nothing eats it.")


def show_reading(script: Script, source: Source, lake: Model, balance: bool) -> str:
    """Show what was made of the files, and what the rules filled in."""
    lines, options = [], source.reading(balance)
    if source.files:
        path, kept = origins.placed(source.files)
        line = script.spell("loaded", atnx.read, path, **options)
        loaded = script.define(
            "loaded", line, lambda: atnx.read(origins.as_uploaded(kept), **options), kept
        )
        reading = script.attribute("reading", loaded, "reading")
        script.table("decisions", reading.table)
        lines = reading.lines()
    filled = script.tables["filled_by_rules"] = script.attribute("filled_by_rules", lake, "filled")
    return "\n".join([*lines, f"The rules filled in {len(filled):,} values that were not given."])


def show_budget(script: Script, lake: Model) -> str:
    """Show the flows at the observed biomasses, and where they do not add up."""
    budget = script.table("budget", atnx.budget, lake)
    script.call("flows", atnx.plot, budget)
    findings = script.call("findings", balance_findings, lake)
    script.warnings += findings[1:]
    advice = " Tick “Balance it” to make the model stay at these biomasses." * (
        not lake.is_balanced
    )
    return (
        findings[0] if findings else "It adds up: no guild loses more than it produces."
    ) + advice
