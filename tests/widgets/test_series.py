"""The widget for a user's time series."""

import io

import numpy as np
import pandas as pd
import pytest
from widget_tools import HOSTILE, assert_code_repeats, click, page, series_csv, upload

from atnx import InputError
from atnx.widgets import SeriesExplorer

pytestmark = pytest.mark.usefixtures("undrawn")

NAMES = ["cod", "hake", "sprat"]
COUNTS = pd.read_csv(io.BytesIO(series_csv(NAMES, 120)), index_col="year")


def least_squares(counts):
    logs = np.log(counts.to_numpy() + 0.1)
    design = np.column_stack([logs[:-1], np.ones(len(logs) - 1)])
    return np.linalg.lstsq(design, logs[1:], rcond=None)[0][:-1].T


def estimated(explorer):
    return explorer.tables["B"].iloc[:, 1:].to_numpy()


@pytest.mark.parametrize("view", SeriesExplorer.views)
def test_the_code_repeats_each_view_of_an_upload(view, tmp_path):
    explorer = SeriesExplorer({"counts.csv": series_csv(NAMES, 40)}, view=view, window=32)
    assert_code_repeats(explorer, tmp_path)


def test_the_example_gives_way_to_an_upload_whose_text_stays_text(tmp_path):
    explorer = SeriesExplorer()
    assert list(assert_code_repeats(explorer, tmp_path)["fit"].B) == ["HP", "MP", "LT"]
    upload(explorer, {"it's <i>.csv": series_csv(HOSTILE)})
    explorer.set(columns=HOSTILE)  # the last one reads like a total
    assert list(assert_code_repeats(explorer, tmp_path)["fit"].B) == HOSTILE
    assert "<b>" not in page(explorer)
    assert "<i>" not in page(explorer)
    explorer.save(tmp_path / "out")
    assert "'=SUM(A1)" in pd.read_csv(tmp_path / "out" / "B.csv")


def test_columns_groups_and_covariates(tmp_path):
    explorer = SeriesExplorer(COUNTS)
    assert estimated(explorer) == pytest.approx(least_squares(COUNTS))
    explorer.set(columns=["cod", "sprat"])
    assert estimated(explorer) == pytest.approx(least_squares(COUNTS[["cod", "sprat"]]))
    explorer.group("predators", ["cod", "hake"])
    summed = pd.DataFrame({"predators": COUNTS.cod + COUNTS.hake, "sprat": COUNTS.sprat})
    assert estimated(explorer) == pytest.approx(least_squares(summed))
    assert_code_repeats(explorer, tmp_path)
    click(explorer, "Undo all groups")
    explorer.set(covariates=["sprat"])
    fit = assert_code_repeats(explorer, tmp_path)["fit"]
    assert (list(fit.B), list(fit.C)) == (["cod", "hake"], ["sprat"])
    explorer.set(columns=[])
    assert "Choose at least one column" in explorer.error


def test_a_group_needs_a_name_and_known_species():
    explorer = SeriesExplorer(COUNTS)
    click(explorer, "Sum them")
    assert "give their group a name" in page(explorer)
    with pytest.raises(InputError, match="Did you mean 'cod'"):
        explorer.group("big", ["codd"])
    with pytest.raises(InputError, match="another name"):
        explorer.group("sprat", ["cod"])


def test_a_table_in_doubt_is_settled_by_the_menus(tmp_path):
    long = COUNTS.reset_index().melt("year", var_name="species", value_name="first")
    long = pd.concat([long, long.head(1)]).assign(second=1.0)
    explorer = SeriesExplorer({"long.csv": long.to_csv(index=False, sep=";", decimal=",").encode()})
    assert "which column holds the amounts" in explorer.error
    explorer.set(value="first")
    assert "Duplicate time" in explorer.error
    explorer.set(duplicates="mean")
    assert estimated(explorer) == pytest.approx(least_squares(COUNTS))
    assert_code_repeats(explorer, tmp_path)


def test_a_sheet_can_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        COUNTS.to_excel(book, sheet_name="north")
        (COUNTS[["hake"]] ** 2).add_prefix("big ").to_excel(book, sheet_name="south")
    explorer = SeriesExplorer(tmp_path / "book.xlsx", sheet="south")
    assert list(assert_code_repeats(explorer, tmp_path)["fit"].B) == ["big hake"]


@pytest.mark.parametrize("content", [b"", b"\x89PNG\0\0\1", b"a,b\nx,y\n", b"year,cod\n2000,1\n"])
def test_a_bad_upload_shows_a_message_and_the_next_one_works(content):
    explorer = SeriesExplorer(COUNTS)
    upload(explorer, {"data.csv": content})
    assert "atnx-error" in page(explorer)
    assert "calculation failed" not in page(explorer)
    upload(explorer, {"data.csv": series_csv(["eel"])})
    assert "atnx-error" not in page(explorer)
    assert estimated(explorer).shape == (1, 1)


def test_what_is_no_species_is_not_fitted_and_a_seasonal_cycle_is_named():
    months = pd.date_range("1990-01", periods=120, freq="MS", name="date")
    swing = np.exp(np.sin(2 * np.pi * months.month.to_numpy() / 12))
    table = COUNTS.set_axis(months).mul(swing, axis=0).assign(Temp=8 * swing, pH=7 + swing / 9)
    explorer = SeriesExplorer(table)
    assert explorer.settings["columns"] == NAMES
    assert "seasonal cycle" in explorer.finding
    explorer.set(deseason=True)
    assert "seasonal cycle" not in explorer.finding
    explorer.set(view="trends")
    assert list(explorer.figures) == ["stability"]


def test_a_random_walk_is_not_called_stable():
    steps = np.random.default_rng(3).normal(0, 0.2, (40, 2))
    walk = pd.DataFrame(100 * np.exp(steps.cumsum(0)), COUNTS.index[:40], NAMES[:2])
    assert "cannot tell" in SeriesExplorer(walk).finding


def test_sites_are_chosen_or_pooled_in_the_menus(tmp_path):
    both = pd.concat(
        [COUNTS.assign(lake="Upper"), COUNTS[::-1].set_axis(COUNTS.index).assign(lake="Lower")]
    )
    explorer = SeriesExplorer(both)
    assert "Upper" in explorer.error
    explorer.set(where="lake=Upper")
    assert estimated(explorer) == pytest.approx(least_squares(COUNTS))
    explorer.set(where="", sites="replicates")
    assert assert_code_repeats(explorer, tmp_path)["fit"].n_pairs == 2 * 119


@pytest.mark.parametrize(("window", "message"), [(1, "Widen the window"), (50, "Too few windows")])
def test_windows_that_allow_no_trend_say_what_to_do(window, message):
    assert message in page(SeriesExplorer(COUNTS.head(51), view="trends", window=window))
