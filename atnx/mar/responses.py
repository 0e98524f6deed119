"""How a fitted community answers a pulse, or a lasting push, on one of its members."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common import limits
from atnx._common.checks import require_count, require_number
from atnx._common.errors import InputError, warn
from atnx._common.progress import Watcher
from atnx._common.provenance import provenance
from atnx._common.results import Result
from atnx._common.typing import FloatArray
from atnx._common.version import __version__
from atnx._math import discrete
from atnx.mar import cells, diagnosis
from atnx.mar.resampling import LIMITS, drawing, plausible
from atnx.mar.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Response(Result):
    """Departures from the undisturbed course, as returned by `Fit.pulse` and `Fit.press`.

    Attributes
    ----------
    estimate, lower, upper : DataFrame, (steps + 1, variables)
        In the fitted units, from step 0, at which the disturbance starts.
    long_run : DataFrame
        By variable, the estimate and limits of where a press settles; for a pulse, of the sum over
        all steps, which is the same. They are blank where the community may not be stable.
    settings : dict
    cautions : tuple of str
    version : str
    """

    _stored_as = "atnx.mar.Response"
    _figure = "mar_estimates.response"

    estimate: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    long_run: pd.DataFrame
    settings: dict[str, Any]
    cautions: tuple[str, ...] = ()
    version: str = __version__

    def __repr__(self) -> str:
        return f"{self._headline()}\n\n{self.estimate.to_string(max_rows=24, float_format='%.3f')}"

    def _headline(self) -> str:
        return "\n".join([f"{self._title}.", *self.cautions])

    @property
    def _title(self) -> str:
        return "Response to a {kind} of {size:.3g} on {of}".format(**self.settings)

    def _summary(self) -> pd.DataFrame:
        return stacked({name: getattr(self, name) for name in LIMITS})

    @property
    def attrs(self) -> dict[str, Any]:
        """The record of what made this result."""
        return provenance("mar response", **self.settings) | {"atnx_version": self.version}


def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return (times, variables) tables as the columns of one, by variable and time."""
    first = next(iter(tables.values()))
    rows, names = first.index, first.columns
    levels = [rows.get_level_values(level) for level in range(rows.nlevels)]
    again = np.tile(np.arange(len(rows)), len(names))
    index = [names.repeat(len(rows)).rename("variable"), *(level[again] for level in levels)]
    columns = {name: table.to_numpy().ravel("F") for name, table in tables.items()}
    return pd.DataFrame(columns, pd.MultiIndex.from_arrays(index))


def respond(
    fit: Fit,
    kind: str,
    of: Any,
    size: float,
    steps: int,
    level: float,
    draws: int,
    seed: int,
    progress: Watcher,
) -> Response:
    """Do the work of `Fit.pulse` and `Fit.press`."""
    names, count = list(fit.free.columns), len(fit._slopes)
    if len(places := cells.places(of, names)) != 1:
        raise InputError(f"A {kind} acts on one variable or covariate, not on {of!r}.")
    size = require_number("size", size, -np.inf)
    steps = require_count("steps", steps, limit=limits.STEPS)
    settings = drawing(draws, seed, level)
    limits.check_values(
        3 * (settings["draws"] + 1) * steps * count, "Ask for fewer steps or draws."
    )
    slopes = np.concatenate([fit._slopes[None], plausible(fit, settings, progress).slopes])
    matrices = slopes[..., :count]
    push = size * (np.eye(count)[places] if places[0] < count else slopes[..., places[0]])
    path = np.empty((steps + 1, len(slopes), count))
    path[0] = push
    stable = discrete.spectral_radius(matrices) < 1
    settled = np.linalg.solve(np.eye(count) - matrices[stable], path[0, stable, :, None])[..., 0]
    with np.errstate(over="ignore", invalid="ignore"):  # an unstable draw grows without bound
        for step in range(steps):
            path[step + 1] = (matrices @ path[step, ..., None])[..., 0] + (kind == "press") * push
        bounds = _bounds(path[:, 1:].swapaxes(0, 1), level)
    long_run = np.full((3, count), np.nan)
    if stable[0]:
        long_run[0] = settled[0]
        if (~stable).sum() <= settings["draws"] * (1 - level) / 2:
            long_run[1:] = _bounds(settled[1:].astype(float), level)
    cautions = diagnosis.projection_cautions(fit, settings["draws"])
    for caution in cautions:
        warn(caution, depth=2)
    index = pd.RangeIndex(steps + 1, name="step")
    estimate, lower, upper = (
        pd.DataFrame(part, index, fit._names) for part in (path[:, 0], *bounds)
    )
    return Response(
        estimate,
        lower,
        upper,
        pd.DataFrame(long_run.T, fit._names.rename("variable"), LIMITS),
        {"kind": kind, "of": names[places[0]], "size": size, "steps": steps, **settings},
        cautions,
    )


def _bounds(draws: FloatArray, level: float) -> FloatArray:
    if not len(draws):
        return np.full((2, *draws.shape[1:]), np.nan)
    return np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
