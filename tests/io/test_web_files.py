"""Lists, matrices and folders, spelled as other people spell them."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from web_samples import GRAMS, PAIRS, listed, matrix

import atnx
from atnx._common import limits

CARBON = 106_000  # µgC in a gram
LINKS = listed("consumer,resource")
GUILDS = (
    b"guild,kind,body_mass\nAlgae,producer,1e-4\nRotifers,consumer,0.05\nDaphnia,consumer,2\n"
    b"Midges,consumer,40\nDetritus,detritus,\n"
)


def pairs(model):
    return sorted(zip(model.links.consumer, model.links.resource, strict=True))


def doubts(reading):
    table = reading.table()
    return " ".join(table.text[table.doubtful.astype(bool)])


def nodes(header, row):
    rows = [
        row.format(name=name, g=g or "", mg=1e3 * g if g else "NA", n=n)
        for n, (name, g) in enumerate(GRAMS.items(), 1)
    ]
    return "\n".join([header, *rows]).encode()


LISTS = {
    "plain": LINKS,
    "prey first": listed("Prey species;Predator species", "{r};{c}"),
    "short": listed("PRED\tPREY", "{c}\t{r}"),
    "camel case": listed("id,resourceName,consumerName,Reference", "{n},{r},{c},Smith 1990"),
    "ids": listed("predator_id,prey_id"),
    "taxa": listed("consumer_taxon,resource_taxon,source", "{c},{r},a paper"),
    "GloBI": listed("source_taxon_name,interaction_type,target_taxon_name", "{c},eats,{r}"),
    "arrows": listed("from,to", "{r},{c}"),
    "arrows turned": listed("Source,Target"),
    "no header": listed("", "{r},{c}"),
    "R's row names": listed('"","prey","predator"', '"{n}","{r}","{c}"'),
    "write.table": listed('"prey" "predator"', '"{n}" "{r}" "{c}"'),
    "title": listed("Mill pond, 1990\n\nPredator,Prey"),
    "absent links": listed("consumer,resource,link", "{c},{r},1") + b"Midges,Algae,0\n",
    "true and false": listed("consumer,resource,present", "{c},{r},TRUE") + b"Midges,Algae,FALSE\n",
    "yes and no": listed("consumer,resource,Eats", "{c},{r},yes") + b"Midges,Algae,no\n",
    "zero strength": listed("Predator,Prey,Interaction strength", "{c},{r},0.{n}")
    + b"Midges,Algae,0.0\n",
    "total": LINKS + b"Total,\n",
    "counts": listed("consumer,resource,n_obs", "{c},{r},{n}") + b"Midges,Algae,0",
    "0 or 1": listed("consumer,resource,interaction", "{c},{r},1") + b"Midges,Algae,0",
    "one end": listed("Species,Prey"),
    "eaten by": listed("Taxon,Eaten by", "{r},{c}"),
    "imports": LINKS + b"Midges,Imports\n",
    "basal rows": LINKS + b"Algae,\nDetritus,NA\n",
    "not feeding": listed("consumer,resource,interaction", "{c},{r},predation")
    + b"Rotifers,Daphnia,competition",
    "foods in one cell": (
        b'Predator,Prey\nRotifers,Algae\nDaphnia,"Algae; Detritus"\nMidges,"Rotifers; Daphnia"'
    ),
}
MATRICES = {
    "prey in rows": matrix(),
    "consumers in rows": matrix(consumers_in_rows=True),
    "blanks": matrix("Prey/Predator", no="", separator=";"),
    "ticks": matrix("species", "x", ""),
    "truth": matrix("", "TRUE", "FALSE"),
    "NA": matrix("prey", no="NA"),
    "dashes": matrix("Taxon", no="-", separator="\t"),
    "cornerless": matrix(separator=" ").lstrip(),
    "title": b"Table 1. Who eats whom,,,,,\n" + matrix(),
    "notes": (matrix() + b"\n").replace(b"\n", b",seen\n").replace(b"seen", b"Notes", 1),
    "names last": b"\n".join(b",".join(row.split(b",")[::-1]) for row in matrix("Prey").split()),
    "sums": matrix() + b"\nTotal,0,1,2,2,0",
    "percent": (
        b"Prey,Rotifers,Daphnia,Midges\nAlgae,100%,70%,\nDetritus,,30%,\nRotifers,,,20%\n"
        b"Daphnia,,,80%"
    ),
    "numbered": (
        b",Prey \\ predator,2,3,4\n1,Algae,1,0.7,\n2,Rotifers,,,0.2\n3,Daphnia,,,0.8\n"
        b"4,Midges,,,\n5,Detritus,,0.3,\n,Import,0,0,0\n,Sum,1,1,1\n,(1 - Sum),0,0,0"
    ),
    "names above only": (
        b"Algae,Rotifers,Daphnia,Midges,Detritus\n0,1,1,0,0\n0,0,0,1,0\n0,0,0,1,0\n0,0,0,0,0\n"
        b"0,0,1,0,0"
    ),
    "signed": (
        b",Algae,Rotifers,Daphnia,Midges,Detritus\nAlgae,-1,-2,-1,0,0\nRotifers,.5,-1,0,-1,0\n"
        b"Daphnia,1,0,0,-3,1\nMidges,0,1,1,0,0\nDetritus,0,0,-1,0,0"
    ),
}


@pytest.mark.parametrize("beside", [{}, {"guilds.csv": GUILDS}], ids=["alone", "with guilds"])
@pytest.mark.parametrize("content", [*LISTS.values(), *MATRICES.values()], ids=[*LISTS, *MATRICES])
def test_links_are_read_however_they_are_laid_out(content, beside):
    model, _ = atnx.read({"links.csv" if beside else "pond.csv": content} | beside)
    assert pairs(model) == sorted(PAIRS)
    assert list(model.guilds.kind[["Algae", "Detritus"]]) == ["producer", "detritus"]


@pytest.mark.parametrize(
    "files",
    [
        {
            "a.csv": listed(
                "con.taxonomy,res.taxonomy,con.mass.mean(g),res.mass.mean(g)", "{c},{r},{cg},{rg}"
            )
        },
        {"a.csv": listed("Predator,Predator mass [g],Prey,Prey mass [g]", "{c},{cg},{r},{rg}")},
        {"a.csv": listed("prey,predator,prey_weight_g,predator_weight_g", "{r},{c},{rg},{cg}")},
        {"species.csv": nodes("Species,Body weight (mg)", "{name},{mg}"), "who.csv": LINKS},
        {
            "a.csv": b"Taxon,Mass (g),Rotifers,Daphnia,Midges\nAlgae,1e-9,1,1,0\nDetritus,,0,1,0\n"
            b"Rotifers,5e-7,0,0,1\nDaphnia,2e-5,0,0,1\nMidges,4e-4,0,0,0"
        },
        {
            "a.csv": listed(
                "Consumer,Mass (g) of consumer,Resource,Mean mass (g) resource", "{c},{cg},{r},{rg}"
            )
        },
        {"a.csv": LINKS, "b.csv": nodes("taxon,mass\n,mg", "{name},{mg}")},
        {
            "a.csv": LINKS,
            "b.csv": nodes("taxon,mass,mass unit", "{name},{g},g").replace(b"0.0004,g", b"0.4,mg"),
        },
        {"nodes.csv": nodes("name,mass_g", "{name},{g}"), "edges.csv": LISTS["arrows"]},
        {"traits.tsv": nodes("Taxon\tMean body mass, g", "{name}\t{g}"), "web.csv": matrix()},
        {"guilds.csv": nodes("guild,BodyMass_mg", "{name},{mg}"), "links.csv": LINKS},
        {"masses.csv": nodes(",Individual wet weight (g)", "{name},{g}"), "diet.csv": matrix()},
        {
            "taxa.csv": nodes("id,label,M (g)", "{n},{name},{g}"),
            "interactions.csv": b"predator,prey\n2,1\n3,1\n3,5\n4,2\n4,3",
            "README.txt": b"Collected in 1990.\nDo not cite.",
        },
    ],
)
def test_masses_are_converted_and_sound_files_raise_no_warning(files):
    model = atnx.load(files)
    assert pairs(model) == sorted(PAIRS)
    for name in ("Algae", "Midges"):
        assert model.guilds.body_mass[name] == pytest.approx(GRAMS[name] * CARBON)


@pytest.mark.parametrize(
    ("heading", "column", "value"),
    [
        ("Biomass (µgC/m³)", "biomass", 3),
        ("biomass_mgC_m3", "biomass", 3e3),
        ("Initial biomass [ugC/L]", "biomass", 3e3),
        ("B (g/m3)", "biomass", 3 * CARBON),
        ("Dry biomass (mg/m3)", "biomass", 3e3 * 0.53),
        ("Length (mm)", "length", 0.3),
        ("Metabolic rate (1/yr)", "metabolic_rate", 3 / 365),
    ],
)
def test_a_unit_in_a_heading_is_converted(heading, column, value):
    header, *rows = GUILDS.decode().splitlines()
    cells = [f"{row},{'' if column != 'biomass' and 'Midges' not in row else 3}" for row in rows]
    guilds = "\n".join([f"{header},{heading}", *cells]).encode()
    model, _ = atnx.read({"guilds.csv": guilds, "links.csv": LINKS})
    assert model.guilds[column]["Midges"] == pytest.approx(value)


def test_a_balanced_web_keeps_the_unit_of_its_biomasses():
    files = {
        "taxa.csv": nodes("taxon,mass (g),biomass (mg/L)", "{name},{g},1e-{n}"),
        "a.csv": LINKS,
    }
    model, _ = atnx.read(files, balance=True)
    assert (model.settings.biomass_unit, model.guilds.biomass["Algae"]) == ("mg/L", 0.1)
    assert np.abs(model.derivative() / model.guilds.biomass).max() < 1e-9


@pytest.mark.parametrize(
    "heading",
    [
        "diet.fraction",
        "Diet (%)",
        "Proportion of diet",
        "prop",
        "% of diet",
        "Weight",
        "diet_pct",
        "DC",
    ],
)
def test_diet_shares_are_preferences(heading):
    model = atnx.load(
        {"guilds.csv": GUILDS, "links.csv": listed(f"consumer,resource,{heading}", "{c},{r},{n}")}
    )
    assert list(model.links.preference[model.links.consumer == "Daphnia"]) == pytest.approx(
        [0.4, 0.6]
    )


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("model.txt", b"hill_exponent = 2"),
        ("model.yaml", b"hill_exponent: 2"),
        ("modle.toml", b"hill_exponent = 2"),
        ("lake.toml", b"hill_exponent = 2"),
        ("model", b"hill_exponent = 2"),
        ("settings.csv", b"setting,value\nhill_exponent,2"),
        ("competiton.csv", b"producer,competitor,coefficient"),
        ("links (1).csv", LINKS),
        ("guilds_new.csv", GUILDS),
        ("nodes.csv", GUILDS),
        ("biomasses.csv", b"guild,biomass\nAlgae,3"),
    ],
)
def test_a_file_that_looks_meant_for_the_model_is_read_or_named(name, content):
    model, reading = atnx.read({"guilds.csv": GUILDS, "links.csv": LINKS, name: content})
    assert model.settings.hill_exponent == 2 or name in doubts(reading)


def test_other_files_raise_no_warning():
    others = [
        "README.txt",
        "links_old.csv",
        "catch.csv",
        "model.py",
        "links.png",
        "~$guilds.xlsx",
        "effort.csv",
    ]
    files = {"guilds.csv": GUILDS, "links.csv": LINKS, "Model.toml.txt": b"hill_exponent = 2"}
    assert atnx.load(files | dict.fromkeys(others, b"year,x\n1,2")).settings.hill_exponent == 2


@pytest.mark.parametrize(
    "heading",
    [
        "Biomass 1990",
        "bimoass",
        "Stock (g/m2)",
        "Biomass (bushels)",
        "Biomass (log10 g/m3)",
        "growth",
    ],
)
def test_a_column_that_looks_meant_for_the_model_is_named(heading):
    guilds = GUILDS.replace(b"\n", b",1\n").replace(b"mass,1", f"mass,{heading}".encode())
    assert heading in doubts(atnx.read({"guilds.csv": guilds, "links.csv": LINKS}).reading)


def test_masses_are_derived_from_trophic_levels():
    with pytest.warns(atnx.AtnxWarning, match="derived from trophic levels"):
        masses = atnx.load({"pond.csv": LINKS}).guilds.body_mass
    assert masses["Daphnia"] / masses["Algae"] == pytest.approx(10**1.15)
    assert masses["Midges"] / masses["Daphnia"] == pytest.approx(10**1.15)


def test_the_unit_of_masses_can_be_given():
    files = {"a.csv": listed("consumer,resource,c_mass,r_mass", "{c},{r},{cg},{rg}")}
    assert "--mass-unit" in doubts(atnx.read(files).reading)
    assert atnx.load(files, mass_unit="mgC").guilds.body_mass["Midges"] == pytest.approx(0.4)


def test_one_of_several_webs_is_chosen():
    files = {"a.csv": listed("consumer,resource,Food web", "{c},{r},Mill") + b"Snails,Moss,7"}
    assert atnx.list_webs(files) == ["Mill", "7"]
    assert pairs(atnx.read(files, web="mill").model) == sorted(PAIRS)
    assert pairs(atnx.read(files, web=7).model) == [("Snails", "Moss")]
    for web, message in [(None, "2 webs.*'Mill', '7'"), ("Mil", "Did you mean 'Mill'")]:
        with pytest.raises(atnx.InputError, match=message):
            atnx.load(files, web=web)
    assert atnx.list_webs({"a.csv": LINKS, "b.csv": matrix()}) == ["a", "b"]
    assert atnx.list_webs("demo") == []
    with pytest.raises(atnx.InputError, match="single web"):
        atnx.load({"a.csv": LINKS}, web="Mill")


def test_sheets_are_told_apart_by_what_they_hold():
    with pd.ExcelWriter(buffer := BytesIO(), engine="openpyxl") as book:
        for title, content in [
            ("About", b"Notes\nNone"),
            ("S1", nodes("Taxon,Mass (g)", "{name},{g}")),
            ("S2", LINKS),
        ]:
            pd.read_csv(BytesIO(content)).to_excel(book, sheet_name=title, index=False)
    assert pairs(atnx.load({"pond.xlsx": buffer.getvalue()})) == sorted(PAIRS)


def test_a_list_given_alone_tells_of_the_guilds_beside_it(tmp_path):
    (tmp_path / "links.csv").write_bytes(LINKS)
    (tmp_path / "guilds.csv").write_bytes(GUILDS)
    assert "give the folder" in doubts(atnx.read(tmp_path / "links.csv").reading)


def test_swapped_headings_are_turned_and_named():
    model, reading = atnx.read({"a.csv": listed("prey,predator")})
    assert pairs(model) == sorted(PAIRS)
    assert "are swapped" in doubts(reading)


def test_negative_cells_mean_what_the_user_says():
    files = {
        "guilds.csv": GUILDS,
        "diets.csv": matrix().replace(b"Algae,0,1,1,0", b"Algae,0,1,1,-1"),
    }
    assert "-1" in doubts(atnx.read(files).reading)
    assert pairs(atnx.load(files, negative="absent")) == sorted(PAIRS)
    assert pairs(atnx.load(files, negative="link")) == sorted([*PAIRS, ("Midges", "Algae")])


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *(
            (name, "detritus")
            for name in [
                "DETRITUS",
                "Sediment POM",
                "Leaf litter",
                "Dead organic matter",
                "detritus (benthic)",
                "Detritus_pool",
                "DOC",
                "Detrital material",
                "Dead wood",
            ]
        ),
        *((name, "producer") for name in ["Sediment algae", "Important weed", "Pomacea food"]),
    ],
)
def test_what_eats_nothing_gets_its_kind_from_its_name(name, kind):
    diets = {"Snails": {"Algae": 0.9, name: 0.1}}
    model = atnx.from_diets(diets, {"Algae": 1e-4, name: 1e-4, "Snails": 9})
    assert model.guilds.kind[name] == kind
    assert list(model.links.preference) == pytest.approx([0.9, 0.1])


@pytest.mark.parametrize("cannibal", [b"", b"\nFish eggs,Fish eggs"])
def test_an_animal_without_food_keeps_its_consumers_fed(cannibal):
    model, reading = atnx.read({"a.csv": LINKS + b"Midges,Fish eggs" + cannibal})
    assert ("Midges", "Fish eggs") in pairs(model)
    assert "eat nothing in this web: Fish eggs" in doubts(reading)


def test_columns_of_ones_own_survive_saving(tmp_path):
    parts = atnx.load({"guilds.csv": GUILDS, "links.csv": LINKS}).given()
    parts["guilds"] = parts["guilds"].assign(
        id=[1.0, 2, 3, 4, 5], type="x", name="y", functional_group="z"
    )
    parts["links"] = parts["links"].assign(
        source="a paper", site=list("aabbc"), weight=[0.0, 1, 2, 3, 4]
    )
    (model := atnx.Model(**parts)).save(tmp_path / "pond")
    assert atnx.read(tmp_path / "pond").model == model


@pytest.mark.parametrize(
    "content", [LINKS + b"a,b\n" * 300, b"\n".join([b"1," * 20] * 20)], ids=["list", "matrix"]
)
def test_too_many_links_are_refused_before_the_cells_are_read(content, monkeypatch):
    monkeypatch.setattr(limits, "LINKS", limits.Limit(100, ""))
    monkeypatch.setattr(limits, "GUILDS", limits.Limit(50, ""))
    monkeypatch.setattr("atnx.io.grids.text_grid", None)
    with pytest.raises(atnx.InputError, match=r"links in a.csv; the limit is 100"):
        atnx.load({"a.csv": content})


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.booleans())
def test_a_random_web_reads_alike_as_a_list_and_as_a_matrix(seed, turned):
    rng, names = np.random.default_rng(seed), np.array(["Algae", *(f"sp {n}" for n in range(6))])
    eats = np.tril(rng.random((7, 7)) < 0.4, -1) | np.eye(7, k=-1, dtype=bool)
    wanted = sorted(zip(*names[np.array(np.nonzero(eats))], strict=True))
    table = pd.DataFrame(eats.astype(int), names, names).sample(frac=1, random_state=rng)
    as_list = pd.DataFrame(wanted, columns=["Predator", "Prey"])
    for frame in (table.T if turned else table, as_list):
        assert pairs(atnx.read({"a.csv": frame.to_csv().encode()}).model) == wanted


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.csv": b"year,perch,pike\n1990,1,2\n1991,3,4\n1992,1,1"}, "columns year, perch, pike"),
        ({"a.txt": b"0 1 1\n0 0 1\n0 0 0"}, "--rows"),
        (
            {"a.csv": LINKS, "b.csv": nodes("taxon,mass", "{name},{g}") + b"\nMidges,4"},
            "Midges.*(twice|already|more than)",
        ),
        ({"a.csv": LINKS + b",Algae"}, "row 7: the consumer is blank"),
    ],
)
def test_what_cannot_be_known_is_refused(files, message):
    with pytest.raises(atnx.InputError, match=message):
        atnx.load(files)
