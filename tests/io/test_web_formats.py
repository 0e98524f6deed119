"""The files of R, Pajek, SCOR and Octave, and the webs that were found in the wild."""

import gzip
import shutil
import subprocess
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from damaged_files import intact
from scipy.io import loadmat, savemat
from web_samples import GRAMS, PAIRS, PAJEK, SCOR, R, octave_text, r_file

import atnx
from atnx.io import r_objects

FRAME = pd.DataFrame(PAIRS, columns=["predator", "prey"])
EATEN = np.array([[float((c, r) in PAIRS) for c in GRAMS] for r in GRAMS])
VECTORS = {"names": np.array(list(GRAMS)), "BM": np.array(list(GRAMS.values()), dtype=float)}
NAMES = VECTORS["names"]
SIDES = {"dimnames": [NAMES, NAMES]}
EDGES = [np.array([list(GRAMS).index(pair[end]) for pair in PAIRS]) for end in (1, 0)]
FACTOR = R(EDGES[1] + 1, {"levels": NAMES, "class": "factor"})
GRAPH = R([5, 1, *EDGES, 0, 0, 0, 0, [1, [], {"name": NAMES}, []], None], {"class": "igraph"})
COMMUNITY = {
    "nodes": pd.DataFrame({"node": NAMES, "M": VECTORS["BM"]}),
    "properties": {"title": "Mill", "M.units": "g"},
    "trophic.links": pd.DataFrame(PAIRS, columns=["consumer", "resource"]),
}


def pairs(model):
    return sorted(zip(model.links.consumer, model.links.resource, strict=True))


@pytest.mark.parametrize(
    "files", [{"a.txt": SCOR}, {"a.dat": SCOR.replace(b"\n", b"\r\n")}, {"a.paj": PAJEK}]
)
def test_a_network_of_flows_rests_at_them(files):
    model = atnx.load(files)
    flows = atnx.model.flows(model).set_index(["consumer", "resource"]).flow
    wanted = {("Fleas", "Algae"): 60, ("Fleas", "Detritus"): 10, ("Perch", "Fleas"): 10}
    assert flows.to_dict() == pytest.approx(wanted)
    budget = atnx.budget(model)
    assert list(budget.respiration[["Fleas", "Perch"]]) == pytest.approx([30, 5])
    assert budget.production["Detritus"] == pytest.approx(64)
    assert np.abs(model.derivative()).max() < 1e-9
    assert model.settings.biomass_unit == "g/m2"


def test_a_network_of_flows_saves_and_loads_in_silence(tmp_path):
    (model := atnx.load({"a.txt": SCOR})).save(tmp_path / "pond")
    assert atnx.load(tmp_path / "pond") == model


def test_daily_flows_become_yearly():
    flows = atnx.model.flows(atnx.load({"a.scor": SCOR.replace(b"g/m2/yr", b"mgC m-2 d-1")}))
    assert flows.flow.sum() == pytest.approx(80 * 365)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.txt": SCOR.replace(b"  2  3 10.", b"  2  9 10.")}, "line 23: among the flows"),
        ({"a.txt": SCOR[: SCOR.index(b"  1  2 60")]}, "cut short"),
        ({"a.txt": SCOR.replace(b"60.", b"-60.")}, "a flow from Algae is -60"),
        ({"a.paj": PAJEK.replace(b"2 3 10", b"2 8 10")}, "numbered from 1 to 7"),
        ({"a.paj": PAJEK.replace(b"20\n7\n", b"20\n")}, "one number for each"),
        ({"a.net": b"*Vertices 99999999"}, "the limit is 10,000"),
        ({"a.rds": b"consumer,resource"}, "not a data file of R"),
    ],
)
def test_a_fault_is_named(files, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.load(files)


@pytest.mark.parametrize(
    "arcs",
    [
        "*Arcs\n1 2\n1 3 1 c Blue\n5 3\n2 4\n3 4",
        "*arcs\n2 1\n3 1\n3 5\n4 2\n4 3",
        "*Arcslist\n1 2 3\n5 3\n2 4\n3 4",
        "*Matrix\n" + "\n".join(" ".join(map(str, row)) for row in EATEN),
    ],
)
def test_a_plain_pajek_network(arcs):
    vertices = "".join(f'{n} "{name}" 0.1 0.2\n' for n, name in enumerate(GRAMS, 1))
    assert pairs(atnx.read({"a.net": f"*Vertices 5\n{vertices}{arcs}".encode()}).model) == sorted(
        PAIRS
    )


@pytest.mark.parametrize(
    ("content", "suffix"),
    [
        (FRAME, ".rds"),
        (
            R({"predator": FACTOR, "prey": FRAME.prey.to_numpy(str)}, {"class": "data.frame"}),
            ".rds",
        ),
        (pd.DataFrame(EATEN, list(GRAMS), list(GRAMS)), ".rds"),
        (R(EATEN, SIDES), ".rds"),
        (FRAME.to_numpy(str), ".rds"),
        (GRAPH, ".rds"),
        ({"net": GRAPH, "info": pd.DataFrame(VECTORS)}, ".RData"),
        ({"A": R(EATEN, SIDES), "M": R(VECTORS["BM"][::-1], {"names": NAMES[::-1]})}, ".rda"),
        ({"pond": R(COMMUNITY, {"class": "Community"})}, ".rda"),
        (pd.DataFrame(EATEN, columns=list(GRAMS)), ".rds"),
        ({"fw": EATEN, **VECTORS, "temperature": 20.0}, ".RData"),
        ({"pond": {"mat": EATEN.T, **VECTORS}}, ".rda"),
        ({"edges": FRAME, "info": pd.DataFrame(VECTORS)}, ".rds"),
    ],
)
def test_a_web_is_found_among_the_objects_of_r(content, suffix):
    model, _ = atnx.read({f"a{suffix}": gzip.compress(r_file(content, suffix))})
    assert pairs(model) == sorted(PAIRS)
    if isinstance(content, dict):
        assert model.guilds.body_mass["Midges"] == pytest.approx(42.4)


def test_an_r_file_with_several_webs():
    files = {"a.rda": r_file({"mill": {"mat": EATEN, **VECTORS}, "weir": FRAME[:2]}, ".rda")}
    assert sorted(atnx.list_webs(files)) == ["mill", "weir"]
    assert pairs(atnx.read(files, web="weir").model) == sorted(PAIRS[:2])


def test_an_r_file_is_not_unpacked_past_the_limit(monkeypatch):
    monkeypatch.setattr(r_objects, "MAX_FILE_BYTES", 100)
    with pytest.raises(atnx.InputError, match="too large"):
        atnx.load({"a.rds": gzip.compress(r_file(FRAME))})


def test_octaves_text_format():
    lake = atnx.load({"lake.mat": octave_text()})
    assert pairs(lake) == [("Flea", "Levä")]
    assert (lake.links.max_feeding.item(), lake.links.efficiency.item()) == (8, 0.5)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_what_octave_saves_is_the_same_lake(tmp_path):
    (tmp_path / "lake.mat").write_bytes(octave_text())
    forms = ("text", "v6", "v7")
    saves = "".join(f"save('-{form}', '{form}.mat', 'Aside', 'Data');" for form in forms)
    script = f"load('lake.mat'); Aside = ['a';'b';'c']; Data.note = Aside; {saves}"
    subprocess.run(
        ["octave", "-q", "--eval", script], cwd=tmp_path, capture_output=True, check=False
    )
    wanted = atnx.load(tmp_path / "lake.mat", name="")
    assert [atnx.load(tmp_path / f"{form}.mat", name="") for form in forms] == [wanted] * 3


def test_a_large_workspace_beside_the_lake_is_not_unpacked(tmp_path, monkeypatch):
    lake = intact("matlab")
    workspace = {"A": np.zeros(10**5), "Data": loadmat(BytesIO(lake["lake.mat"]))["Data"]}
    savemat(tmp_path / "lake.mat", workspace, do_compression=True)
    monkeypatch.setattr("atnx.io.sources.MAX_FILE_BYTES", 10**5)
    assert atnx.load(tmp_path / "lake.mat") == atnx.load(lake)


@pytest.mark.parametrize(
    ("folder", "web", "links", "said"),
    [
        ("gateway-cut", "Alford lake", 220, "fish eggs"),
        ("gateway-cut", "Lake Malawi", 142, "Derived the body masses"),
        ("gateway-cut", "Skipwith Pond", 364, "no producer"),
        ("gateway-cut", "Tuesday Lake 1984", 269, "from g to µgC"),
        ("gateway-cut", "Ythan Estuary", 417, "birds or mammals"),
        ("potter-cove", None, 648, "Aged detritus, Fresh detritus, Necromass"),
        ("magellan", None, 435, "seem to be animals"),
        ("web-of-life", None, 185, "rows for the resources"),
        ("globalweb", None, 38, "9 cells hold -1"),
        ("fluxweb", None, 573, "placeholder"),
        ("enar-oyster", None, 8, "Filter Feeders"),
        ("riga-rds", None, 207, "are swapped"),
        ("ecopath-antarctic", None, 164, "stanzas"),
        ("pajek-michigan", None, 139, "139 flows are feeding"),
        ("scor-baffin", None, 193, "TON/KM2/YR"),
    ],
)
@pytest.mark.filterwarnings("ignore::atnx.AtnxWarning")
def test_a_web_found_in_the_wild_loads_and_runs(shared, folder, web, links, said):
    model, reading = atnx.read(shared / "data/found" / folder, web=web)
    assert len(model.links) == links
    assert said in str(reading)
    run = atnx.simulate(model, years=1)
    assert run.attrs["status"] == "ok"
    assert np.isfinite(run.end_biomass).all()


def test_parameters_are_no_web(shared):
    with pytest.raises(atnx.InputError, match=r"no food web.*31 single values"):
        atnx.load(shared / "data/found/atnr-schneider")
