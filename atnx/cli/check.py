"""Show how a model's files are read, list every problem, and mend those with an obvious fix."""

from argparse import ArgumentParser, Namespace

import pandas as pd

from atnx._common.errors import InputError
from atnx._common.results import four_digits
from atnx.cli._model import add_model_arguments, model_options
from atnx.io.checking import Report, check
from atnx.io.models import list_webs

_BUDGET = {
    "trophic_level": "level",
    "biomass": "biomass",
    "production_rate": "P/B",
    "consumption_rate": "Q/B",
    "ecotrophic_efficiency": "EE",
    "intake_ratio": "intake/max",
}
_MOST_ROWS = 100


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_model_arguments(parser)
    parser.add_argument("--list-webs", action="store_true", help="only name the webs in MODEL")
    parser.add_argument(
        "--fix", metavar="OUT", help="save a mended copy: a folder or an .xlsx file"
    )
    parser.add_argument("--overwrite", action="store_true", help="let --fix replace a model")


def _budget_text(budget: pd.DataFrame) -> str:
    table = budget[list(_BUDGET)].rename(columns=_BUDGET).dropna(axis=1, how="all")
    table["EE"] = table.EE.round(9) + 0.0  # without the rounding error of an EE of 0
    text = table.to_string(
        max_rows=_MOST_ROWS, na_rep="", float_format=four_digits, index_names=False
    )
    return f"Budget at the observed biomasses (rates are per year)\n{text}"


def _account(report: Report) -> str:
    """Return how the files were read, but for the doubts, which are among the warnings."""
    lines = [line for line in report.reading.lines() if line not in report.warnings]
    return "\n".join(["How it was read", *(f"  - {line}" for line in lines)])


def run(arguments: Namespace) -> int:
    """Print the report. The status is 2 if the model cannot be loaded and was not mended."""
    if arguments.list_webs:
        names = list_webs(arguments.model, **model_options(arguments))
        print("\n".join(names) or f"{arguments.model} holds a single web.")
        return 0
    report = check(arguments.model, balance=arguments.balance, **model_options(arguments))
    budget = [] if report.budget is None else [_budget_text(report.budget)]
    print(_account(report), *budget, report, sep="\n\n")
    fixed = report.fixed
    if arguments.fix:
        if fixed is None:
            raise InputError("Nothing was saved: some errors have no obvious fix.")
        fixed.save(arguments.fix, overwrite=arguments.overwrite)
        print(f"\nSaved {fixed!r} as {arguments.fix}")
        return 0
    if report.fixes and fixed is not None:
        print("\nAdd --fix OUT to save a copy with these fixes.")
    return 2 if report.errors else 0
