import datetime
from io import BytesIO

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import atnx
from atnx._common.spreadsheets import csv_bytes
from atnx.io import sources
from atnx.io.sources import File
from atnx.io.tables import read_table

CLEAN = "site,body_mass,n\nOulujärvi,0.125,1\n007,,1500\nµg,2.5e-07,3\n"
EXPECTED = {"site": ["Oulujärvi", "007", "µg"], "body_mass": [0.125, -1, 2.5e-7], "n": [1, 1500, 3]}


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(File("t.csv", content), **options)


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "split accents": CLEAN.replace("ä", "a\u0308"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1500", "1.500"),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "blank rows": "\n" + CLEAN.replace("\n", "\r\n,,\r\n\r\n"),
    "title": "Survey of 2024, by site\n\n" + CLEAN,
    "header spelling": CLEAN.replace("site,body_mass,n", " Site ,Body Mass,N"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "write.csv": '"",site,body_mass,n\n"1",Oulujärvi,0.125,1\n"2",007,NA,1500\n"3",µg,2.5e-7,3',
    "write.table": 'site "body_mass" n\n"1" Oulujärvi 0.125 1\n"2" 007 NA 1500\n"3" µg 2.5e-7 3',
    "workbook": workbook(
        data=[
            ["Survey"],
            [],
            list(EXPECTED),
            ["Oulujärvi", 0.125, 1],
            ["007", None, "1500"],
            ["µg", 2.5e-7, 3],
        ]
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_an_ordinary_file_reads_like_a_clean_one(form):
    table = read(SAVED[form], expect=EXPECTED, text=["site"])
    assert table.fillna(-1).to_dict("list") == EXPECTED


@pytest.mark.parametrize("title", ["Survey", "Survey,,", "Survey, 2024", "# by R", "A\nB,,\n"])
def test_a_title_is_skipped_without_knowing_the_columns(title):
    table = read(f"{title}\n{CLEAN}")
    assert list(table) == list(EXPECTED)
    assert table.index[0] == title.count("\n") + 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('a,b\nx,"1,500"\n', "row 2, column b: '1,500' may be 1500 or 1.5"),
        ("a;b\nx;1.500\n", "Give the decimal mark"),
        ("a,b\nx,1\ny,2,5\n", "row 3: column 3 has a value but no heading"),
        ("a,b,a\n1,2,3\n", "two columns named 'a'"),
        ('a,b\n"x,1\ny,2\nz,3\n', "quotation mark"),
        ("\n \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "old or a locked Excel"),
        (SAVED["workbook"][:900], "damaged"),
        (workbook(one=[["a"]], two=[["b"]]), "Name the sheet"),
        (workbook(one=[["a", "b"], [1, "=A2*2"]]), "cell B2: the formula has no stored value"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_doubtful_file_is_refused_with_its_cause(content, message):
    with pytest.raises(atnx.InputError, match=message):
        read(content)


def test_options_settle_the_doubt():
    assert read("a;b\nx;1.500\n", decimal=",").b.tolist() == [1500]
    polish = "a,b\nŁódź,1\n".encode("cp1250")
    with pytest.warns(atnx.AtnxWarning, match="Windows-1252"):
        read(polish)
    assert read(polish, encoding="cp1250").a.tolist() == ["Łódź"]
    dated = workbook(one=[["a"]], two=[["day", "n"], [datetime.date(2024, 3, 1), 2]])
    assert read(dated, sheet="Two").day.tolist() == ["2024-03-01"]


def test_a_file_over_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MAX_FILE_BYTES + 1)
    with pytest.raises(atnx.InputError, match="limit is 500 MB"):
        read_table(tmp_path / "huge.csv")


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=20))
def test_numbers_and_formula_like_text_come_back_exactly(numbers):
    table = pd.DataFrame({"=name": "=SUM(A1)", "x": numbers})
    assert csv_bytes(table).startswith(b"'=name,x\n'=SUM(A1),")
    assert read(csv_bytes(table)).to_dict("list") == table.to_dict("list")
