"""Tell what some tables are together: a folder's files, a workbook's sheets, or an R list."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from difflib import get_close_matches

from atnx._common.errors import InputError, listing
from atnx.io import native
from atnx.io.cheddar import read_cheddar
from atnx.io.diets import link_form, read_links
from atnx.io.ecopath import read_ecopath
from atnx.io.grids import Grid
from atnx.io.parts import Parts
from atnx.io.request import Request
from atnx.io.surveys import clues_from, named_nodes, surveyed_web
from atnx.io.tables import as_text, header_position
from atnx.io.vocabulary import tidy_name, words
from atnx.io.web_columns import named_columns, raw_table
from atnx.io.web_units import mass_unit
from atnx.io.web_words import FILE_WORDS, GUILD_WORDS, TIMES, TRAITS
from atnx.model.schema import TABLES

_DISUSED = {"old", "bak", "backup", "orig", "original", "previous"}
_SETTINGS_WORDS = {"toml", "parameters", "params", "config"}
_NOT_DATA = (".py", ".r", ".m", ".rmd", ".md", ".ipynb", ".png", ".svg", ".pdf", ".html", ".nc")


def part_named(title: str) -> str | None:
    """Return the part of a model that a file or a sheet is by its name."""
    return FILE_WORDS.role(tidy_name(title))


def is_whole(parts: Collection[str]) -> bool:
    """Return whether parts with these names are a model of our own, or of cheddar."""
    return {"guilds", "links"} <= {*parts} or {"nodes", "trophiclinks"} <= {*parts}


def _meant_as(name: str, title: str, present: Collection[str]) -> str | None:
    known = [*TABLES, "model", "settings", "diets", "nodes"]
    if "fleets" not in present:
        known.remove("catches")  # and no series of catches
    said = words(title)
    close = get_close_matches(tidy_name(title), known, 1, 0.8)
    meant = next(filter(None, map(part_named, [*close, *(w for w in said if w in known)])), None)
    if meant == "model" and not close and "settings" not in said:
        meant = None  # many things are called "model output" and the like
    if "model" not in present and _SETTINGS_WORDS & {*words(name)} and title != "pyproject":
        meant = meant or "model"
    disused = meant in present and _DISUSED & {*words(name)}
    return None if disused or name.lower().endswith(_NOT_DATA) else meant


def note_unused(unused: Mapping[str, str], present: Collection[str], request: Request) -> None:
    """Account for the files or sheets that were not read. `unused` gives each one's title."""
    plain = []
    for name, title in unused.items():
        if not (meant := _meant_as(name, title, present)):
            plain.append(name)
            continue
        what = "settings" if meant == "model" else meant
        place = "model.toml" if meant == "model" and "." in name else meant
        text = f"{name!r} is not read. If it holds the {what} to use, name it {place}"
        request.doubt("dropped", text + (", in place of the other." if meant in present else "."))
    if plain:
        request.note("layout", f"Not read: {listing(plain, 12)}.")


def _node_score(grid: Grid) -> int:
    """Return how much of what a table of nodes has a grid shows: 0 if it is none."""
    if not grid.rows:
        return 0
    header = grid.rows[header_position(grid, GUILD_WORDS)][:200]
    roles = GUILD_WORDS.candidates(header).keys()
    if TIMES & {word for cell in header for word in words(cell)}:
        return 0
    traits = roles & {*TRAITS, *TABLES["guilds"]} - {"guild", "species"}
    return 2 * len(traits) + bool(roles & {"guild", "species", "id"})


def _survey(nodes: Grid | None, links: Grid, request: Request) -> Parts:
    table = None
    if nodes is not None:
        raw = raw_table("guilds", nodes, request, foreign=True)
        table = named_nodes(named_columns("guilds", raw, request, foreign=True))
    names = None if table is None else list(table.guild)
    clues = clues_from(table, guessing=True)
    return surveyed_web(table, read_links(links, names, clues, request, foreign=True), request)


def _by_content(
    tables: Mapping[str, Grid], request: Request, others: Collection[str]
) -> Parts | None:
    scores = {title: _node_score(grid) for title, grid in tables.items()}
    parts = {title: part_named(title) for title in tables}
    of_nodes = [title for title in tables if parts[title] in ("guilds", "nodes")]
    webs = [title for title in tables if parts[title] in ("links", "trophiclinks")]
    webs += [t for t in tables if t not in (*of_nodes, *webs) and link_form(tables[t])]
    if not webs:
        return None
    chosen = webs[0]
    if len(webs) + len(others) > 1:
        chosen = request.choose([*webs, *others], request.source)
        if chosen in others:
            return None
    of_nodes = of_nodes or [title for title in tables if title not in webs and scores[title]]
    if len(of_nodes) > 1:  # such as "pond nodes" and "lake nodes", beside "pond links"
        rank = {t: (len({*words(t)} & {*words(chosen)}), scores[t]) for t in of_nodes}
        best = [title for title in of_nodes if rank[title] == max(rank.values())]
        if len(best) > 1:
            raise InputError(
                f"{request.source}: {listing(map(repr, best))} could each be the table of the "
                "nodes. Name that one 'nodes'."
            )
        for title in sorted({*of_nodes} - {*best}):
            if len(webs) == 1 and scores[title] > 1:
                text = f"{title!r} is not read. Put what it says of the nodes into {best[0]!r}."
                request.doubt("dropped", text)
        of_nodes = best
    nodes = tables[of_nodes[0]] if of_nodes else None
    if len(tables) > 1:
        also = f", and {of_nodes[0]!r} as the nodes" if of_nodes else ""
        request.note("layout", f"Took {chosen!r} as the links{also}.")
    rest = {title: title for title in tables if title not in (*webs, *of_nodes)}
    note_unused(rest, ["guilds", "links"], request)
    return _survey(nodes, tables[chosen], request)


def read_bundle(
    tables: Mapping[str, Grid], request: Request, others: Collection[str] = ()
) -> Parts | None:
    """Return the model in some tables, by their titles, or None if they hold no links.

    `others` are webs that could be chosen in their place; that too gives None.
    """
    named: dict[str, Grid] = {}
    twice = []
    for title, grid in tables.items():
        if (part := part_named(title)) and named.setdefault(part, grid) is not grid:
            twice.append(f"Both {named[part].name} and {grid.name} are there. Remove one.")
    if not is_whole(named) and (found := read_ecopath(tables, request.source, request.decimal)):
        request.reading.entries += found.reading.entries
        return replace(found.changed(**request.settings), reading=request.reading)
    if twice:
        raise InputError(twice[0])
    sheet = named.get("model")
    if sheet and (is_whole(named) or not (sheet.separator or link_form(sheet))):
        request.take_settings(native.sheet_settings(sheet, request.decimal), request.source)
        tables = {title: grid for title, grid in tables.items() if grid is not sheet}
    if not is_whole(named):
        return _by_content(tables, request, others)
    ours = {"guilds", "links"} <= named.keys()
    used = {*(TABLES if ours else ("nodes", "trophiclinks", "properties")), "model"}
    unused = {title: grid for title, grid in tables.items() if part_named(title) not in used}
    for title, grid in list(unused.items()):
        if _node_score(grid) > 2 and not _DISUSED & {*words(title)}:
            home = named["guilds" if ours else "nodes"].name
            request.doubt("dropped", f"{grid.name} is not read. Put its columns into {home}.")
            del unused[title]
    note_unused({title: title for title in unused}, named, request)
    if not ours:
        return read_cheddar(named, request)
    if native.has_kinds(named["guilds"]) or request.settings_file or len(named.keys() & TABLES) > 2:
        return native.read_tables(named, request)
    request.usual_mass_unit = mass_unit(request).text  # our own names, and so our own units
    return _survey(named["guilds"], named["links"], request)


def not_a_web(tables: Mapping[str, Grid], request: Request) -> InputError:
    """Return the error for tables without links, which says what they hold."""
    filled = {title: grid for title, grid in tables.items() if grid.rows}
    if not filled:
        return InputError(f"{request.source} is empty.")
    grid = next(iter(filled.values()))
    headings = listing(
        as_text(cell)[:40] for cell in grid.rows[header_position(grid)] if cell != ""
    )
    found = listing(filled) if len(filled) > 1 else f"the columns {headings}"
    rest = " If they are in another file, give the folder." * any(map(_node_score, filled.values()))
    return InputError(
        f"{request.source} is not a model (found: {found}). A model needs its links: a list with "
        f"columns such as consumer and resource, or a diet matrix.{rest}"
    )
