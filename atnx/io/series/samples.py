"""From rows to samples: one for each site and time, with a column for each species."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError, listing
from atnx._common.labels import as_name
from atnx._common.limits import CELLS
from atnx.io.reading import Reading
from atnx.io.series.columns import LABELS, roles_by_heading
from atnx.io.series.names import describe_time, quoted, short_name

SITES = ("replicates", "sum", "mean")
#: Sites are advised to be pooled only if this share of the times has them all.
_BALANCED = 0.9


@dataclass
class Rows:
    """The rows of a table, with what places each of them."""

    #: The columns that are not about time, as they were written.
    table: pd.DataFrame
    times: pd.Index
    #: Those of a wide table; of a long one, its amounts and then any covariates.
    values: pd.DataFrame
    species: pd.Series | None
    sites: pd.Series | None
    site_columns: list[Any]

    def __post_init__(self) -> None:
        zeros = np.zeros(len(self.table), dtype=np.intp)
        time, moments = self.times.factorize(sort=True)
        self.moments = moments.set_names(self.times.names)
        self.site_names: Any
        self.names: Any
        site, self.site_names = (zeros, []) if self.sites is None else pd.factorize(self.sites)
        name, self.names = (zeros, []) if self.species is None else pd.factorize(self.species)
        self.keys = pd.DataFrame({"site": site, "time": time, "name": name})

    @property
    def balance(self) -> float:
        """The share of the times at which every site was sampled."""
        known = self.values.select_dtypes("number").notna().any(axis=1).to_numpy()
        present = self.keys[known].groupby("time").site.nunique()
        return float((present == len(self.site_names)).mean())

    def telling_columns(self) -> list[Any]:
        """Return columns of labels that tell apart rows of one site, time and species."""
        keys = self.keys.assign(more=0)
        left, found = keys.duplicated().sum(), []
        others = [name for name in self.table if name not in self.site_columns]
        roles = roles_by_heading(others)
        labels = [
            name
            for name in others
            if LABELS.role(name) not in ("remark", "value")
            and (_is_repeat(name) or 2 * self.table[name].nunique() <= len(keys))
            and (name in roles or not _has_numbers(self.values, name))
        ]
        for name in sorted(labels, key=lambda name: self.table[name].nunique()):
            if not left:
                break
            codes = pd.factorize(self.table[name])[0] + 1
            finer = keys.assign(more=pd.factorize(keys.more * (len(keys) + 1) + codes)[0])
            if (now := finer.duplicated().sum()) < left:
                keys, left = finer, now
                found.append(name)
        return found

    def fullest(self, names: list[Any]) -> str:
        """Return the filter on these columns that keeps the most values above zero."""
        numbers = self.values.iloc[:, :1] if self.species is not None else self.values
        weights = (numbers.select_dtypes("number") > 0).sum(axis=1).to_numpy()
        labels = pd.DataFrame({n: self.table[name].to_numpy() for n, name in enumerate(names)})
        kinds = labels.groupby(list(labels), dropna=False, sort=False).ngroup().to_numpy()
        best = labels.iloc[np.argmax(kinds == np.argmax(np.bincount(kinds, weights)))]
        cells = ["" if pd.isna(cell) else as_name(cell) for cell in best]
        return " ".join(
            "--where " + quoted(f"{short_name(self.table, name)}={cell}")
            for name, cell in zip(names, cells, strict=True)
        )


def _has_numbers(values: pd.DataFrame, name: Any) -> bool:
    return name in values and values[name].dtype.kind == "f"


def refuse_sites(rows: Rows, duplicates: str | None) -> None:
    """Ask what to do with several sites, offering only what gives a sound series."""
    assert rows.sites is not None
    telling = [] if duplicates else [n for n in rows.telling_columns() if not _is_repeat(n)]
    more = f" {rows.fullest(telling)}" if telling else ""
    choices = [
        f"keep one ({rows.fullest([*rows.site_columns, *telling])})",
        f"fit them as replicates, with one B and their own means (--sites replicates{more})",
    ]
    if rows.balance >= _BALANCED:
        choices.append(f"add them up (--sites sum{more})")
    if rows.species is None and rows.values.select_dtypes("number").shape[1] == 1 == len(
        rows.site_columns
    ):
        choices.append(f"make each a variable (--species {quoted(rows.sites.name)}{more})")
    if rows.table[rows.site_columns[0]].dtype.kind in "iuf":
        choices.append("say that these numbers are no sites (--site none)")
    also = f", and differ in {listing(map(repr, telling))}" if telling else ""
    raise InputError(
        f"The rows come from {len(rows.site_names)} sites in column {rows.sites.name!r} "
        f"({listing(rows.site_names)}){also}. You can {'; or '.join(choices)}. In Python, these "
        "are where= and sites=."
    )


def _is_repeat(name: Any) -> bool:
    """Return whether a column numbers repeated samples, or parts of one such as the sexes."""
    return LABELS.role(name) in ("replicate", "site", "part")


def refuse_mixed_units(rows: Rows) -> None:
    """Refuse a species that is measured in two units."""
    for name in rows.table:
        if LABELS.role(name) == "unit" and (units := rows.table[name]).dtype.kind == "O":
            spelled = pd.Series(units.to_numpy()).astype("string").str.casefold()
            if (spelled.groupby(rows.keys.name).nunique() > 1).any():
                raise InputError(
                    f"Column {name!r} gives several units ({listing(units.dropna().unique())}), "
                    f"which cannot be mixed. Keep one ({rows.fullest([name])}; in Python, where=)."
                )


def refuse_duplicates(rows: Rows) -> None:
    """Refuse two rows of one site, time and species, with advice that suits how they differ."""
    keys = rows.keys[rows.keys.name >= 0]
    if not len(twice := keys.index[keys.duplicated()]):
        return
    second = twice[0]
    first = keys.index[(keys == keys.loc[second]).all(axis=1)][0]
    whose = "" if rows.species is None else f" for {rows.species.iloc[second]!r}"
    lines = rows.table.index
    telling = rows.telling_columns()
    kinds = {LABELS.role(name) for name in telling}
    others = [name for name in telling if not _is_repeat(name)]
    if not telling and rows.table.iloc[first].equals(rows.table.iloc[second]):
        advice = "The rows are the same. Remove one, or count them once (--duplicates mean)."
    elif not telling and rows.species is None and keys.duplicated(keep=False).all():
        advice = (
            "No column tells such rows apart. If they are different species or sites, add a column "
            "that names them; if they are samples, average them (--duplicates mean)."
        )
    elif not telling:
        advice = (
            "Remove one; or average them if they are samples (--duplicates mean); or add them if "
            "they are parts of one catch (--duplicates sum)."
        )
    elif others:
        advice = f"Keep one kind ({rows.fullest(others)})"
        if rows.sites is None:
            named = " ".join(map(quoted, others))
            advice += f"; or fit the kinds as replicates (--site {named} --sites replicates)"
        labels = rows.table.groupby(others, dropna=False).ngroup().to_numpy()
        each = pd.Series(labels).groupby([rows.keys.site, rows.keys.time]).nunique()
        if each.min() == len(set(labels)) and "replicate" not in kinds:
            advice += "; or add them if they are parts of one catch (--duplicates sum)"
        advice += "."
    elif kinds == {"part"}:
        advice = f"Add them up (--duplicates sum), or keep one ({rows.fullest(telling)})."
    else:
        advice = "Average the samples (--duplicates mean)."
    differ = f" Such rows differ in {listing(map(repr, telling))}." if telling else ""
    raise InputError(
        f"Duplicate time {describe_time(rows.times[second])}{whose}, in rows {lines[first]} and "
        f"{lines[second]}.{differ} {advice} In Python, the options have the same names."
    )


def samples(rows: Rows, absent: str, duplicates: str | None, reading: Reading) -> pd.DataFrame:
    """Return a row for each site and time, indexed by their codes."""
    repeats = [name for name in rows.table if LABELS.role(name) in ("replicate", "site")]
    keys, how = rows.keys.assign(sample=0), duplicates
    if duplicates == "mean" and repeats:
        # A species that one haul lacks is a zero in the mean of the hauls.
        labels = rows.table[repeats].reset_index(drop=True)
        keys["sample"] = labels.groupby(repeats, dropna=False, sort=False).ngroup()
        if rows.species is not None and any(LABELS.role(name) == "part" for name in rows.table):
            how = "sum"
    index = pd.MultiIndex.from_frame(keys[["site", "time", "sample"]])
    values = rows.values.set_axis(index)
    if rows.species is None:
        wide = _combine(values, how)
    else:
        wide = _widen(rows, keys, how, absent, reading)
        for name in values.columns[1:]:
            wide[name] = _combine(values[[name]], "mean")[name]
    if duplicates and (count := int(rows.keys.duplicated().sum())):
        verb = "Added" if duplicates == "sum" else "Averaged"
        reading.note("derived", f"{verb} rows of the same time: {count} fewer.")
    return _combine(wide.droplevel("sample"), duplicates)


def _widen(
    rows: Rows, keys: pd.DataFrame, how: str | None, absent: str, reading: Reading
) -> pd.DataFrame:
    index = pd.MultiIndex.from_frame(keys[["site", "time", "sample", "name"]])
    cells = _combine(rows.values.iloc[:, :1].set_axis(index), how).iloc[:, 0]
    sample, places = cells.index.droplevel("name").factorize(sort=True)
    CELLS.check(
        len(places) * len(rows.names),
        "times and species",
        "Check the column of species (--species).",
    )
    # The last column is for rows that name no species: samples that caught nothing.
    table = np.full((len(places), len(rows.names) + 1), np.nan)
    listed = np.zeros(table.shape, dtype=bool)
    name = cells.index.get_level_values("name")
    table[sample, name], listed[sample, name] = cells.to_numpy(), True
    sampled = listed[:, -1] | ~np.isnan(table).all(axis=1)
    table, gaps = table[:, :-1], ~listed[:, :-1] & sampled[:, None]
    other = roles_by_heading(list(rows.names))
    gaps[:, [other.get(name, "total") != "total" for name in rows.names]] = False
    if absent == "zero":
        table[gaps] = 0
    counts = pd.Series(gaps.sum(axis=0), rows.names).sort_values(ascending=False, kind="stable")
    if total := counts.sum():
        most = listing((f"{name} {count}" for name, count in counts[counts > 0].items()), 4)
        otherwise = " If they were not looked for, give --absent missing." * (absent == "zero")
        text = (
            f"Of {table.size} possible rows, took {total} absent as {absent} ({most}).{otherwise}"
        )
        reading.note("assumed" if absent == "zero" else "missing", text)
    else:
        reading.note("assumed", "No row is absent, so no zero was assumed for one.")
    return pd.DataFrame(table, places.set_names(index.names[:3]), list(rows.names))


def _combine(table: pd.DataFrame, how: str | None) -> pd.DataFrame:
    """Return one row for each index entry, in order. A sum with a missing part is missing."""
    if table.index.is_unique:
        return table.sort_index()
    levels = list(range(table.index.nlevels))
    combined = table.groupby(level=levels).first()
    numbers = table.select_dtypes("number")
    combined[numbers.columns] = numbers.groupby(level=levels).mean()
    if how == "sum":
        other = roles_by_heading(list(numbers))
        amounts = numbers[
            [name for name in numbers if other.get(name) not in ("environment", "size")]
        ]
        partial = amounts.isna().groupby(level=levels).any()
        combined[amounts.columns] = amounts.groupby(level=levels).sum().mask(partial)
    return combined


def by_time(
    rows: Rows, wide: pd.DataFrame, sites: str | None, duplicates: str | None, reading: Reading
) -> pd.DataFrame:
    """Index the samples by time, with the sites pooled or named in a column."""
    site, time = (wide.index.get_level_values(level) for level in ("site", "time"))
    if rows.sites is None:
        return wide.set_axis(rows.moments[time])
    whose = f"the {len(rows.site_names)} sites in {rows.sites.name!r}"
    if sites == "replicates":
        wide = wide.drop(columns=rows.sites.name, errors="ignore").set_axis(rows.moments[time])
        wide.insert(0, rows.sites.name, np.asarray(rows.site_names, dtype=object)[site])
        reading.note("layout", f"Kept {whose} as replicates.")
        return wide
    how = sites or duplicates
    numbers = wide.select_dtypes("number").columns
    pooled = _combine(wide.droplevel("site"), how)
    present = wide[numbers].notna().groupby(level="time").sum()
    reading.note("derived", f"Took the {how} of {whose}.")
    if short := int((present.max(axis=1) < len(rows.site_names)).sum()):
        text = f"{short} of {len(pooled)} times lack some of {whose}"
        if not sites:
            text += (
                f", so the {how} jumps as sites come and go. Use --sites replicates (or sites=)."
            )
        elif short < len(pooled):
            text += ", and were left missing."
        else:
            raise InputError(f"All {text}, so they cannot be pooled. Use --sites replicates.")
        reading.note("missing", text, doubtful=not sites or short > len(pooled) / 2)
    if sites:
        other = roles_by_heading(list(numbers))
        amounts = [name for name in numbers if other.get(name) != "environment"]
        pooled[amounts] = pooled[amounts].where(present[amounts] == len(rows.site_names))
    return pooled.set_axis(rows.moments[pooled.index])


def doubt_rotation(wide: pd.DataFrame, species: list[Any], reading: Reading) -> None:
    """Warn of labels that take turns and explain the amounts, as sites visited in rotation do."""
    values = wide[species].reset_index(drop=True).rank()
    for name, column in wide.items():
        if column.dtype.kind != "O" or not species or LABELS.role(name) == "remark":
            continue
        codes, labels = pd.factorize(column)
        turns = np.count_nonzero(np.diff(codes))
        if not 2 <= len(labels) <= len(codes) / 8 or turns < len(codes) / 2 or _is_seasonal(name):
            continue
        explained = values.groupby(codes).transform("mean").var() / values.var()
        if explained.mean() > 0.25 + 3 * len(labels) / len(codes):
            text = (
                f"The amounts jump with {name!r} ({listing(labels)}), which changes from row to "
                f"row. If these are sites or gears, give --site {quoted(name)} --sites replicates."
            )
            reading.note("assumed", text, subject=name, doubtful=True)


def _is_seasonal(name: Any) -> bool:
    return "season" in str(name).casefold()
