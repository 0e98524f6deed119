from io import BytesIO

import numpy as np
import pandas as pd
import pytest

from atnx import InputError
from atnx.io.series import read_groups, read_series

DATES = pd.DatetimeIndex(["1955-03-04", "1955-03-18", "1956-11-02"])


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%Y%m%d",
        "%d %B %Y",
        "%b %d, %Y",
        "%d-%b-%y",
        "%Y/%m/%d %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%Y-%m-%dT%H:%M:%SZ",
    ],
)
def test_date_spellings(spelling):
    text = pd.DataFrame({"Date": DATES.strftime(spelling), "cod": [1, 2, 3]}).to_csv(index=False)
    assert list(read_series(text.encode()).index) == list(DATES)


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Year,Month,cod\n1990,Feb,1\n1990,March,2", pd.Timestamp("1990-02-01")),
        ("year,quarter,cod\n1990,Q2,1\n1990,Q3,2", pd.Timestamp("1990-04-01")),
        ("year,month,day,cod\n1990,2,3,1\n1990,2,4,2", pd.Timestamp("1990-02-03")),
        ("month,cod\n1990-02,1\n1990-03,2", pd.Timestamp("1990-02-01")),
        ("date,time,cod\n1990-02-03,18:30,2\n1990-02-03,6:15,1", pd.Timestamp("1990-02-03 06:15")),
        ("date,cod\n36526,1\n36527,2", pd.Timestamp("2000-01-01")),
        ("date,cod\n730486,1\n730487,2", pd.Timestamp("2000-01-01")),
        ("year,week,cod\n1990,7,1\n1990,8,2", (1990, 7)),
        ("moon,cod\n3,1\n5,2", 3),
    ],
)
def test_time_columns(text, first):
    table = read_series(text.encode())
    assert (table.index[0], table.to_dict("list")) == (first, {"cod": [1, 2]})


def test_ambiguous_order_is_refused_until_stated():
    text = b"date,cod\n01/02/1990,1\n01/03/1990,2\n"
    with pytest.raises(InputError, match=r"01 February 1990 or 02 January 1990.*--date-order"):
        read_series(text)
    assert list(read_series(text, date_order="dmy").index.month) == [2, 3]
    assert list(read_series(text, date_order="mdy").index.day) == [2, 3]


def test_long_table():
    text = b"year,species,kg\n2001,Cod,3\n2000,cod ,1\n2000,Eel,2\n2002,Eel,\n2002,Cod,4\n"
    np.testing.assert_array_equal(read_series(text), [[1, 2], [3, 0], [4, np.nan]])
    assert read_series(text, absent="missing").Eel.count() == 1
    assert read_series(text + b"2002,Cod,6\n", duplicates="sum").Cod[2002] == 10


def test_workbook_as_bytes():
    buffer = BytesIO()
    pd.DataFrame({"when": DATES, "cod": [1.5, 2, 3]}).to_excel(buffer, index=False)
    assert read_series(buffer.getvalue()).cod.to_dict() == dict(
        zip(DATES, [1.5, 2, 3], strict=True)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,cod\n2000,1\n2001,2\n2000,3", "Duplicate time 2000, in rows 2 and 4"),
        ("year,species,kg\n2000,cod,1\n2000,cod,2", "Duplicate time 2000 for 'cod'"),
        ("year,species,a,b\n2000,cod,1,1\n2000,eel,2,2", "which column holds the amounts"),
        ("year,cod\n2000,1\n2001,2\n2002,<5", "Row 4, column 'cod' has '<5'"),
        ("date,cod\n13/01/1990,1\n01/13/1990,2", "Row 3.*another order"),
        ("year,month,cod\n2000,13,1", "not a month"),
        ("year,month,day,cod\n2001,2,29,1", "no such day"),
        ("year,cod\n2000,1\n,2", "Row 3, column 'year' is blank"),
        ("cod,eel\n5.5,1\n3.5,2", "looks like a time"),
    ],
)
def test_bad_tables_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read_series(text.encode())


def test_groups():
    found = read_groups(b"group,species,alternative\nHP,tuna,\nhp,bonito,mp\nMP,garfish,\n,eel,\n")
    assert found == ({"tuna": "HP", "bonito": "HP", "garfish": "MP"}, {"bonito": "MP"})
    with pytest.raises(InputError, match="two groups"):
        read_groups(b"species,group\ntuna,HP\nTuna,MP\n")
