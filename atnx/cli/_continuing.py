"""What ``atnx run --continue`` drops of the earlier run, and what ``--keep`` takes over."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from atnx._common.errors import InputError, listing, warn
from atnx.cli._settings import SOLVER
from atnx.fishing import Fishing, fishing_of
from atnx.io.results import load_result
from atnx.model import Model
from atnx.model.settings import FIELDS
from atnx.simulation.forcing import forcing_of
from atnx.simulation.results import model_of

RESULT = "result.nc"
_DEFAULTS = SOLVER | {"noise": 0.0}
_LABELS = ("name", "description")


class Setup(NamedTuple):
    """A model, what ``--set`` and ``--remove`` do to it, and the `options` of `simulate`."""

    model: Model
    settings: dict[str, Any]
    removed: list[str]
    options: dict[str, Any]

    def edited(self) -> Model:
        """Return the model that is run."""
        model = self.model.edit(**self.settings) if self.settings else self.model
        return model.without(self.removed) if self.removed else model


def earlier_run(name: str | None, keep: bool) -> xr.Dataset | None:
    """Return the run that ``--continue`` names."""
    if name is None:
        if keep:
            raise InputError("--keep needs the run to keep things of: --continue RESULT.")
        return None
    earlier = load_result(Path(name, RESULT) if Path(name).is_dir() else name)
    if not isinstance(earlier, xr.Dataset) or "last_year" not in earlier.attrs:
        raise InputError(f"{name} is not a run by years, so it cannot be continued.")
    return earlier


def _other_values(old: Model, new: Model) -> list[str]:
    """Return the columns, but the starting biomass, in which models of the same guilds differ."""
    columns = []
    for table, keys in [("guilds", []), ("links", ["consumer", "resource"]), ("fleets", [])]:
        before, now = (getattr(model, table) for model in (old, new))
        before, now = (rows.set_index(keys) if keys else rows for rows in (before, now))
        if set(before.index) != set(now.index) or set(before) != set(now):
            return [table]
        now = now.loc[before.index]
        for name in before.select_dtypes("number").columns.drop("biomass", errors="ignore"):
            was, is_now = (rows[name].to_numpy(float, na_value=np.nan) for rows in (before, now))
            columns += [name] * (not np.allclose(was, is_now, rtol=1e-9, atol=0, equal_nan=True))
    return columns


def _model_changes(old: Model, typed: Setup) -> tuple[list[str], list[str]]:
    """Return the old model's removals and settings that are dropped, and what else differs."""
    new = typed.edited()
    back = [name for name in new.names if name not in set(old.names)]
    species = dict(zip(new.names, new.labels("species"), strict=True))
    names = dict.fromkeys(species[name] or name for name in back)
    differing = {
        name: value
        for name in FIELDS
        if (value := getattr(old.settings, name)) != getattr(new.settings, name)
    }
    dropped = [f"the absence of {listing(names, 12)}"] * bool(back) + [
        f"{name}={value} (now {getattr(new.settings, name)})"
        for name, value in differing.items()
        if name not in (*typed.settings, *_LABELS)
    ]
    gone = [name for name in old.names if name not in set(typed.model.names)]
    if gone or len(back) == len(new.names):
        return dropped, [f"the guilds {listing(gone)}"] * bool(gone)
    # The earlier run's edits, made again: what still differs then is in the model's own files.
    absent = [name for name in typed.model.names if name not in set(old.names)]
    edits = {
        name: value
        for name in FIELDS
        if (value := getattr(old.settings, name)) != getattr(typed.model.settings, name)
    }
    try:
        columns = _other_values(old, Setup(typed.model, edits, absent, {}).edited())
    except InputError:
        columns = ["guilds"]
    return dropped, [f"its own values of {listing(columns)}"] * bool(columns)


def _running_gears(earlier: xr.Dataset, typed: list[Fishing]) -> list[Fishing]:
    """Return the earlier run's gears that would have fished on, unless they are typed again."""
    last = earlier.attrs["last_year"]
    return [
        entry
        for entry in fishing_of(earlier)
        if ((entry.years or (1, None))[1] or np.inf) > last
        and not any(entry.gear == other.gear for other in typed)
    ]


def _running_forcing(earlier: xr.Dataset, typed: dict[str, Any]) -> pd.DataFrame | None:
    """Return the earlier forcing's values for this run's years, but of targets that are typed.

    A table that has ended is over, but a fleet's effort in the last year would have stayed.
    """
    if (table := forcing_of(earlier)) is None:
        return None
    last, first = earlier.attrs["last_year"], typed["first_year"]
    ahead = table.reindex(pd.RangeIndex(first, first + typed["years"], name="year"))
    for name, cells in table.items():
        if str(name).startswith("effort:") and cells.last_valid_index() == last:
            ahead[name] = cells[last]
    again = [] if typed["forcing"] is None else typed["forcing"].columns
    ahead = ahead.drop(columns=again, errors="ignore").dropna(axis=1, how="all").dropna(how="all")
    return None if ahead.empty else ahead


def carried_on(typed: Setup, earlier: xr.Dataset, keep: bool) -> Setup:
    """Return the setup of a continued run, and warn of all that it drops of the earlier one."""
    old = model_of(earlier)
    edits, others = _model_changes(old, typed)
    gears = _running_gears(earlier, typed.options["fishing"])
    forcing = _running_forcing(earlier, typed.options)
    options = {
        name: earlier.attrs[name]
        for name, usual in _DEFAULTS.items()
        if name not in typed.options and earlier.attrs.get(name, usual) != usual
    }
    if keep:
        if others:
            text = f"--keep goes on with the earlier run's model, not MODEL: it keeps {others[0]}."
            warn(text)
        names = np.array(typed.model.names)[typed.model.select(typed.removed)]
        removed = [name for name in names.tolist() if name in old.names]
        options |= typed.options | {"fishing": [*gears, *typed.options["fishing"]]}
        if forcing is not None:
            options["forcing"] = pd.concat([forcing, options["forcing"]], axis=1)
        return Setup(old, typed.settings, removed, options)
    dropped = [*edits, *others, *(f"the gear {entry.describe()}" for entry in gears)]
    dropped += [] if forcing is None else [f"the forcing of {listing(forcing.columns)}"]
    dropped += [f"--{name.replace('_', '-')} {value}" for name, value in options.items()]
    if dropped:
        text = f"This run drops from the earlier one: {'; '.join(dropped)}. --keep keeps them all."
        warn(text)
    return typed
