import shutil
import struct
from io import BytesIO

import numpy as np
import openpyxl
import pytest
import scipy.io
from damaged_files import intact
from numpy.testing import assert_allclose
from random_models import random_lake, random_mixture

import atnx

LAKES = {
    "1_LakeConstance_orig": (32, 134),
    "1_LakeConstance": (32, 134),
    "1_Oulujarvi_oldsimplified": (52, 258),
    "Oulujarvi_noPpe": (45, 200),
    "5pros_oulujarvi_old_period": (60, 347),
}
both_forms = pytest.mark.parametrize("name", ["lake", "lake.xlsx"])


@pytest.fixture
def folder(tmp_path):
    random_lake(0).save(tmp_path / "lake")
    return tmp_path / "lake"


@both_forms
@pytest.mark.parametrize("seed", range(4))
def test_the_round_trip_is_exact(tmp_path, name, seed):
    model = random_mixture(seed, years_without_young=3, description='Two\nlines, "quoted"')
    model.save(tmp_path / name)
    assert atnx.load(tmp_path / name) == model


@both_forms
def test_awkward_names_stay_text(tmp_path, name):
    names = ["NA", "=SUM(A1)", "007", "Oulujärvi; µ", "'-1", "$x^$", "<b>", "1,5", 'a "b"', "nan"]
    guilds = {"guild": names, "kind": ["producer"] + ["consumer"] * 9, "body_mass": 1.5}
    model = atnx.Model(guilds, {"consumer": names[1:], "resource": names[:-1]}, name="=1+1")
    model.save(tmp_path / name)
    assert atnx.load(tmp_path / name) == model
    if name.endswith("xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    else:
        assert "\n'=SUM(A1)," in (tmp_path / name / "guilds.csv").read_text(encoding="utf-8")


@both_forms
def test_saving_replaces_only_when_asked_and_leaves_nothing_stale(tmp_path, name):
    first, second = random_mixture(1), atnx.load("demo")
    assert len(first.uptake)
    first.save(tmp_path / name)
    with pytest.raises(atnx.InputError, match="already exists"):
        second.save(tmp_path / name)
    assert atnx.load(tmp_path / name) == first
    second.save(tmp_path / name, overwrite=True)
    assert atnx.load(tmp_path / name) == second


@pytest.mark.parametrize("name", ["format-1", "format-1.xlsx"])
def test_a_model_of_format_1_opens_with_the_same_rates(root, name):
    model = atnx.load(root / "tests" / "io" / name)
    stored = np.loadtxt(root / "tests" / "io" / "format-1" / "derivative.txt")
    assert_allclose(model.derivative(), stored, rtol=1e-10)


def test_an_upload_reads_like_its_folder(folder):
    files = {path.name.upper(): path.read_bytes() for path in folder.iterdir()}
    assert atnx.load(files) == atnx.load(folder) == random_lake(0)
    assert atnx.load(folder, hill_exponent=2).settings.hill_exponent == 2


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "links.csv",
            "\nc0,",
            "\nc00,",
            r"links\.csv, row 2, column consumer: .*Did you mean 'c0'",
        ),
        ("links.csv", "\nc0,", "\np0,", r"links\.csv, row 2, .*producer, so it cannot eat"),
        ("guilds.csv", "POC,detritus,", "POC,detritus,-", r"guilds\.csv, row 2, column biomass"),
        ("guilds.csv", ",f0,1,", ",f0,3,", r"guilds\.csv, row \d+, column stage: .*no stage 1"),
        ("guilds.csv", "guild,kind", "guild,sort", "Add a column named 'kind'"),
        ("model.toml", "format = 1", "format = 99", "Upgrade atnx"),
        ("model.toml", "500000.0", "500000,0", r"model\.toml: .*line 2.*decimal point"),
        ("model.toml", "hill_exponent", "hill_exp", r"model\.toml: .*Did you mean 'hill_exponent'"),
    ],
)
def test_a_fault_is_located_in_its_file(folder, file, old, new, message):
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    with pytest.raises(atnx.InputError, match=message):
        atnx.load(folder)


def test_what_is_no_model_is_refused(folder):
    with pytest.raises(atnx.InputError, match="Did you mean 'lake'"):
        atnx.load(folder.with_name("lakes"))
    with pytest.raises(atnx.InputError, match="If they are in another file, give the folder"):
        atnx.load(folder / "guilds.csv")
    shutil.copy(folder / "links.csv", folder / "diets.csv")
    with pytest.raises(atnx.InputError, match="Remove one"):
        atnx.load(folder)


@pytest.mark.parametrize("name", LAKES)
def test_the_authors_lakes_load_and_round_trip(shared, tmp_path, name):
    path = shared / "data" / "lakes" / f"{name}.mat"
    lake = atnx.load(path)
    assert (len(lake.guilds), len(lake.links)) == LAKES[name]
    data = scipy.io.loadmat(path, simplify_cells=True)["Data"]
    place = {guild["label"]: row for row, guild in enumerate(data["Guilds"])}
    ends = (lake.links.consumer.map(place), lake.links.resource.map(place))
    assert (lake.links.half_saturation == data["B0"].toarray()[ends]).all()
    assert atnx.simulate(lake, 2).attrs["status"] == "ok"
    lake.save(tmp_path / "copy")
    assert atnx.load(tmp_path / "copy") == lake


def test_the_rules_give_the_authors_rule_based_links(shared):
    lake = atnx.load(shared / "data" / "lakes" / "1_LakeConstance.mat")
    bare = atnx.Model(**lake.given() | {"links": lake.links[["consumer", "resource"]]})
    # The file's bacteria have an interference of 1, where the paper has 0.01.
    assert bare.links[bare.links.consumer != "Bac"].equals(lake.links[lake.links.consumer != "Bac"])


def test_a_truncated_or_foreign_mat_file(shared, tmp_path):
    content = (shared / "data" / "lakes" / "1_LakeConstance.mat").read_bytes()
    for size in (0, 100, 200, len(content) // 2, len(content) - 9):
        with pytest.raises(atnx.InputError, match=r"lake\.mat is not a"):
            atnx.load({"lake.mat": content[:size]})
    with pytest.raises(atnx.InputError, match="damaged"):
        atnx.load({"lake.mat": content[:700] + b"?" + content[701:]})
    scipy.io.savemat(tmp_path / "other.mat", {"x": np.eye(3)})
    with pytest.raises(atnx.InputError, match="needs a struct Data"):
        atnx.load(tmp_path / "other.mat")


def test_an_unknown_type_code_is_refused_before_scipy_meets_it():
    content = intact("uncompressed matlab")["lake.mat"]
    tagged = struct.pack("=IId", 9, 8, 100.0)  # K, as one double
    assert content.count(tagged) == 1
    with pytest.raises(atnx.InputError, match="damaged"):
        atnx.load({"lake.mat": content.replace(tagged, struct.pack("=IId", 255, 8, 100.0))})


def test_an_array_in_place_of_a_text_is_refused():
    data = scipy.io.loadmat(BytesIO(intact("matlab")["lake.mat"]))["Data"]
    data["Guilds"][0, 0]["label"][0, 0] = np.arange(3.0)
    scipy.io.savemat(changed := BytesIO(), {"Data": data})
    with pytest.raises(atnx.InputError, match="column guild: a cell holds several values"):
        atnx.load({"lake.mat": changed.getvalue()})


def test_five_thousand_guilds_load_and_run(tmp_path):
    rng, count = np.random.default_rng(0), 5000
    guilds = {"guild": range(count), "kind": ["producer"] * 500 + ["consumer"] * 4500}
    eater = np.repeat(np.arange(500, count), 2)
    food = 2 * rng.integers(0, eater // 2) + np.arange(len(eater)) % 2
    masses = {"body_mass": np.logspace(0, 6, count)}
    atnx.Model(guilds | masses, {"consumer": eater, "resource": food}).save(tmp_path / "big")
    run = atnx.integrate(atnx.load(tmp_path / "big"), [0, 0.5])
    assert (run.attrs["status"], run.biomass.shape) == ("ok", (2, count))


def test_a_sheet_of_settings_may_have_its_values_first(tmp_path):
    lake, path = atnx.load("demo").edit(hill_exponent=1.4), tmp_path / "lake.xlsx"
    lake.save(path)
    book = openpyxl.load_workbook(path)
    for name, value in book["model"].iter_rows():
        name.value, value.value = value.value, name.value
    book.save(path)
    assert atnx.load(path).settings == lake.settings
