import pandas as pd
import pytest

from atnx import InputError
from atnx.io.fishing import read_catches, read_effort, read_mortality
from atnx.io.sources import File


def test_a_period_of_the_oulujarvi_table(shared):
    path = shared / "data/lakes/oulujarvi_fishing_mortality.csv"
    expected = pd.read_csv(path).query("period == 2").set_index("guild").F_per_season
    assert read_mortality(path, "2").rates == pytest.approx(expected.to_dict())
    with pytest.raises(InputError, match="periods 1, 2"):
        read_mortality(path)


def test_effort_is_found_beside_other_columns():
    text = "Year;Boat;Effort\n1985;Aino;0,5\n1986;Eeva;0,25\n"
    assert read_effort(File("table.csv", text.encode())) == {1985: 0.5, 1986: 0.25}


@pytest.mark.parametrize(
    "text",
    [
        "year,Cod,Sprat\n1990,1,2\n1991,3,4",
        "Landings (t),,\nyear,Cod,Sprat\n1990,1,2\n1991,3,4",
        "When,Catch,\nyear,Cod,Sprat\n1990,1,2\n1991,3,4",
        "year,species,catch\n1990,Cod,1\n1990,Sprat,2\n1991,COD,3\n1991,sprat,4",
    ],
)
def test_catches_read_alike_in_any_layout(text):
    table = read_catches(File("table.csv", text.encode()))
    assert table.to_dict() == {"Cod": {1990: 1, 1991: 3}, "Sprat": {1990: 2, 1991: 4}}


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_mortality, "guild,F\na,1\na,2", "line 3: guild a is there twice"),
        (read_mortality, "guild,F\na,1\nb,-2", "line 3: F must be"),
        (read_mortality, "guild,F\na,1\nb,", "line 3: F is blank"),
        (read_mortality, "guild,rate\na,1", "needs one column named"),
        (read_effort, "year,effort\n1.5,1", "year in row 2 must be a whole number"),
        (read_effort, "year,effort\n1,1\n2,", "effort of year 2 must be"),
        (read_effort, "year,hours\n1,1", "needs a column named effort"),
    ],
)
def test_bad_tables_name_the_place(reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(File("table.csv", text.encode()))
