"""Yearly summaries of a community, and which of its groups and drivers its stability follows."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr, stdtr

from atnx._common.errors import InputError, suggest
from atnx._common.labels import aligned
from atnx._common.warned import collected
from atnx._math.trends import FEWEST_POINTS
from atnx.io.series import match_name
from atnx.mar import regression
from atnx.mar.fitting import free_cells
from atnx.mar.pairs import Prepared, numeric
from atnx.mar.preparing import prepare
from atnx.mar.windows import INDICES, sliding_windows, window_trends

SIGNIFICANCE = 0.05
#: The name under which all groups are summed. The brackets keep it apart from a user's names.
TOTAL = "(total)"
_MOST_DRIVERS = 12
_FILLING_ROUNDS = 200


def yearly_summary(series: Prepared) -> pd.DataFrame:
    """Return each year's mean, CV, richness and Shannon diversity, in total and by group.

    The columns have two levels, the measure and the group. All four use the abundances before
    the log. Richness counts the species above zero, and diversity is ``-sum(p log p)``.

    Of several sites it gives the mean. A site's missing year is first filled in from the site's
    level and the year's, so that the mean does not jump as sites come and go.
    """
    years = pd.Index(series.require_years(), name="year")
    if series.abundance is None or series.species is None:
        raise InputError("A yearly summary needs a series made by atnx.mar.prepare.")
    if series.sites is not None:
        return _over_sites(series, series.abundance, series.species)
    abundance = series.abundance.copy()
    abundance.insert(0, TOTAL, abundance.sum(axis=1, skipna=False))
    by_year = abundance.groupby(years)
    measures = {"mean": by_year.mean()}
    # Values that are already logs or anomalies have no CV and no shares.
    if not (series.species < 0).any(axis=None):
        catch = series.species.groupby(years).sum(min_count=1)
        groups = {
            match_name(name): group for name, group in (series.settings.get("groups") or {}).items()
        }
        parts = {TOTAL: catch} | {
            group: catch[[name for name in catch if groups[match_name(name)] == group]]
            for group in (series.abundance if groups else ())
        }
        shares = {name: part.div(part.sum(axis=1), axis=0) for name, part in parts.items()}
        measures["cv"] = by_year.std() / measures["mean"]
        measures["richness"] = pd.DataFrame(
            {
                name: (part > 0).sum(axis=1).where(part.count(axis=1) > 0)
                for name, part in parts.items()
            }
        )
        measures["shannon"] = pd.DataFrame(
            {name: entr(part).sum(axis=1, min_count=1) for name, part in shares.items()}
        )
    return pd.concat(measures, axis=1, names=["measure", "group"])


def _over_sites(series: Prepared, abundance: pd.DataFrame, species: pd.DataFrame) -> pd.DataFrame:
    each = {}
    for site in dict.fromkeys(series.sites):
        own = series.sites == site
        parts: dict[str, Any] = {"abundance": abundance[own], "species": species[own]}
        each[site] = yearly_summary(
            replace(series, sites=None, years=series.require_years()[own], **parts)
        )
    table = pd.concat(each, names=["site"])
    means = {name: _filled_mean(column.unstack("site")) for name, column in table.items()}
    return pd.DataFrame(means).sort_index().rename_axis(columns=["measure", "group"])


def _filled_mean(table: pd.DataFrame) -> pd.Series:
    """Average (years, sites), with gaps as year times site; or year plus site, for logs."""
    known = table.dropna(how="all").dropna(axis=1, how="all")
    values, seen = known.fillna(0).to_numpy(dtype=float), known.notna().to_numpy()
    additive = (values < 0).any()
    year = np.ones(len(values))
    for _ in range(0 if seen.all() else _FILLING_ROUNDS):
        if additive:
            site = (values.sum(axis=0) - year @ seen) / seen.sum(axis=0)
            year = (values.sum(axis=1) - seen @ site) / seen.sum(axis=1)
        else:
            site = values.sum(axis=0) / np.maximum(year @ seen, 1e-100)
            year = values.sum(axis=1) / np.maximum(seen @ site, 1e-100)
    if not seen.all():
        known = known.where(seen, (np.add if additive else np.multiply).outer(year, site))
    return known.mean(axis=1).reindex(table.index)


def window_means(yearly: pd.DataFrame, windows: pd.DataFrame) -> pd.DataFrame:
    """Average a table by year over the windows, giving a table by the windows' midpoints."""
    spans = windows.drop_duplicates("year")
    means = [
        yearly.reindex(range(first, last + 1)).mean()
        for first, last in zip(spans.first_year, spans.last_year, strict=True)
    ]
    return pd.DataFrame(means, index=spans.year, columns=yearly.columns, dtype=float)


def leave_one_out(
    series: Prepared, window: int = 1, *, free: Any = None, **options: Any
) -> pd.DataFrame:
    """Correlate each group's abundance with the stability of the community without it.

    Parameters
    ----------
    series : Prepared
    window : int
        In years.
    free, **options
        As for `sliding_windows`.

    Returns
    -------
    DataFrame
        For each group left out, Pearson's r with each index, and the mean of their sizes.
    """
    if series.values.shape[1] < 2:
        raise InputError("Leaving one group out takes at least two groups.")
    abundance = yearly_summary(series)["mean"]
    cells = None if free is None else free_cells(free, series)
    if (known := options.get("observation_variance")) is not None and np.iterable(known):
        known = aligned("observation_variance", known, list(series.values), fill=None)
    rows = {}
    for position, group in enumerate(series.values):
        if cells is not None:
            options["free"] = np.delete(np.delete(cells, position, 0), position, 1)
        if isinstance(known, list):
            options["observation_variance"] = known[:position] + known[position + 1 :]
        rest = replace(series, values=series.values.drop(columns=group))
        with collected():  # a repeat of the analysis need not repeat its warnings
            found = sliding_windows(rest, [window], draws=0, **options).indices
        indices = found.pivot(index="year", columns="index", values="estimate")
        indices = indices.reindex(columns=list(INDICES)).astype(float)
        with np.errstate(invalid="ignore", divide="ignore"):  # a constant has no correlation
            means = window_means(abundance, found)[group]
            rows[group] = [indices[name].corr(means, min_periods=FEWEST_POINTS) for name in INDICES]
    table = pd.DataFrame(rows, index=list(INDICES)).T.rename_axis("left_out")
    return table.assign(mean_magnitude=table.abs().mean(axis=1))


def reclassify(
    series: Prepared,
    alternatives: Mapping[str, str],
    window: int = 1,
    *,
    method: str = "reml",
    **options: Any,
) -> pd.DataFrame:
    """Move doubtful species to another group, singly and then all at once, and refit the trends.

    Parameters
    ----------
    series : Prepared
        Made by `prepare`, with groups.
    alternatives : mapping of species to its other group
    window : int
        In years.
    method : {"reml", "ml"}
    **options
        As for `sliding_windows`.

    Returns
    -------
    DataFrame
        For each move and quantity, the slope and p, and whether the sign and the verdict at the
        5% level are the same as without the move.
    """
    if (table := series.table) is None or not series.settings["groups"] or not alternatives:
        raise InputError("Reclassifying needs groups, and another group for at least one species.")
    groups = {match_name(name): group for name, group in series.settings["groups"].items()}
    for name, group in alternatives.items():
        if match_name(name) not in groups:
            raise InputError(
                f"{name!r} has no group to move from. {suggest(name, series.settings['groups'])}"
            )
        if group not in (known := dict.fromkeys(groups.values())):
            raise InputError(f"There is no group {group!r} for {name!r}. {suggest(group, known)}")

    def trends(moves: Iterable[str]) -> pd.DataFrame:
        moved = groups | {match_name(name): alternatives[name] for name in moves}
        if emptied := set(groups.values()) - set(moved.values()):
            raise InputError(f"Reclassifying would leave the group {emptied.pop()!r} empty.")
        settings: dict[str, Any] = series.settings | {"groups": moved}
        with collected():
            again = prepare(table, **settings)
            found = window_trends(sliding_windows(again, [window], draws=0, **options), method)
        apart = found[~found.overlapping.astype(bool)]
        return apart.set_index(["kind", "quantity"])[["slope", "p"]]

    before = trends([])
    cases = {name: [name] for name in alternatives} | {"(all)": list(alternatives)}
    results = {}
    for label, moves in cases.items():
        after = trends(moves).reindex(before.index)
        results[label] = after.assign(
            same_sign=np.sign(after.slope) == np.sign(before.slope),
            same_significance=(after.p < SIGNIFICANCE) == (before.p < SIGNIFICANCE),
        )
    return pd.concat(results, names=["moved"]).reset_index()


def select_drivers(response: pd.Series, drivers: pd.DataFrame) -> pd.DataFrame:
    """Regress `response` on every subset of `drivers`, and rank the subsets by AIC.

    The two are matched by their index, and years that lack any value are left out of every model.

    Returns
    -------
    DataFrame
        Best first: the drivers, n, AIC, its excess over the best, the Akaike weight, and each
        driver's slope and p-value by ordinary least squares.
    """
    drivers = numeric(drivers, "The drivers")
    names = list(drivers.columns)
    if len(names) > _MOST_DRIVERS:
        raise InputError(f"Choose at most {_MOST_DRIVERS} drivers, not {len(names)}.")
    if drivers.index.has_duplicates:
        raise InputError("The drivers have a duplicate year. Give one row a year.")
    rows = np.column_stack([drivers.reindex(response.index), response])
    rows = rows[~np.isnan(rows).any(axis=1)]
    if (count := len(rows)) < len(names) + 3:
        raise InputError(
            f"Too few years to choose among {len(names)} drivers: {count} have every value, "
            f"and {len(names) + 3} are needed."
        )
    regression.require_varying(rows, [*names, response.name])
    rows = rows - rows.mean(axis=0)
    regression.require_independent(rows[:, :-1], names)
    models = []
    for size in range(len(names) + 1):
        for subset in map(list, combinations(range(len(names)), size)):
            pseudo = np.linalg.pinv(rows[:, subset])
            slopes = pseudo @ rows[:, -1]
            squares = np.sum((rows[:, -1] - rows[:, subset] @ slopes) ** 2)
            errors = np.linalg.norm(pseudo, axis=1) * np.sqrt(squares / (count - size - 1))
            model = {
                "drivers": ", ".join(str(names[place]) for place in subset) or "(none)",
                "n": count,
                "aic": count * (np.log(2 * np.pi * squares / count) + 1) + 2 * (size + 2),
            }
            for place, slope, error in zip(subset, slopes, errors, strict=True):
                model[f"{names[place]} slope"] = slope
                model[f"{names[place]} p"] = 2 * stdtr(count - size - 1, -abs(slope) / error)
            models.append(model)
    table = pd.DataFrame(models).sort_values("aic", ignore_index=True)
    table.insert(3, "delta_aic", table.aic - table.aic[0])
    table.insert(4, "weight", np.exp(-table.delta_aic / 2) / np.exp(-table.delta_aic / 2).sum())
    return table
