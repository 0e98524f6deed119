"""Run the protocol on many webs, and rebuild any of them."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from numbers import Real
from pathlib import Path
from threading import Event
from typing import Any

import pandas as pd

from atnx import ensemble
from atnx._common import limits
from atnx._common.checks import require_count, require_number, require_seed
from atnx._common.errors import InputError, listing
from atnx._common.progress import Watcher
from atnx._common.typing import PathLike
from atnx._common.writing import Output, output_folder
from atnx.ensemble.store import SETTINGS_FILE
from atnx.model import Model
from atnx.model.settings import FIELDS
from atnx.sweep.experiment import FAILED, Experiment
from atnx.sweep.protocol import HILL_EXPONENTS, Protocol
from atnx.sweep.stored import ORIGIN, TABLE_COLUMNS, TABLE_FILE, read, record, sweep_settings, typed
from atnx.webs import Recipe, SyntheticWeb, generate
from atnx.webs.recipe import RANDOM, TOP_DOWN
from atnx.webs.refusals import refuse_impossible
from atnx.webs.web import parameters_of


@dataclass(frozen=True)
class _SweepTask:
    protocol: Protocol

    def __call__(self, member: Mapping[str, Any], _: int) -> dict[str, Any]:
        if isinstance(web := _drawn(member["web"], *_origin(member)), str):
            return {"status": FAILED, "failure": web}
        return Experiment(parameters_of(web, member["hill"]), self.protocol).run()


def _origin(row: Mapping[str, Any] | pd.Series) -> list[Any]:
    """Return a row's values of `ORIGIN`. One that names no procedure is from release 0.1."""
    named = row.get("procedure")
    given = {**row, "procedure": RANDOM if pd.isna(named) or named == "" else named}
    if missing := [name for name in ("web", "hill", *ORIGIN) if name not in given]:
        raise InputError(f"The row lacks {listing(missing)}. Give a whole row of {TABLE_FILE}.")
    return [given[name] for name in ORIGIN]


# A web's rows follow one another, so it is generated once for all Hill exponents.
@lru_cache(maxsize=8)
def _drawn(number: int, *origin: Any) -> SyntheticWeb | str:
    """Return a sweep's web, or why there is none."""
    given = dict(zip(ORIGIN, origin, strict=True))
    for name in ("fishes", "stages"):
        given[name] = (given.pop(f"min_{name}"), given.pop(f"max_{name}"))
    seed = ensemble.member_seed(require_seed(given.pop("seed")), number)
    try:
        return generate(Recipe(**given), seed=seed)
    except InputError as error:
        return str(error)


def _web(number: int, *origin: Any) -> SyntheticWeb:
    if isinstance(web := _drawn(number, *origin), str):
        raise InputError(web)
    return web


def rebuild(row: Mapping[str, Any] | pd.Series, **settings: Any) -> Model:
    """Return the member in one row of a sweep's table as an ordinary model, at its first day."""
    if not isinstance(row, Mapping | pd.Series):
        raise InputError("rebuild takes one row of the table, such as table.iloc[0].")
    origin = _origin(row)
    web = _web(require_count("web", row["web"], low=0), *origin)
    name = f"Web {int(row['web'])} of the sweep with seed {int(row['seed'])}"
    return web.model(**{"name": name, "hill_exponent": row["hill"], **settings})


def run(
    webs: int,
    hill: float | Iterable[float] = HILL_EXPONENTS,
    *,
    seed: int = 0,
    recipe: Recipe | None = None,
    protocol: Protocol | None = None,
    out: PathLike | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    progress: Watcher = True,
    cancel: Event | None = None,
    wait: float | None = None,
) -> pd.DataFrame:
    """Put `webs` random webs through the protocol at each Hill exponent.

    Returns a row for each web and exponent, in that order. With `out`, that table is also written
    to ``webs.csv`` there, and a run that was stopped resumes, with the procedure that it was begun
    with. The other options are those of `atnx.ensemble.run`.
    """
    results = execute(
        webs,
        hill,
        seed,
        recipe or Recipe(),
        protocol or Protocol(),
        out,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
        cancel=cancel,
        wait=wait,
    )
    if out is not None and results.complete:
        with output_folder(out) as output:
            add_table(results, output)
        return read(out)
    table = typed(results.table.reindex(columns=TABLE_COLUMNS))
    table.attrs = record(results.settings)
    return table


def execute(
    webs: int,
    hill: float | Iterable[float],
    seed: int,
    recipe: Recipe,
    protocol: Protocol,
    out: PathLike | None,
    **options: Any,
) -> ensemble.Results:
    """Run the members of `run`, without holding their table in memory or writing it."""
    webs, exponents = require_count("webs", webs, limit=limits.MEMBERS), _exponents(hill)
    if not (isinstance(recipe, Recipe) and isinstance(protocol, Protocol)):
        raise InputError("recipe must be an atnx.webs.Recipe, and protocol an atnx.sweep.Protocol.")
    if recipe.fishes[0] == 0:
        raise InputError("A sweep fishes every web, so each needs at least one fish.")
    _check_size(webs * len(exponents), recipe, protocol)
    seed = require_seed(seed, bits=63)
    begun = _begun(out)
    recipe = _with_procedure(recipe, begun, out)
    origin = {"seed": seed, **asdict(recipe)}
    for name in ("fishes", "stages"):
        origin[f"min_{name}"], origin[f"max_{name}"] = origin.pop(name)
    # A recipe that cannot be met should say so at once, not fail members slowly.
    refuse_impossible(recipe, recipe.fishes[1])
    _web(0, *(origin[name] for name in ORIGIN))

    axes = {"web": range(webs), "hill": exponents, **{name: [origin[name]] for name in ORIGIN}}
    members = ensemble.grid(**axes)
    settings = {"webs": webs, "hill": exponents, **asdict(recipe), **asdict(protocol)}
    if begun is not None and "procedure" not in begun:
        # The checksums of a folder of release 0.1 were made without it.
        del axes["procedure"], settings["procedure"]
    results = ensemble.run(
        _SweepTask(protocol),
        ensemble.grid(**axes),
        seed=seed,
        out=out,
        settings=settings,
        **options,
    )
    results.members = members
    return results


def _check_size(rows: int, recipe: Recipe, protocol: Protocol) -> None:
    limits.MEMBERS.check(rows, "rows", "Ask for fewer webs, and run the rest with another seed.")
    years = protocol.settling_years + protocol.fished_years + protocol.recovery_years
    # A member holds each year's mean and last biomasses, and the flows of one window.
    limits.check_values(2 * years * recipe.nodes, "Ask for fewer years or nodes.")
    links = recipe.connectance * recipe.nodes**2
    limits.check_values(protocol.window * links, "Ask for a shorter window, or fewer nodes.")


def add_table(results: ensemble.Results, output: Output) -> Path:
    """Add a finished sweep's table to its folder, and return where to read it meanwhile."""
    # The table is written whole or not at all, so one that exists is finished, and the user's.
    if (table := output.folder / TABLE_FILE).exists():
        return table
    with output.adding(TABLE_FILE) as scratch:
        results.to_csv(scratch, columns=TABLE_COLUMNS)
    return scratch


def refuse_foreign(folder: Path, names: Iterable[str]) -> None:
    """Refuse a folder with files that a sweep did not write, which would pass for its own."""
    found = [name for name in names if (folder / name).exists()]
    if found and not (folder / SETTINGS_FILE).exists():
        raise InputError(
            f"{folder / found[0]} exists, but no sweep can resume there. Choose another folder."
        )


def _begun(out: PathLike | None) -> Mapping[str, Any] | None:
    """Return the settings of the sweep that a folder holds, if it holds one."""
    if out is None:
        return None
    refuse_foreign(Path(out), [TABLE_FILE])
    return sweep_settings(Path(out))


def _with_procedure(
    recipe: Recipe, begun: Mapping[str, Any] | None, out: PathLike | None
) -> Recipe:
    if begun is None:
        return replace(recipe, procedure=recipe.procedure or TOP_DOWN)
    stored = begun.get("procedure", RANDOM)
    if recipe.procedure not in (None, stored):
        raise InputError(
            f"{out} was begun with the procedure {stored!r}, not {recipe.procedure!r}. "
            "Leave the procedure out to resume it, or choose another folder."
        )
    return replace(recipe, procedure=stored)


def _exponents(hill: Any) -> list[float]:
    given = [hill] if isinstance(hill, Real | str) or not isinstance(hill, Iterable) else list(hill)
    bounds = FIELDS["hill_exponent"].metadata["limits"]
    exponents = [require_number("hill", value, **bounds) for value in given]
    if not exponents or len(set(exponents)) < len(exponents):
        raise InputError(f"hill must list each exponent once, and at least one, not {exponents}.")
    return exponents
