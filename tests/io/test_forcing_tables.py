import numpy as np
import pandas as pd
import pytest

import atnx

EXPECTED = pd.DataFrame(
    {"temperature": [19.5, 21.0], "stocking:Cisco0": [np.nan, 200.0]},
    pd.Index([1985, 1986], name="year"),
)


@pytest.mark.parametrize(
    "text",
    [
        "year,temperature,stocking:Cisco0,Notes\n1985,19.5,,\n1986,21,200,dry year\n",
        "Our lake\n\nYEAR;Temperature (°C);stocking:Cisco0\n1986;21;200\n1985;19,5;-999\n",
        '"","temperature","stocking.Cisco0"\n"1985",19.5,NA\n"1986",21,200\n',
        "date\twater_temp\tstocking_Cisco0\n1985-07-01\t19.5\t\n1986-07-01\t21\t200\n",
        "year,target,value\n1985,temperature,19.5\n1986,temperature,21\n1986,stocking:Cisco0,200\n",
        "Jahr;temperature;stocking:Cisco0\n1985/86;19,5;\n1986/87;21;200\nMean;20,25;200\n",
        "date,temperature,stocking:Cisco0\n1/7/1985,19.5,\n1/7/1986,21,200\n",
    ],
)
def test_tables_of_forcing_as_people_save_them(text, tmp_path):
    (path := tmp_path / "history.csv").write_text(text, encoding="utf-8")
    pd.testing.assert_frame_equal(atnx.read_forcing(path), EXPECTED)


def test_the_years_may_run_across(tmp_path):
    text = "variable,1985,1986,1987\ntemperature,19.5,21,\nstocking:Cisco0,-,200*,\n"
    (path := tmp_path / "history.csv").write_text(text, encoding="utf-8")
    pd.testing.assert_frame_equal(atnx.read_forcing(path), EXPECTED.reindex([1985, 1986, 1987]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("temperature,stocking\n20,1\n", "needs a column named year"),
        ("year,temperature\n1,20\n1,21\n", "Row 3: year 1 is there twice"),
        ("year,temperature\n1,20\n,21\n", "Row 3, column 'year' is blank"),
        ("year,temperature\n1,20\n2,warm\n3,21\n", "Row 3, column 'temperature' is 'warm'"),
        ("year,temperature\n1,293\n", "history.csv: temperature in year 1 must be"),
        ("year,temperature (°F)\n1,68\n", "history.csv: There is no target"),
    ],
)
def test_bad_tables_name_the_place(text, message, tmp_path):
    (path := tmp_path / "history.csv").write_text(text, encoding="utf-8")
    with pytest.raises(atnx.InputError, match=message):
        atnx.simulate(atnx.load("demo"), forcing=atnx.read_forcing(path))


@pytest.mark.parametrize(
    "text",
    [
        "Species,1990,1991,1992,Total\nPerch,5,-,7,12\nPike,1,2,3,6\nTotal,6,2,10,18\n",
        "Landings (t)\n\nYear,Perch,Pike,Total\n1990,5,1,6\n1991,-,2,2\n1992,7,3,10\n",
        "year,stock,landings\n1990,Perch,5\n1991,Perch,0\n1992,Perch,7\n"
        "1990,Pike,1\n1991,Pike,2\n1992,Pike,3\n",
    ],
)
def test_a_yearbook_of_catches_reads_as_a_plain_table(text, tmp_path):
    (path := tmp_path / "catch.csv").write_text(text, encoding="utf-8")
    expected = {"Perch": {1990: 5, 1991: 0, 1992: 7}, "Pike": {1990: 1, 1991: 2, 1992: 3}}
    assert atnx.read_catches(path).to_dict() == expected


@pytest.mark.parametrize("name", ["bering_sea_11", "gulf_of_alaska_17"])
def test_a_sea_is_fished_by_its_record_of_catches(shared, name, recwarn):
    folder = shared / "data/ecopath" / name
    fishing = atnx.fishing.from_catches(atnx.read_catches(folder / "catch.csv"))
    run = atnx.simulate(atnx.load(folder), fishing=fishing)
    record = pd.read_csv(folder / "catch.csv").set_index(["year", "group"]).catch
    caught = run.catch.to_series()[record.index] + run.shortfall.to_series()[record.index]
    np.testing.assert_allclose(caught, record, rtol=1e-5)
    assert run.year[0] == record.index.min()[0]
