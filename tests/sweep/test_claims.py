"""The analytics script and the figures, on tables whose answers are planted."""

import numpy as np
import pandas as pd
import pytest

import atnx
from analytics.nonaka_kuparinen_2023 import __main__ as script
from analytics.nonaka_kuparinen_2023.claims import SECTIONS
from analytics.nonaka_kuparinen_2023.estimates import Study
from atnx import InputError
from atnx.cli import main
from atnx.plots import sweep as plots
from atnx.sweep.stored import TABLE_COLUMNS


@pytest.fixture(scope="module")
def planted():
    """Persistence rises with q, destabilisation peaks at 1.5, and evolution does nothing."""
    generator, webs = np.random.default_rng(0), 1500
    hill = np.tile([1.05, 1.2, 1.35, 1.5, 1.65], webs)
    qualified = generator.random(webs).repeat(5) < hill - 0.9
    up = generator.random(hill.size) < np.where(hill == 1.5, 0.4, 0.05)
    response = pd.Series(np.where(up, "destabilised", "no change")).where(qualified)
    columns = {
        "web": np.arange(webs).repeat(5),
        "hill": hill,
        "status": np.where(qualified, "qualified", "fish lost"),
        "cv_pre": np.where(qualified, 0.1 * (generator.random(hill.size) < 0.3), np.nan),
        "response_fo": response,
        "response_fie": response,
        "comparison": response.mask(qualified, "consistent"),
        "num_spp_pre": np.where(qualified, generator.normal(20 * hill), np.nan),
    }
    return pd.DataFrame(columns).reindex(columns=TABLE_COLUMNS)


def test_verdicts_find_what_was_planted(planted):
    claims = {claim.text: claim for section in SECTIONS for claim in section(Study(planted))}
    assert claims["Persistence rises with q"].estimates[0].value == pytest.approx(0.6, abs=0.05)
    expected = {
        "Persistence rises with q": "holds",
        "Most webs do not change": "holds",
        "Oscillation is rare": "**fails**",
        "Destabilisation peaks at q = 1.2": "**fails**",
        "Oscillating webs change more": "undecided",
        "Evolution adds effect": "undecided",
        "`num_spp` is higher at higher q": "holds",
        "`gain_cv` is higher at higher q": "undecided",
    }
    assert {text: claims[text].verdict for text in expected} == expected


def test_an_interval_counts_a_web_once_however_often_it_is_run(planted):
    values = np.random.default_rng(1).normal(size=1500)
    low, high = Study(planted).mean(pd.Series(values.repeat(5))).interval
    assert (high - low) / 2 == pytest.approx(1.96 * values.std() / np.sqrt(1500), rel=1e-4)


def test_figures_show_the_tables_numbers(planted):
    qualified = (planted.status == "qualified").groupby(planted.hill).mean()
    assert plots.shares(planted).axes[0].lines[0].get_ydata().tolist() == qualified.tolist()
    before, after = atnx.plot(planted).axes
    assert [bar.get_height() for bar in before.containers[0]] == qualified.tolist()
    assert np.argmax(after.containers[1].lines[0].get_ydata()) == 3
    swinging = planted.query("hill == 1.05 and cv_pre > 0.05").response_fo.value_counts()
    counts = [int(text.get_text()) for text in plots.contingencies(planted).axes[0].texts]
    assert sorted(counts) == sorted(swinging)
    nodes = plots.structure(planted).axes[0].lines[0].get_ydata()
    assert list(nodes) == pytest.approx([21, 24, 27, 30, 33], abs=1)
    with pytest.raises(InputError, match="Did you mean 'F-FIE'"):
        plots.structure(planted, "FIE")
    with pytest.raises(InputError, match="lacks link_dens_pre"):
        plots.structure(planted.drop(columns="link_dens_pre"))


def test_the_script_and_figures_cope_with_a_sweep_in_which_nothing_qualifies(tmp_path, capsys):
    words = ["--webs", "1", "--hill", "1.05", "--procedure", "random", "--no-figures"]
    assert main(["sweep", *words, "--workers", "1", "--out", str(tmp_path)]) == 0
    assert script.main([str(tmp_path), "--generated", "5"]) == 0
    printed = capsys.readouterr().out
    assert "no webs" in printed
    assert "holds" not in printed
    table = atnx.sweep.read(tmp_path)
    figures = [plots.overview, plots.shares, plots.contingencies, plots.structure]
    assert [len(draw(table).axes) for draw in figures] == [2, 4, 2, 20]
