import pandas as pd
import pytest

import atnx
from atnx import Fishing, Gillnet
from atnx.io.sources import File

TEXT = """
[control]
gillnet = {mode = 30, spread = 4}
effort = 0.1

["två nät"]
fishing = [
    {Gillnet = [20, 3], effort = {1 = 0.5, 3 = 1}},
    {mortality = {Cisco4 = 1}, catch = 50, years = [5], name = "seine"},
    {stage-selective = true, effort = "effort.csv"},
]

[closed]
fishing = []

[all]
remove = ["Zander"]
stocking.Cisco0 = 50
settings = {warming = 0.02}
forcing."metabolic_rate:Copepods" = {2 = 0.1}
guilds.Rotifers = {metabolic_rate = 0.2}
links.Cisco4.Copepods = {half_saturation = 9000}
add.Otter = {kind = "consumer", eats = ["Cisco4"], body_mass = 1e9, biomass = 10}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_gives_the_scenarios_that_python_would(tmp_path, encoding):
    (tmp_path / "effort.csv").write_text("year,effort\n2,0.5\n")
    (tmp_path / "plans.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    found = atnx.read_scenarios(tmp_path / "plans.toml")
    assert found["control"].fishing == (Fishing(Gillnet(30, 4), 0.1),)
    assert found["två nät"].fishing == (
        Fishing(Gillnet(20, 3), {1: 0.5, 3: 1}),
        Fishing(atnx.Mortality({"Cisco4": 1}), catch=50, years=(5, None), name="seine"),
        Fishing(atnx.StageSelective(), {2: 0.5}),
    )
    assert (found["closed"].fishing, found["all"].fishing) == ((), None)
    assert found["all"].forcing.equals(pd.DataFrame({"metabolic_rate:Copepods": {2: 0.1}}))


def test_edits_reach_the_model():
    text = TEXT[TEXT.index("[all]") :].replace("[all]", "[scenarios.all]")
    scenarios = atnx.read_scenarios(File("plans.toml", text.encode()))
    outcome = atnx.compare(atnx.load("demo"), scenarios, 4, settle=0)
    model = atnx.model_of(outcome.runs["all"])
    assert model.guilds.metabolic_rate["Rotifers"] == 0.2
    assert (model.links.half_saturation == 9000).sum() == 1
    assert (model.names[-1], model.guilds.stocking["Cisco0"]) == ("Otter", 50)
    assert "half_saturation of Cisco4 on Copepods = 9000" in repr(outcome)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no scenario"),
        ("effort = 1", "effort is in no scenario"),
        ("[no zander]", "needs quotes"),
        ("[a]\nremoves = 'Zander'", r"\[a\].*Did you mean 'remove'"),
        ("[a]\ngillnet = 30", r"gillnet = \[mode, spread\]"),
        ("[a]\ngillnet = [30, 'wide']", "spread"),
        ("[a]\neffort = 0.5", "needs a gear"),
        ("[a]\ngillnet = [30, 4]\nlogistic = [25, 1]", "For several gears"),
        ("[a]\ngillnet = [30, 4]\neffort = {first = 1}", "by year"),
        ("[a]\ngillnet =\xa0[30, 4]\neffort = '0.5'", "without quotes"),
        ("[a]\nfishing = 3", "Expected a table"),
        ("[a]\nguilds = {Perch = 1}", "guilds.Perch ="),
        ("[a]\nforcing = 'warm.csv'", "cannot name another"),
        ("[a]\nstocking = 5", "values by name"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(atnx.InputError, match=f"plans.toml.*{message}"):
        atnx.read_scenarios(File("plans.toml", text.encode()))
