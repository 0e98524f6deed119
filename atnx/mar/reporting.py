"""An analysis as flat tables, and in words."""

from collections.abc import Iterator
from textwrap import fill
from typing import TYPE_CHECKING

import pandas as pd

from atnx.mar.community import SIGNIFICANCE
from atnx.mar.pairs import describe_dropped
from atnx.mar.resampling import draw, limit_tables
from atnx.mar.responses import stacked
from atnx.mar.result import Fit
from atnx.mar.sites import site_numbers, with_sites
from atnx.mar.state_space import StateSpaceFit
from atnx.mar.windows import INDICES

if TYPE_CHECKING:
    from atnx.mar.analysis import Analysis

#: The name of every table that an analysis may have.
TABLES = (
    *("reading", "prepared", "B", "coefficients", "sigma", "equations", "indices"),
    *("site_intercepts", "observation_error", "states", "yearly", "trends"),
    *("window_indices", "window_coefficients", "window_fits"),
    *("leave_one_out", "drivers", "reclassified"),
    *("forecast", "forecast_abundance", "pulse", "pulse_long_run", "press", "press_long_run"),
)
_MOST_PRINTED, _LINE = 8, 100


def estimates(analysis: "Analysis") -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the coefficients and the indices, with blank limits if there were no draws."""
    if drawn := analysis.bootstrap:
        return drawn.coefficients, drawn.indices
    return limit_tables(analysis.fit, draw(analysis.fit, {"draws": 0}))


def tables(analysis: "Analysis") -> dict[str, pd.DataFrame]:
    """Return each of the `TABLES` that an analysis has."""
    cells, indices = estimates(analysis)
    labelled = {
        **_fit_tables(analysis.fit),
        "coefficients": cells,
        "indices": indices.rename_axis("index"),
        "leave_one_out": analysis.leave_one_out,
    }
    if (yearly := analysis.yearly) is not None:
        labelled["yearly"] = yearly.set_axis([f"{what} {group}" for what, group in yearly], axis=1)
    if (ahead := analysis.forecast) is not None:
        labelled |= {"forecast": ahead._summary(), "forecast_abundance": ahead.abundance}
    for name in ("pulse", "press"):
        if (response := getattr(analysis, name)) is not None:
            labelled |= {name: response._summary(), f"{name}_long_run": response.long_run}
    flat = {name: getattr(analysis, name) for name in ("trends", "drivers", "reclassified")}
    flat["reading"] = analysis.fit.series.account
    if analysis.windows is not None:
        flat |= {f"window_{name}": table for name, table in analysis.windows._asdict().items()}
    for name, table in labelled.items():
        flat[name] = None if table is None else table.reset_index(allow_duplicates=True)
    return {name: flat[name] for name in TABLES if flat.get(name) is not None and len(flat[name])}


def _fit_tables(fit: Fit) -> dict[str, pd.DataFrame]:
    series = fit.series
    prepared = pd.concat([series.values, series.covariates], axis=1)
    found = {
        "prepared": prepared.set_axis(with_sites(prepared.index, *site_numbers(series))),
        "B": fit.B.rename_axis("effect on (row) of (column)"),
        "sigma": fit.sigma.rename_axis("variable"),
        "equations": fit.r_squared.add_prefix("r_squared_").rename_axis("variable"),
    }
    if len(fit._sites):
        found["site_intercepts"] = fit.a
    else:
        found["equations"]["intercept"] = fit.a
    if isinstance(fit, StateSpaceFit):
        errors = fit.observation_variance.rename_axis("column").to_frame("variance")
        found["observation_error"] = (
            errors if len(fit._sites) else errors.assign(offset=fit.offsets)
        )
        found["states"] = stacked({"state": fit.states, "standard_error": fit.state_errors})
    return found


def trend_finding(analysis: "Analysis") -> str:
    """Say whether each of the three indices rises or falls."""
    tested = _index_trends(analysis).query("~overlapping")
    if tested.empty:
        return "Too few windows stand apart to test a trend."
    width = tested.window.min()
    clauses = [
        f"{row.quantity} "
        + (
            ("rises" if row.slope > 0 else "falls")
            if row.p < SIGNIFICANCE
            else "has no clear trend"
        )
        + f" ({row.slope:+.2g} a year, p = {row.p:.2g})"
        for row in tested[tested.window == width].itertuples()
    ]
    return f"In {width}-year windows, {'; '.join(clauses)}."


def _index_trends(analysis: "Analysis") -> pd.DataFrame:
    if (trends := analysis.trends) is None:
        return pd.DataFrame({"overlapping": pd.Series(dtype=bool)})
    chosen = trends[(trends.kind == "index") & trends.quantity.isin(INDICES)]
    return chosen.astype({"overlapping": bool})


def summary(analysis: "Analysis") -> str:
    """Return the main results as plain text."""
    blocks = [*_fit_blocks(analysis), *_window_blocks(analysis)]
    for name in ("pulse", "press"):
        if (response := getattr(analysis, name)) is not None:
            when = "summed over all steps" if name == "pulse" else "in the long run"
            blocks.append(_block(f"{response._title}, {when}", response.long_run.reset_index()))
    if (ahead := analysis.forecast) is not None and len(ahead.mean.columns) <= _MOST_PRINTED:
        table, units = ahead._summary(), ", in the fitted units"
        if ahead.abundance is not None:
            table, units = ahead.abundance, ""
        last = table.iloc[(steps := ahead.settings["steps"]) - 1 :: steps]
        title = f"Forecast {steps} steps ahead{units}"
        blocks.append(_block(title, last.reset_index(allow_duplicates=True)))
    if cautions := analysis.cautions:
        lines = (
            fill(text, _LINE, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)
            for text in cautions
        )
        blocks.append("\n".join(["Take care", *lines]))
    return "\n\n".join(blocks)


def _fit_blocks(analysis: "Analysis") -> Iterator[str]:
    whole = analysis.fit
    if isinstance(whole, StateSpaceFit):
        yield f"{whole.series!r}\n  {whole._title}."
    else:
        yield f"{whole.series!r}\n  Used {whole.n_pairs} pairs; {describe_dropped(whole.dropped)}."
    if len(whole.B) <= _MOST_PRINTED:
        effects = (
            whole._summary()
            .rename_axis(index=None, columns=None)
            .to_string(float_format="{:.3f}".format)
        )
        yield f"Effect of each column on each row, over the whole series\n{effects}"
    if isinstance(whole, StateSpaceFit):
        yield _block(
            "Counting error",
            whole.observation_variance.rename_axis("column").reset_index(name="variance"),
        )
    limits = f", with {analysis.settings['level']:.0%} intervals" if analysis.bootstrap else ""
    indices = estimates(analysis)[1].rename_axis("index").reset_index().dropna(axis=1, how="all")
    yield f"{_block(f'Stability{limits}', indices)}\n{fill(analysis.finding, _LINE)}"


def _window_blocks(analysis: "Analysis") -> Iterator[str]:
    if len(trends := _index_trends(analysis)):
        tested = trends[~trends.overlapping]
        shown = (tested if len(tested) else trends).sort_values("window", kind="stable")
        kind = "do not overlap" if len(tested) else "overlap, and so allow no test"
        title = f"Trends a year ({analysis.settings['method'].upper()}), in windows that {kind}"
        yield _block(title, shown[["window", "quantity", "n", "slope", "slope_se", "p"]])
    elif analysis.fit.series.years is None:
        yield "No trends: the times are a plain count. Give --year-length for windows."
    else:
        yield "No trends in stability: too few windows. Try other --windows."
    if analysis.leave_one_out is not None and len(analysis.leave_one_out) <= _MOST_PRINTED:
        title = f"Correlation with the stability of the rest, in {analysis.window}-year windows"
        yield _block(title, analysis.leave_one_out.reset_index())
    if analysis.drivers is not None:
        best = analysis.drivers.drop_duplicates("index")[["index", "drivers", "n", "weight"]]
        yield _block("Best drivers by AIC", best)
    if analysis.reclassified is not None:
        moves = analysis.reclassified[analysis.reclassified.quantity.isin(INDICES)]
        kept = moves.groupby("moved", sort=False)[["same_sign", "same_significance"]].all()
        yield _block("The three trends after reclassifying", kept.reset_index())


def _block(title: str, table: pd.DataFrame) -> str:
    return f"{title}\n{table.to_string(index=False, float_format='{:.3g}'.format, na_rep='-')}"
