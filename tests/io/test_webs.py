import networkx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from random_models import random_mixture

import atnx

MASSES = {"alga": 1e-4, "flea": 1.0, "midge": 30.0}
DIETS = {"flea": ["alga"], "midge": ["alga", "flea"]}
BY_CONSUMER = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0]])
GUILDS = "guild,kind,body_mass\nalga,producer,1e-4\nflea,consumer,1\nmidge,consumer,30\n"


def pairs(model):
    return sorted(zip(model.links.consumer, model.links.resource, strict=True))


LINKS = [("flea", "alga"), ("midge", "alga"), ("midge", "flea")]


@pytest.mark.parametrize(
    "text",
    [
        "Predator,Prey\nflea,alga\nmidge,alga\nmidge,flea\n",
        ",alga,flea,midge\nalga,0,0,0\nflea,1,0,0\nmidge,1,1,0\n",
        "Diets\nprey;flea;midge\nalga;1;1\nflea;;1\n",
        "predator,alga,flea\nflea,1,0\nmidge,1,1\n",
        '"alga" "flea" "midge"\n"alga" 0 1 1\n"flea" 0 0 1\n"midge" 0 0 0\n',
        "consumer,resource\nFlea,ALGA\nmidge,alga\nmidge,flea\n",
        "prey,FLEA,MIDGE\nAlga,1,1\nFlea,0,1\n",
        "0,1,1\n0,0,1\n0,0,0\n",
    ],
)
def test_lists_and_matrices_give_the_same_links(text):
    assert pairs(atnx.load({"guilds.csv": GUILDS.encode(), "diets.csv": text.encode()})) == LINKS


@pytest.mark.parametrize(
    ("diets", "options"),
    [
        (DIETS, {}),
        (pd.DataFrame(LINKS, columns=["consumer", "resource"]), {}),
        (BY_CONSUMER, {"rows": "consumers"}),
        (BY_CONSUMER.T, {"producers": ["alga"]}),
        (pd.DataFrame(BY_CONSUMER, list(MASSES), list(MASSES)), {"producers": "alga"}),
    ],
)
def test_one_call_from_diets_and_masses(diets, options):
    model = atnx.from_diets(diets, MASSES, **options)
    assert pairs(model) == LINKS
    assert model.guilds.kind.tolist() == ["producer", "consumer", "consumer"]


def test_weights_in_a_matrix_are_preferences():
    model = atnx.from_diets(BY_CONSUMER * [3, 1, 0], [1e-4, 1, 30], rows="consumers")
    assert (model.names, model.links.preference.tolist()) == (["1", "2", "3"], [1, 0.75, 0.25])


@pytest.mark.parametrize(
    ("diets", "options", "message"),
    [
        (BY_CONSUMER, {}, "the producers are not named"),
        (BY_CONSUMER + BY_CONSUMER.T, {"producers": ["alga"]}, "would eat either way"),
        (BY_CONSUMER.T, {"producers": ["alga"], "rows": "consumers"}, "not swapped"),
        (BY_CONSUMER, {"rows": "consumer"}, "Did you mean 'consumers'"),
        (BY_CONSUMER[1:], {"rows": "consumers"}, "2 by 3"),
        (-BY_CONSUMER, {"rows": "consumers"}, "row flea, column alga"),
        ({"flea": ["algae"], "midge": ["flea"]}, {}, "Did you mean 'alga'"),
    ],
)
def test_a_doubtful_web_is_refused(diets, options, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.from_diets(diets, MASSES, **options)


@pytest.mark.parametrize("seed", range(4))
def test_to_networkx_and_back(seed):
    model = random_mixture(seed)
    graph = atnx.to_networkx(model)
    assert all(
        graph.in_degree[name] == 0 for name in model.guilds.query("kind == 'producer'").guild
    )
    assert_allclose(atnx.from_networkx(graph).derivative(), model.derivative(), rtol=1e-10)


def test_a_bare_graph():
    graph = networkx.DiGraph(link[::-1] for link in LINKS)
    networkx.set_node_attributes(graph, MASSES, "body_mass")
    assert (
        atnx.from_networkx(graph).derivative().equals(atnx.from_diets(DIETS, MASSES).derivative())
    )
    with pytest.raises(atnx.InputError, match="DiGraph"):
        atnx.from_networkx(graph.to_undirected())


@pytest.mark.parametrize("name", ["TL84", "TL86", "YthanEstuary", "Benguela"])
@pytest.mark.filterwarnings("ignore:.*ended far from their observed")
def test_real_webs_run_and_every_dropped_node_is_reported(shared, name):
    folder = shared / "data" / "webs" / name
    with pytest.warns(atnx.AtnxWarning) as caught:
        web = atnx.load(folder)
    told = " ".join(str(warning.message) for warning in caught)
    assert all(node in web.names or node in told for node in pd.read_csv(folder / "nodes.csv").node)
    run = atnx.simulate(web, 5)
    assert run.attrs["status"] == "ok"
    assert run.end_biomass[-1].where(run.kind == "consumer").max() > 1


def test_cheddar_masses_become_carbon():
    files = {
        "nodes.csv": b"node,category,M,N\nalga,producer,1e-6,1e9\nflea,invertebrate,0.1,50\n",
        "trophic.links.csv": b"resource,consumer\nalga,flea\n",
        "properties.csv": b"title,M.units,N.units\nPond,mg,m^-3\n",
    }
    flea = atnx.load(files).guilds.loc["flea"]
    assert_allclose([flea.body_mass, flea.biomass], [10.6, 530])


def test_broadstone_gets_a_diagnosis(shared):
    with pytest.raises(
        atnx.InputError, match=r"(?s)no energy.*No food \(18 of 37.*algae or detritus"
    ):
        atnx.load(shared / "data" / "webs" / "BroadstoneStream")
