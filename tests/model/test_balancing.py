import numpy as np
import pandas as pd
import pytest
from balanced_models import bay, plain_derivative, pond, random_survey
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import atnx
from atnx import AtnxWarning, Fishing, InputError, Mortality
from atnx._common.warned import collected
from atnx.model import ModelError, flows
from atnx.model.findings import balance_findings, drift_note


def unrest(model):
    """Return the largest relative change of a biomass in a unit of time."""
    return (model.derivative() / model.guilds.biomass).abs().max()


@pytest.mark.parametrize("case", ["soil_15", "soil_62"])
@pytest.mark.parametrize(
    ("column", "diet", "owner"),
    [
        ("flux", "biomass", "resource"),
        ("flux_no_biomass_prefs", "preference", "resource"),
        ("flux_consumer_efficiency", "biomass", "consumer"),
    ],
)
def test_flows_agree_with_fluxweb(shared, case, column, diet, owner):
    species, links, fluxes = (
        pd.read_csv(shared / "reference/fluxweb" / case / f"{name}.csv")
        for name in ("species", "links", "fluxes")
    )
    species = species.set_index("index")
    eats = species.index.isin(links.consumer)
    guilds = {
        "guild": species.index,
        "kind": np.where(eats, "consumer", "producer"),
        "biomass": species.biomass.to_numpy(),
        "body_mass": species.bodymass.to_numpy(),
        "metabolic_rate": species.loss.to_numpy(),
        "maintenance": 1,
        "activity": np.where(eats, 1, np.nan),
    }
    links["efficiency"] = species.efficiency[links[owner]].to_numpy()
    links = links.rename(columns={"weight": "preference"})
    web = atnx.Model(guilds, links, carrying_capacity=1, season_days=1)
    found = flows(atnx.balance(web, diet=diet)).set_index(["consumer", "resource"]).flow
    pairs = list(zip(fluxes.consumer.astype(str), fluxes.resource.astype(str), strict=True))
    assert_allclose(found[pairs], fluxes[column], rtol=1e-10)


@pytest.mark.parametrize("name", ["TL84", "TL86", "YthanEstuary"])
def test_real_webs_stay_put_and_return_after_a_push(shared, name):
    folder = shared / "data/webs" / name
    with collected():
        web = atnx.balance(atnx.load(folder))
    nodes = pd.read_csv(folder / "nodes.csv", index_col="node").loc[web.names]
    observed = web.guilds.biomass
    assert_allclose((scale := observed / (nodes.M * nodes.N)), scale.iloc[0])
    method = "stiff" if name == "YthanEstuary" else "auto"  # one alga turns over 900 times a day
    run = atnx.simulate(web, 100, method=method)
    assert np.abs(run.end_biomass / observed.to_numpy() - 1).max() < 1e-4
    pushed = observed * np.random.default_rng(0).choice([0.7, 1.4], len(observed))
    run = atnx.simulate(web, 70, start=pushed, method=method)
    assert_allclose(run.end_biomass[-1], observed, rtol=1e-3)


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 10_000))
def test_any_survey_rests_and_follows_the_equations(seed):
    with collected():
        web = atnx.balance(random_survey(seed))
    table = atnx.budget(web)
    assert (flows(web).flow >= 0).all()
    assert table.ecotrophic_efficiency.between(0, 1 + 1e-9).all()
    assert (table.accumulation == 0).all()
    turnover = (table.consumption + table.production) / web.settings.season_days
    assert (web.derivative().abs() <= 1e-10 * turnover).all()
    pushed = web.vector() * np.random.default_rng(seed).uniform(0.3, 3, len(table))
    assert ((web.derivative(pushed) - plain_derivative(web, pushed)).abs() <= 1e-9 * turnover).all()


def test_a_chain_by_hand():
    web = atnx.balance(pond().without("mud", "midge"))
    x, table = web.guilds.metabolic_rate, atnx.budget(web)
    by_perch = 90 * 0.1 * x["perch"] * 300 / (0.4 * 0.85)
    by_flea = (90 * 0.1 * x["flea"] * 900 + by_perch) / (web.guilds.activity["flea"] * 0.45)
    assert_allclose(table.consumption, [0, by_flea, by_perch])
    assert table.production["alga"] == pytest.approx(max(90 * 4000 / 2, by_flea / 0.95))
    assert table.intake_ratio["perch"] == pytest.approx(0.1 / (0.4 * 4))


def test_biomasses_go_by_name_in_any_unit():
    grams = (pond().guilds.biomass / 1e6)[::-1]
    web = atnx.balance(pond(), grams, biomass_unit="g/m²")
    assert_allclose(flows(web).flow, flows(pond()).flow / 1e6)
    assert atnx.simulate(web, 1).mean_biomass.attrs["units"] == "g/m²"
    assert atnx.budget(web).attrs["biomass_unit"] == "g/m²"
    assert atnx.balance(pond(), {"perch": 7}).guilds.biomass.tolist() == [4000, 900, 150, 7, 9000]
    with pytest.raises(InputError, match="Did you mean 'perch'"):
        atnx.balance(pond(), {"perhc": 7})


@pytest.mark.parametrize("web", [pond, bay])
def test_the_fishing_of_the_survey_becomes_a_fleet(web):
    prey = "perch" if web is pond else "cod"
    nets = Fishing(Mortality({prey: 1}), 0.1, discards=0.25, name="nets")
    fished = atnx.balance(web(), fishing=nets)
    start, catch = fished.guilds.biomass[prey], atnx.budget(fished, fleets=True).loc["nets"]
    assert (catch.landings, catch.discards) == pytest.approx((0.075 * start, 0.025 * start))
    assert fished.discard_fates.set_index("fleet").share["nets"] == pytest.approx(1)
    assert unrest(fished) < 1e-10
    rested = atnx.simulate(fished.edit_fleet("nets", effort=0), 5)
    assert rested.end_biomass.sel(guild=prey)[-1] > 1.01 * start


def test_the_response_does_not_move_the_balance():
    web = atnx.balance(pond(), satiation=0.6, vulnerability=10, hill_exponent=2)
    assert unrest(web) < 1e-12
    assert web.guilds.satiation["flea"] == 0.6
    with pytest.raises(ModelError, match="must be below 1"):
        atnx.balance(pond(), satiation=0.6, vulnerability=2)


def test_a_cannibal_that_would_eat_itself_up_is_weakened_and_named():
    links = pd.concat(
        [pond().links.iloc[:, :2], pd.DataFrame({"consumer": ["perch"], "resource": "perch"})]
    )
    web = pond().edit(links=links).edit_guild("perch", biomass=1e4)
    with pytest.warns(AtnxWarning, match="Loops or cannibals.*: perch"):
        table = atnx.budget(atnx.balance(web))
    assert 0.25 < table.loop_share["perch"] / (0.4 * 0.85) < 0.5
    assert any("Loops" in text for text in balance_findings(web))


def test_a_threshold_above_the_survey_is_lifted():
    with pytest.warns(AtnxWarning, match="threshold of midge"):
        web = atnx.balance(pond(extinction_threshold=200))
    assert_allclose(atnx.simulate(web, 2).end_biomass[-1], web.vector(), rtol=1e-6)


def test_what_cannot_be_balanced_is_explained():
    with pytest.raises(InputError, match=r"age-structured Cisco.*atnx\.calibrate"):
        atnx.balance(atnx.load("demo"))
    with pytest.raises(InputError, match="needs observed biomasses"):
        atnx.balance(atnx.from_diets({"flea": ["alga"]}, {"alga": 1e-4, "flea": 1}))
    with pytest.raises(ModelError, match="'midge' has no biomass") as caught:
        atnx.balance(pond(), {"midge": 0})
    assert (caught.value.table, caught.value.row, caught.value.column) == ("guilds", 2, "biomass")
    with pytest.raises(ModelError, match="'midge' has no food"):
        atnx.balance(pond().without("flea"))
    with pytest.raises(InputError, match="Did you mean 'biomass'"):
        atnx.balance(pond(), diet="biomas")


def test_the_remedies_for_too_high_an_intake_work():
    web = pond().edit_link("perch", ["flea", "midge"], preference=[2, 3])
    web = web.edit_guild("midge", biomass=2)
    (text,) = [text for text in balance_findings(web) if text.startswith("midge loses")]
    factor = float(text.split("needs ")[1].split()[0])
    cut = float(text.split(" by ")[-1].rstrip("%.")) / 100
    share = 0.6 * (1 - cut)
    for mended in [
        web.edit_guild("midge", biomass=2 * factor),
        web.edit_link("perch", ["flea", "midge"], preference=[1 - share, share]),
    ]:
        assert atnx.budget(mended).intake_ratio["midge"] == pytest.approx(1, abs=0.01)
    assert atnx.budget(web).intake_ratio["midge"] > 2
    assert balance_findings(pond()) == balance_findings(atnx.load("demo")) == []


def test_only_a_surveyed_web_is_said_to_drift():
    web = pond()
    assert drift_note(web, 2 * web.vector()) is None
    note = drift_note(web, web.vector({"perch": 0, "midge": 1500}))
    assert "2 of 4" in note
    assert "perch gone, midge at 10 times" in note
    assert "--balance" in note
    started = web.edit_guild(web.names, biomass=100)
    for other in [atnx.balance(web), started, atnx.load("demo")]:
        assert drift_note(other, 100 * other.vector()) is None
