"""The options for reading a table of catches or counts, and for preparing it."""

import argparse


def _group(parser: argparse.ArgumentParser, title: str) -> argparse._ArgumentGroup:
    return parser.add_argument_group(title, argument_default=argparse.SUPPRESS)


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the keywords of `read_series`. One that is not given keeps its default."""
    add = _group(parser, "reading").add_argument
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", help="such as cp1252, if the file leaves it in doubt")
    add("--separator", help="between cells, likewise")
    add("--decimal", choices=[".", ","], metavar="MARK", help="a point or a comma, likewise")
    add("--time", nargs="+", metavar="COLUMN", help="a date or count, or year and month [and day]")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 03/04/1990")
    add("--species", metavar="COLUMN", help="the names in a long table")
    add("--value", metavar="COLUMN", help="the amounts in a long table")
    add("--absent", choices=["zero", "missing"], help="a species with no row (default: zero)")
    add("--duplicates", choices=["sum", "mean"], help="combine rows that have the same time")
    add(
        "--where",
        action="append",
        metavar="FILTER",
        help='keep rows such as lake=Upper, gear!=seine or "year>=1990"; may be repeated',
    )
    add("--site", nargs="+", metavar="COLUMN", help="the sites, or none (default: by heading)")
    add("--sites", choices=["replicates", "sum", "mean"], help="what to do with several sites")
    add("--missing", action="extend", nargs="+", metavar="CODE", help="more codes for no value")
    add("--blank", choices=["zero", "missing"], help="an empty cell (default: missing)")
    add("--dash", choices=["zero", "missing"], help="a dash (default: as the table shows)")
    add("--below-limit", choices=["half", "zero", "limit", "missing"], help="a value such as <2")


def add_series_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the keywords of `read_series` and `prepare`."""
    add_reading_arguments(parser)
    add = _group(parser, "preparing").add_argument
    add("--columns", nargs="+", metavar="NAME", help="species or groups to fit (default: all)")
    add("--commonest", type=int, metavar="N", help="fit only the N that are found most often")
    add("--groups", metavar="FILE", help="a table of species, group and any alternative group")
    add("--covariates", nargs="+", metavar="COLUMN", help="outside influences, such as temperature")
    add("--interval", help="12h, day, week, month, year, ... (default: that of the data)")
    add("--hauls", action="store_true", help="sum hauls, and spread them back over empty intervals")
    add("--longest-spread", type=int, metavar="N", help="more empty intervals are a gap (30)")
    add("--season", metavar="COLUMN", help="what no pair may span: year, none, or a column")
    add("--first-month", type=int, metavar="N", help="the month in which a year starts (1)")
    add("--year-length", type=float, metavar="N", help="units in a year, where time is a count")
    add("--no-log", dest="log", action="store_false", help="the values are already transformed")
    add("--offset", type=float, help="added before the log (default: to suit the unit)")
    add("--zeros-missing", action="store_true", help="a zero means not measured")
    add("--log-covariates", action="store_true", help="take the log of the covariates")
    add("--deseason", action="store_true", help="subtract the mean of each time of year")
    add(
        "--detrend",
        action=argparse.BooleanOptionalAction,
        help="subtract each season's line (default: if seasons have 100 points)",
    )
    add("--zscore", action="store_true", help="scale to mean 0 and standard deviation 1")
