"""Run the protocol on many webs, and rebuild any of them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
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
from atnx._common.typing import PathLike
from atnx.ensemble.store import SETTINGS_FILE
from atnx.model import Model
from atnx.model.settings import FIELDS
from atnx.sweep.experiment import FAILED, Experiment
from atnx.sweep.protocol import HILL_EXPONENTS, Protocol
from atnx.sweep.stored import ORIGIN, TABLE_COLUMNS, TABLE_FILE, read, typed
from atnx.webs import Recipe, SyntheticWeb, generate
from atnx.webs.web import parameters_of


@dataclass(frozen=True)
class _SweepTask:
    protocol: Protocol

    def __call__(self, member: Mapping[str, Any], _: int) -> dict[str, Any]:
        try:
            web = _web(member["web"], *(member[name] for name in ORIGIN))
        except InputError as error:
            return {"status": FAILED, "failure": str(error)}
        return Experiment(parameters_of(web, member["hill"]), self.protocol).run()


# A web's rows follow one another, so it is generated once for all Hill exponents.
@lru_cache(maxsize=8)
def _web(number: int, *origin: Any) -> SyntheticWeb:
    given = dict(zip(ORIGIN, origin, strict=True))
    for name in ("fishes", "stages"):
        given[name] = (given.pop(f"min_{name}"), given.pop(f"max_{name}"))
    seed = ensemble.member_seed(require_seed(given.pop("seed")), number)
    return generate(Recipe(**given), seed=seed)


def rebuild(row: Mapping[str, Any] | pd.Series, **settings: Any) -> Model:
    """Return the member in one row of a sweep's table as an ordinary model, at its first day."""
    if isinstance(row, pd.DataFrame):
        raise InputError("rebuild takes one row of the table, such as table.iloc[0].")
    if missing := [name for name in ("web", "hill", *ORIGIN) if name not in row]:
        raise InputError(f"The row lacks {listing(missing)}. Give a whole row of {TABLE_FILE}.")
    web = _web(require_count("web", row["web"], low=0), *(row[name] for name in ORIGIN))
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
    progress: bool | Callable[[ensemble.Progress], object] = True,
    cancel: Event | None = None,
) -> pd.DataFrame:
    """Put `webs` random webs through the protocol at each Hill exponent.

    Returns a row for each web and exponent, in that order. With `out`, that table is also written
    to ``webs.csv`` there, and a run that was stopped resumes. The other options are those of
    `atnx.ensemble.run`.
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
    )
    if out is not None and results.complete:
        table = read(out)
    else:
        table = typed(results.table.reindex(columns=TABLE_COLUMNS))
    table.attrs = results.settings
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
    """Do `run` without ever holding the table in memory."""
    webs, exponents = require_count("webs", webs, limit=limits.MEMBERS), _exponents(hill)
    if not (isinstance(recipe, Recipe) and isinstance(protocol, Protocol)):
        raise InputError("recipe must be an atnx.webs.Recipe, and protocol an atnx.sweep.Protocol.")
    if recipe.fishes[0] == 0:
        raise InputError("A sweep fishes every web, so each needs at least one fish.")
    seed = require_seed(seed, bits=63)
    origin = {"seed": seed, **asdict(recipe)}
    for name in ("fishes", "stages"):
        origin[f"min_{name}"], origin[f"max_{name}"] = origin.pop(name)
    # A recipe that cannot be met should say so at once, not fail every member slowly.
    _web(0, *(origin[name] for name in ORIGIN))
    table = None if out is None else Path(out) / TABLE_FILE
    if table is not None and table.exists() and not table.with_name(SETTINGS_FILE).exists():
        raise InputError(f"{table} exists, but no sweep can resume there. Choose another folder.")

    results = ensemble.run(
        _SweepTask(protocol),
        ensemble.grid(web=range(webs), hill=exponents, **{name: [origin[name]] for name in ORIGIN}),
        seed=seed,
        out=out,
        settings={"webs": webs, "hill": exponents, **asdict(recipe), **asdict(protocol)},
        **options,
    )
    # The table is written whole or not at all, so one that exists is finished, and the user's.
    if table is not None and results.complete and not table.exists():
        results.to_csv(table, columns=TABLE_COLUMNS)
    return results


def _exponents(hill: Any) -> list[float]:
    given = [hill] if isinstance(hill, Real | str) or not isinstance(hill, Iterable) else list(hill)
    limits = FIELDS["hill_exponent"].metadata["limits"]
    exponents = [require_number("hill", value, **limits) for value in given]
    if not exponents or len(set(exponents)) < len(exponents):
        raise InputError(f"hill must list each exponent once, and at least one, not {exponents}.")
    return exponents
