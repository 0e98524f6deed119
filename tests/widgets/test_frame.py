"""What all widgets share, tried on the chain widget."""

import base64
import io
import re
import warnings
import zipfile

import pandas as pd
import pytest
from widget_tools import assert_code_repeats, click, page, parts, pictures

from atnx import AtnxWarning, InputError
from atnx.chains import FoodChain
from atnx.widgets import ChainExplorer
from atnx.widgets.memory import Memory
from atnx.widgets.picture import Picture
from atnx.widgets.script import Script


def test_a_slider_renews_the_picture_in_place():
    explorer = ChainExplorer(simulation="none")
    explorer.wait()
    widgets, before = parts(explorer.widget), pictures(explorer)
    explorer.controls["influx"].value = 10
    explorer.wait()
    assert parts(explorer.widget) == widgets
    assert len(pictures(explorer)) == 1
    assert pictures(explorer) != before
    assert pictures(explorer)[0].startswith(b"\x89PNG")
    pd.testing.assert_frame_equal(explorer.tables["theory"], FoodChain(4, influx=10).table())


@pytest.mark.parametrize("view", ChainExplorer.views)
def test_the_code_repeats_each_view(view, undrawn, tmp_path):
    explorer = ChainExplorer(view=view, levels=3, influx=5, handling=0.1, correlation=0.3, seed=4)
    assert assert_code_repeats(explorer, tmp_path)["chain"] == FoodChain(
        3, influx=5, handling=0.1, correlation=0.3
    )


def test_an_infeasible_chain_says_why_and_recovers(undrawn, tmp_path):
    explorer = ChainExplorer()
    explorer.set(influx=0.1)
    with pytest.raises(InputError) as raised:
        FoodChain(4, influx=0.1).equilibrium()
    assert explorer.error == str(raised.value)
    assert "atnx-error" in page(explorer)
    assert all("atnx-stale" in part._dom_classes for part in parts(explorer.widget, Picture))
    with pytest.raises(InputError, match="no result to save"):
        explorer.save(tmp_path)
    click(explorer, "Reset")
    assert "atnx-error" not in page(explorer)
    assert list(explorer.figures) == ["profile", "series"]


def test_an_unstable_chain_still_shows_where_it_would_be_stable(undrawn):
    explorer = ChainExplorer(view="enrichment", levels=3, handling=0.1)
    assert explorer.error
    assert list(explorer.figures) == ["enrichment"]


def test_warnings_show_again_when_a_result_is_remembered(undrawn):
    explorer = ChainExplorer()
    for _ in range(2):
        click(explorer, "Noise that breaks")
        assert "had an extinction" in page(explorer)
        click(explorer, "Reset")
        assert explorer.warnings == []


def test_a_chain_too_stiff_to_simulate_keeps_its_theory(undrawn):
    explorer = ChainExplorer(levels=2, influx=1000, attack=1, mortality=0.02)
    assert list(explorer.figures) == ["profile"]
    assert "Only the theory" in explorer.warnings[0]


def test_a_fault_is_shown_and_logged(undrawn, monkeypatch, caplog):
    explorer = ChainExplorer(view="equations")
    with monkeypatch.context() as patch:
        patch.setattr(FoodChain, "resilience", lambda self: 1 / 0)
        explorer.set(levels=2)
    assert "ZeroDivisionError" in page(explorer)
    assert "Traceback" in caplog.text
    explorer.set(levels=3)
    assert explorer.error == ""


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"inflx": 1}, "Did you mean 'influx'"),
        ({"influx": 1e6}, "no more than 1000"),
        ({"attack": "high"}, "attack must be a finite number"),
        ({"levels": 2.5}, "whole number"),
        ({"levels": 99}, "no more than 7"),
        ({"view": "equation"}, "Did you mean 'equations'"),
    ],
)
def test_a_bad_setting_is_refused_and_not_clipped(settings, message):
    explorer = ChainExplorer(view="equations")
    before = explorer.settings
    with pytest.raises(InputError, match=message):
        explorer.set(**settings)
    assert explorer.settings == before


def test_saving_and_downloading_give_the_same_files(undrawn, tmp_path):
    explorer = ChainExplorer(simulation="none")
    paths = explorer.save(tmp_path)
    names = ["profile.png", "profile.pdf", "profile.svg", "theory.csv", "repeat.py"]
    assert paths == [tmp_path / name for name in names]
    saved = pd.read_csv(tmp_path / "theory.csv")
    assert saved.invariability[:4].tolist() == pytest.approx(FoodChain(4).invariability(), 1e-14)
    with pytest.raises(InputError, match="already exists"):
        explorer.save(tmp_path)

    click(explorer, "Download")
    links = dict(re.findall(r'download="([^"]+)" href="[^,]+,([^"]+)"', page(explorer)))
    assert list(links) == ["atnx-chain.zip", *names]
    archive = zipfile.ZipFile(io.BytesIO(base64.b64decode(links["atnx-chain.zip"])))
    for name in ("profile.png", "theory.csv", "repeat.py"):
        assert archive.read(name) == base64.b64decode(links[name]) == (tmp_path / name).read_bytes()
    explorer.set(levels=2)
    assert "download=" not in page(explorer)


def test_a_step_is_remembered_only_while_its_inputs_are_the_same():
    memory, made = Memory(), []

    def make():
        made.append(1)
        warnings.warn("Take care.", AtnxWarning, stacklevel=1)

    for content in (b"a", b"a", b"b"):
        script = Script(memory)
        script.define("table", "table = read('file')", make, {"file": content})
        assert script.warnings == ["Take care."]
    assert len(made) == 2
    for levels in (2, 3):
        script = Script(memory)
        chain = script.call("chain", FoodChain, levels)
        assert len(script.call("biomass", chain.equilibrium)) == levels
