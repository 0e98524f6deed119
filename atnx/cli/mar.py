"""Estimate a community's stability and its trends from a table of catches or counts."""

import argparse


def add_arguments(parser: argparse.ArgumentParser, *, file_optional: bool = False) -> None:
    """Declare the options. One that is not given keeps the default of `atnx.mar`."""
    parser.add_argument(
        "file",
        nargs="?" if file_optional else None,
        metavar="FILE",
        help="a CSV or Excel table, long or wide",
    )
    parser.add_argument("--out", metavar="DIR", help="folder for the results (default: a new one)")
    parser.add_argument("--overwrite", action="store_true", help="replace results that exist")

    def group(title: str) -> argparse._ArgumentGroup:
        return parser.add_argument_group(title, argument_default=argparse.SUPPRESS)

    add = group("reading").add_argument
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

    add = group("preparing").add_argument
    add("--columns", nargs="+", metavar="NAME", help="species or groups to fit (default: all)")
    add("--groups", metavar="FILE", help="a table of species, group and any alternative group")
    add("--covariates", nargs="+", metavar="COLUMN", help="outside influences, such as temperature")
    add("--interval", help="12h, day, week, month, year, ... (default: that of the data)")
    add("--hauls", action="store_true", help="sum hauls, and spread them back over empty intervals")
    add("--longest-spread", type=int, metavar="N", help="more empty intervals are a gap (30)")
    add("--season", metavar="COLUMN", help="what no pair may span: year, none, or a column")
    add("--first-month", type=int, metavar="N", help="the month in which a year starts (1)")
    add("--year-length", type=float, metavar="N", help="units in a year, where time is a count")
    add("--no-log", dest="log", action="store_false", help="the values are already transformed")
    add("--offset", type=float, help="added before the log (0.1)")
    add("--zeros-missing", action="store_true", help="a zero means not measured")
    add("--log-covariates", action="store_true", help="take the log of the covariates")
    add("--deseason", action="store_true", help="subtract the mean of each time of year")
    add(
        "--detrend",
        action=argparse.BooleanOptionalAction,
        help="subtract each season's line (default: if seasons have 100 points)",
    )
    add("--zscore", action="store_true", help="scale to mean 0 and standard deviation 1")

    add = group("fitting").add_argument
    add("--intercept", action=argparse.BooleanOptionalAction, help="default: unless detrended")
    add("--covariate-lag", type=int, choices=[0, 1], help="covariates act from t or t-1 (0)")
    add("--free", metavar="FILE", help="a named table of 1 (estimated) and 0 (fixed at zero)")
    add("--search", action="store_true", help="keep the cells that give the lowest AIC")
    add("--draws", type=int, metavar="N", help="bootstrap draws, or 0 for none (500)")
    add("--seed", type=int, help="of the bootstrap (0)")
    add("--level", type=float, help="of the intervals (0.95)")
    add("--intervals", choices=["corrected", "percentile"], help="default: corrected for bias")

    add = group("trends").add_argument
    add("--windows", nargs="+", type=int, metavar="YEARS", help="widths of window (1 5 10)")
    add("--min-pairs", type=int, metavar="N", help="in a window (5 for each coefficient)")
    add("--method", type=str.lower, choices=["reml", "ml"], help="of the trends (reml)")
    add("--drivers", metavar="FILE", help="a table by year of candidate drivers of stability")


def run(arguments: argparse.Namespace) -> int:
    """Analyse the file, write the report and print its summary."""
    from atnx._common.writing import output_folder
    from atnx.mar import analyse_file
    from atnx.plots.mar import report_files

    own = ("file", "out", "overwrite", "handler")
    options = {name: value for name, value in vars(arguments).items() if name not in own}
    with output_folder(
        arguments.out, "mar-results", ["summary.txt"], arguments.overwrite
    ) as output:
        analysis = analyse_file(arguments.file, **options)
        for name, content in report_files(analysis).items():
            output.add(name, content)
    written = f"Wrote {len(output.names)} tables, figures and notes to {output.folder}"
    print(f"{analysis.summary()}\n\n{written}")
    return 0
