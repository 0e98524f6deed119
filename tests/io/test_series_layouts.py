"""One small series, written in the many ways that people write it."""

import re
import shlex
import warnings
from contextlib import suppress
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from atnx import AtnxWarning, InputError
from atnx.io.series import column_roles, read_series, series_table, species_columns

CLEAN = {"Cod": {1998: 1.5, 1999: 20, 2000: 3}, "Eel": {1998: 0, 1999: 5, 2000: 6}}
WIDE = "year,Cod,Eel|1998,1.5,0|1999,20,5|2000,3,6"
LONG = "1998,Cod,1.5|1999,Cod,20|1999,Eel,5|2000,Cod,3|2000,Eel,6"
LAKES = "year,lake,Cod|1998,A,1|1998,B,3|1999,A,2|1999,B,6|2000,A,4"


def read(text, **options):
    return read_series(text.replace("|", "\n").encode(), **options)


def said(table):
    return " ".join(table.attrs["notes"])


LAYOUTS = [
    WIDE,
    f"year,species,count|{LONG}",
    f"YEAR4,spname,total_caught|{LONG}",
    f"Survey year,Art,Anzahl|{LONG}",
    f"yr,who,n|{LONG}|2000,Total,9",
    "year,unit,VARIABLE_NAME,VALUE|1998,t,Cod,1.5|1999,t,Cod,20|1999,t,Eel,5|2000,t,Cod,3|2000,t,Eel,6",
    "Species,1998,1999,2000|Cod,1.5,20,3|Eel,0,5,6",
    ",X2000,X1999,X1998,Mean|Cod,3,20,1.5,8.2|Eel,6,5,0,3.7",
    "Landings|Taxon;1998/99;1999/00;2000/01|Cod;1,5*;20;3|Eel;0;5;6|Total;1,5;25;9|* estimated",
    "Country,Species,[1998],S,[1999],S,[2000],S|A,Cod,1.5,,20,E,3,|A,Eel,0,N,5,,6,",
    "Land,Commodity,1998,1999,2000|A,Cod,1.5 F,20,3|A,Eel,-,5,6|A,Ide,...,...,...|Totals,,2,25,9",
    "Species,Year,,|,1998,1999,2000|Cod,１.５,20,3|Eel,0,5,6",
    "Season,Cod,Eel|1998-99,1.5,0|1999-00,20,5|2000-01,3,6",
    "Winter,Cod,Eel|98/99,1.5,0|99/00,20,5|00/01,3,6",
    "year,Cod,Eel|1998–1999,1.5,0|1999–2000,20,5|2000–2001,3,6",
    "year,Cod,Eel|1998,1.5 (p),0 0|1999*,~20,5†|2000 (prelim.),3e,6",
    "year,Cod,Eel|1998,1.5 kg,0|1999,20 kg,5|2000,3 kg,6",
    "Year,Cod,Eel|,kg/ha,ind m-3|1998,1.5,0|1999,20,5|2000,3,6|Mean,8.2,3.7|Source: a survey, 2004",
    "year,Cod,Eel|1998,1.5,0|year,Cod,Eel|1999,20,5|2000,3,6|,24.5,11",
    f"# Catches, in t, by year|{WIDE}",
    "year,month,Cod,Eel|1998,NA,1.5,0|1999,NA,20,5|2000,NA,3,6",
    "year,Cod,Eel,Fishing days,Page|1998,1.5,0,9,1|1999,20,5,8,1|2000,3,6,7,1-2",
    "year,area,Cod,Eel|1998,N,1.5,0|1998,All areas,2,0|1999,N,20,5|2000,N,3,6",
]


@pytest.mark.parametrize("text", LAYOUTS)
def test_every_layout_gives_the_same_series(text):
    table = read(text)
    assert table[species_columns(table)].to_dict() == CLEAN
    again = series_table(table)
    pd.testing.assert_frame_equal(again, table)
    assert again.attrs == table.attrs


def test_dataframes_keep_their_labels():
    clean = pd.DataFrame(CLEAN)
    long = clean.stack().rename_axis(["year", "species"]).to_frame("kg")
    for table in (clean[::-1], clean.T, long, long.swaplevel()):
        assert series_table(table).to_dict() == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "Species,Year,Jan,Feb,Mar,Total|Cod,2001,1,2,3,6",
        "taxon,Jan 2001,Feb 2001,Mar 2001|Cod,1,2,3",
        "taxon,2001-01,2001-02,2001-03|Cod,1,2,3",
        "tag,Cod,Y,M|a,1,2001,1|b,2,2001,2|c,3,2001,3",
        "date,Cod|1 janvier 2001,1|1. Februar 2001,2|1 März 2001,3",
    ],
)
def test_months(text):
    months = pd.date_range("2001-01", periods=3, freq="MS")
    assert read(text).Cod.to_dict() == dict(zip(months, [1, 2, 3], strict=True))


def test_day_numbers_follow_the_workbook():
    book, content = openpyxl.Workbook(), BytesIO()
    book.epoch = CALENDAR_MAC_1904
    for row in (["date", "Cod"], [35444, 1], [35445, 2]):
        book.active.append(row)
    book.save(content)
    assert read_series(content.getvalue()).index[0] == pd.Timestamp("1904") + pd.Timedelta("35444D")


@pytest.mark.parametrize(
    ("role", "headings"),
    [
        (
            "environment",
            "surf.t|Water temp (°C)|pH|DO (mg/L)|Snow cover|NAO|Secchi|Total P|Chill °C",
        ),
        ("sampling", "PermitsIssued|Effort (h)|No. of nets|Latitude|Sample volume|net nights"),
        ("total", "Total|TOTAL CATCH (t)|All species|Sum"),
        ("size", "mean_weight|Avg length (cm)"),
        ("spread", "Cod SE|cod_cv|SD"),
        (
            "species",
            "Snow crab|Rockfish, Flag|Rana temporaria|Total zooplankton|Catch per 100 hooks",
        ),
        ("species", "Mayfly|Lake trout|River|Count|Fish biomass|Rainbow smelt|Age 0|M"),
    ],
)
def test_roles_by_heading(role, headings):
    for heading in headings.split("|"):
        table = pd.DataFrame({"year": [1, 2, 3], "Cod": [1.5, 2, 9], heading: [4, 7, 5]})
        assert column_roles(series_table(table))[heading] == role, heading


def test_species_codes_are_not_the_environment():
    table = pd.DataFrame(np.arange(8.0).reshape(2, 4) + 0.5, columns=["DM", "DO", "PH", "PP"])
    assert species_columns(table) == list(table)


@given(st.integers(0, 10**6))
@settings(max_examples=8)
def test_a_sum_is_known_whatever_it_is_called(seed):
    parts = np.random.default_rng(seed).lognormal(4, 1, (20, 4)).round()
    table = pd.DataFrame(parts, columns=["Roach", "Bream", "Perch", "Pike"])
    assert species_columns(table) == list(table)
    table.insert(2, "Cyprinids", table.Roach + table.Bream)
    table["Everything"] = parts.sum(axis=1)
    assert species_columns(table) == ["Roach", "Bream", "Perch", "Pike"]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ("-999|4|-9999", {}, [np.nan, 4, np.nan]),
        ("n.d.|4|...", {}, [np.nan, 4, np.nan]),
        ("-|4|0", {}, [np.nan, 4, 0]),
        ("-|4|...", {}, [0, 4, np.nan]),
        ("-|4|5", {"dash": "zero"}, [0, 4, 5]),
        ("|4|NA", {"blank": "zero"}, [0, 4, np.nan]),
        ("<2|4|< 1", {"below_limit": "half"}, [1, 4, 0.5]),
        ("lost|4|-1", {"missing": ["Lost", -1]}, [np.nan, 4, np.nan]),
    ],
)
def test_cells(cells, options, values):
    rows = "|".join(f"{year},{cell}" for year, cell in enumerate(cells.split("|"), 1990))
    np.testing.assert_array_equal(read(f"year,Cod|{rows}", **options).Cod, values)


def test_a_high_code_is_doubted_but_kept():
    table = pd.DataFrame({"year": range(9), "Cod": [3, 9999, 5, 8, 9999, 1, 4, 2, 7]})
    with pytest.warns(AtnxWarning, match="--missing 9999"):
        assert series_table(table).Cod.max() == 9999
    assert series_table(table, missing=9999).Cod.max() == 8


def test_assumed_zeros_are_counted():
    assert "Of 6 possible rows, took 1 absent as zero (Eel 1)" in said(read(f"year,sp,kg|{LONG}"))


def test_a_time_with_no_value_gets_no_zeros():
    assert read(f"year,species,kg|{LONG}|2001,Cod,NA").loc[2001].isna().all()


def test_hauls_that_lack_a_species_count_in_its_mean():
    text = "year,haul,species,n|1,1,cod,4|1,2,cod,2|1,2,eel,6|2,1,eel,2|2,2,,0"
    assert read(text, duplicates="mean").to_dict("list") == {"cod": [3, 0], "eel": [3, 1]}


def test_covariates_of_a_long_table():
    text = "year,species,kg,temp|1,cod,4,7.5|1,eel,2,7.5|2,cod,6,-999"
    np.testing.assert_array_equal(read(text, covariates="Temp").temp, [7.5, np.nan])


def test_sites():
    assert read(LAKES, where="lake=b").Cod.to_dict() == {1998: 3, 1999: 6}
    np.testing.assert_array_equal(read(LAKES, sites="sum").Cod, [4, 8, np.nan])
    np.testing.assert_array_equal(read(LAKES, sites="mean").Cod, [2, 4, np.nan])
    both = read(LAKES, sites="replicates")
    assert both[both.attrs["site"]].tolist() == list("AAABB")
    assert both.Cod.tolist() == [1, 2, 4, 3, 6]
    with pytest.warns(AtnxWarning, match="jumps as sites come and go"):
        assert read(LAKES, duplicates="sum").Cod.tolist() == [4, 8, 4]


def test_sites_in_rotation_under_any_heading():
    amounts = np.random.default_rng(0).lognormal(size=60)
    table = pd.DataFrame({"step": range(60), "who": ["N", "S"] * 30, "Cod": amounts})
    series_table(table)
    with pytest.warns(AtnxWarning, match="--site who --sites replicates"):
        series_table(table.assign(Cod=amounts * np.tile([1, 20], 30)))


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("year>=2000", [3, 4]),
        (["gear=net", "gear = Seine", "month!=6"], [1, 4]),
        (["depth>2", "date<2000-06-02"], [2, 3]),
        ({"depth": [1, 9]}, [1, 4]),
        ("gear!=", [1, 2, 4]),
    ],
)
def test_filters(where, kept):
    text = (
        "date,gear,Depth (m),Cod|1999-01-01,net,1,1|1999-06-01,net,3,2|2000-06-01,,5,3|"
        "2001-01-01,seine,9,4"
    )
    assert read(text, where=where).Cod.tolist() == kept


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LAKES, {"where": "lake=C"}, "No row has 'C' in column 'lake'"),
        (LAKES, {"where": "lake"}, "Cannot read the filter"),
        (LAKES, {"where": "year>2000"}, "No row has year > 2000"),
        (LAKES, {"sites": "pool"}, "sites cannot be 'pool'"),
        (WIDE, {"sites": "sum"}, "No column seems to name several sites"),
        ("year,Cod|1,12 kg|2,5 t", {}, "mixes the units kg, t"),
        ("year,Cod|1,2k|2,5|3,6", {}, "Row 2, column 'Cod' has '2k'"),
        ("year,Cod|1,-|2,5", {}, "--dash zero"),
        ("year,sp,unit,value|1,cod,kg,4|1,cod,n,2", {"duplicates": "sum"}, "several units"),
        ("date,Cod|1 Feb 2020,1|1 Marsh 2020,2", {}, "Row 3.*not a date"),
        ("year,Cod|1990,1|Upper lake,|1991,2", {}, "Row 3, column 'year'"),
        ("year,species,number,weight|1,cod,1,2|1,eel,3,4", {}, "--value number or --value weight"),
    ],
)
def test_doubts_are_refused(text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (LAKES, ["--where lake=A", "--sites replicates", "--species lake"]),
        ("year,Cod|1,2|1,2", ["--duplicates mean"]),
        ("year,tow,Cod|1,1,2|1,2,3", ["--duplicates mean"]),
        ("year,station,Cod|1,a,2|1,b,3|2,c,4", ["--duplicates mean"]),
        ("year,sp,sex,n|1,a,F,2|1,a,M,3|1,b,F,1", ["--duplicates sum", "--where sex=F"]),
        (
            "year,gear,Cod,Eel|1,gill net,2,1|1,seine,3,1|2,gill net,4,1|3,gill net,1,1",
            ['--where "gear=gill net"', "--site gear --sites replicates"],
        ),
    ],
)
def test_only_sound_advice_is_given_and_it_works(text, advice):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert re.findall(r"\((--[^()]*)\)", str(refusal.value)) == advice
    for words in map(shlex.split, advice):
        assert len(read(text, **{a[2:]: b for a, b in zip(words[::2], words[1::2], strict=True)}))


CELLS = ["", "-", "NA", "...", "<1", "1e999", "-999", "Total", "1990", "1999/00", "site", "year"]
CELLS += ["species", "1,5", "3*", "2001-02-03", "0", "M", "date", "month", "haul", "x", "Jan", "²"]


def damaged(seed):
    """Return one of the layouts with some cells changed, and options for it."""
    random = np.random.default_rng(seed)
    rows = [row.split(",") for row in random.choice([*LAYOUTS, LAKES, LAKES]).split("|")]
    for _ in range(random.integers(1, 5)):
        row = rows[random.integers(len(rows))]
        row[random.integers(len(row))] = random.choice(CELLS)
    options = {"sites": "replicates", "duplicates": "mean", "where": "year>1998", "blank": "zero"}
    chosen = {name: value for name, value in options.items() if random.random() < 0.2}
    return "|".join(map(",".join, rows)), chosen


@given(st.integers(0, 2**32))
@settings(max_examples=60)
def test_a_damaged_series_is_read_or_refused(seed):
    text, options = damaged(seed)
    with warnings.catch_warnings(), suppress(InputError):
        warnings.simplefilter("ignore", AtnxWarning)
        assert not np.isinf(read(text, **options).select_dtypes("number")).any(axis=None)
