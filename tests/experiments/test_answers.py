import numpy as np
import pytest
from small_models import alga

import atnx
from atnx import InputError
from atnx.plots import stability as plots
from atnx.stability import linearize, three_answers


@pytest.fixture(scope="module")
def demo():
    return atnx.load("demo")


@pytest.fixture(scope="module")
def answers(demo):
    return three_answers(demo)


def column(result, quantity, lens, name):
    return result.table.set_index(["quantity", "lens"]).sort_index().loc[(quantity, lens), name]


def test_the_lenses_agree_on_a_web_that_is_a_chain():
    """With weak predation the straight line of MAR(1) holds all the way to the predator's loss."""
    animal = {"kind": "consumer", "maintenance": 1, "activity": 1, "response": "linear"}
    guilds = [
        {"guild": "alga", "kind": "producer", "biomass": 25, "growth_rate": 1, "exudation": 0},
        {"guild": "flea", "biomass": 75, "metabolic_rate": 0.1} | animal,
        {"guild": "mite", "biomass": 5, "metabolic_rate": 0.1875} | animal,
    ]
    links = {"consumer": ["flea", "mite"], "resource": ["alga", "flea"], "efficiency": 0.5}
    links["attack_rate"] = [0.01, 0.005]
    settings = {"self_competition": 1, "efficiency_on": "gain", "season_days": 5}
    found = three_answers(
        atnx.Model(guilds, links, carrying_capacity=100, **settings), years=1000, shocks=0.002
    )
    # By hand: 25, 75 and 5 with the mite, and 20 and 80 without.
    np.testing.assert_allclose(found.chain.equilibrium(), [25, 75, 5], rtol=1e-5)
    np.testing.assert_allclose(column(found, "biomass", "ATN", "after"), [20, 80], rtol=1e-3)
    # The chain's influx stays at 25 when the alga falls, which feeds (25 - 5) / 0.2 fleas.
    np.testing.assert_allclose(column(found, "biomass", "chain theory", "after"), [20, 100], 1e-5)
    np.testing.assert_allclose(column(found, "biomass", "MAR(1)", "after"), [20, 80], rtol=0.05)
    assert found.verdicts.loc["biomass"].values.tolist() == [
        ["falls", "falls", "falls", True],
        ["rises", "rises", "rises", True],
    ]


def test_the_chain_has_the_lake_s_biomasses(demo, answers):
    assert answers.predator == "Zander"
    assert list(answers.levels) == ["Producers", "Consumers", "Prey fish", "Zander"]
    run = atnx.simulate(demo, 1, start=linearize(demo).biomass)
    means = atnx.measures.totals(run, answers.levels)[0]
    np.testing.assert_allclose(answers.chain.equilibrium(), means, rtol=1e-4)


def test_the_atn_s_answer_is_that_of_a_removal(demo, answers):
    removal = atnx.measures.remove_species(demo, "Zander", years=200, settle=200, workers=1)
    change = column(answers, "biomass", "ATN", "change_percent").iloc[-1]
    assert 100 + change == pytest.approx(100 + removal.change_percent.Cisco.item(), 0.05)


def test_disagreements_are_listed_and_shaded(answers):
    clear = answers.table[answers.table.answer.isin(["rises", "falls", "no change"])]
    split = (clear.groupby(["quantity", "level"]).answer.nunique() > 1).sum()
    assert len(answers.disagreements) == split > 0
    figure = plots.three_answers(answers)
    patches = [patch for axes in figure.axes for patch in axes.patches]
    assert sum(patch.get_label() == "They disagree" for patch in patches) == split
    bars = [bar.get_width() for bar in figure.axes[0].containers[1]]
    np.testing.assert_array_equal(bars, column(answers, "biomass", "ATN", "change_percent"))


def test_unclear_is_no_agreement(answers):
    unclear = (answers.verdicts == "unclear").any(axis=1)
    assert (unclear & ~answers.conflicts).any()
    assert not answers.verdicts.agree[unclear].any()


def test_an_unstable_lake_is_noted(shared):
    lake = atnx.load(shared / "data/lakes/1_LakeConstance_orig.mat")
    found = three_answers(lake)
    assert "with Per does not return" in found.notes[0]
    assert found.verdicts.ATN["recovery rate"].item() == "rises"
    recovery = found.table.query("quantity == 'recovery rate' and lens == 'ATN'")
    assert recovery.before.item() < 0
    assert recovery.change_percent.isna().all()
    assert "Unstable" in plots.modes(linearize(lake)).axes[0].get_title()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"predator": "Zandr"}, "Did you mean 'Zander'"),
        ({"predator": "Zander4"}, "whole species"),
        ({"predator": "phytoplankton"}, "no predator"),
        ({"levels": {"algae": "phytoplankton"}}, "eats nothing of algae"),
        ({"levels": {"a": "consumer", "b": "Rotifers"}}, "only one"),
        ({"years": 5}, "at least 10"),
        ({"model": alga()}, "no living consumer"),
    ],
)
def test_bad_input(demo, options, text):
    with pytest.raises(InputError, match=text):
        three_answers(**{"model": demo} | options)
