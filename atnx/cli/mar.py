"""Estimate a community's stability and its trends from a table of catches or counts."""

import argparse
from typing import Any

from atnx._common.errors import InputError
from atnx.cli._output import add_output_arguments, command_folder
from atnx.cli._series import add_series_arguments

_FOLDER = "mar-results"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options. One that is not given keeps the default of `atnx.mar`."""
    parser.add_argument("file", metavar="FILE", help="a CSV or Excel table, long or wide")
    add_output_arguments(parser, _FOLDER)
    add_series_arguments(parser)

    def group(title: str) -> argparse._ArgumentGroup:
        return parser.add_argument_group(title, argument_default=argparse.SUPPRESS)

    add = group("fitting").add_argument
    add("--intercept", action=argparse.BooleanOptionalAction, help="default: unless detrended")
    add("--covariate-lag", type=int, choices=[0, 1], help="covariates act from t or t-1 (0)")
    add("--free", metavar="FILE", help="a named table of 1 (estimated) and 0 (fixed at zero)")
    add("--search", action="store_true", help="keep the cells that give the lowest AIC")
    add("--criterion", type=str.lower, choices=["aic", "aicc", "bic"], help="search by this")
    add("--draws", type=int, metavar="N", help="bootstrap draws, or 0 for none (500)")
    add("--seed", type=int, help="of the bootstrap (0)")
    add("--level", type=float, help="of the intervals (0.95)")
    add("--intervals", choices=["corrected", "percentile"], help="default: corrected for bias")

    add = group("counting error").add_argument
    add("--observation-error", action="store_true", help="model it, in a state-space fit")
    add(
        "--observation-variance",
        nargs="+",
        metavar="[NAME=]V",
        help="its variance in the fitted units, where known: for all columns, or by name",
    )
    add(
        "--shared-state",
        nargs="*",
        metavar="COLUMN=STATE",
        help="all sites see one community; with no sites, all columns or these see one population",
    )
    add("--no-offsets", dest="offsets", action="store_false", help="and all on the same scale")
    add("--equal", nargs="+", choices=["diagonal", "off-diagonal"], help="cells with one value")
    add("--starts", type=int, metavar="N", help="of the search for the best fit (4 to 16)")

    add = group("looking ahead").add_argument
    add("--forecast", type=int, metavar="STEPS", help="forecast so many steps, with intervals")
    add("--pulse", metavar="NAME", help="follow one disturbance of this species or covariate")
    add("--press", metavar="NAME", help="follow a lasting push on it")
    add("--size", type=float, help="of either, in the fitted units: -0.69 halves a count (1)")

    add = group("trends").add_argument
    add(
        "--windows",
        nargs="+",
        type=int,
        metavar="YEARS",
        help="widths of window (1 5 10, as the data allow)",
    )
    add("--min-pairs", type=int, metavar="N", help="in a window (5 for each coefficient)")
    add("--method", type=str.lower, choices=["reml", "ml"], help="of the trends (reml)")
    add("--drivers", metavar="FILE", help="a table by year of candidate drivers of stability")


def analysis_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the arguments of `atnx.mar.analyse_file` that the command line gave."""
    own = ("file", "out", "overwrite", "quiet", "handler")
    options = {name: value for name, value in vars(arguments).items() if name not in own}
    if "criterion" in options:
        options["search"] = options.pop("criterion")
    if "size" in options and not options.keys() & {"pulse", "press"}:
        raise InputError("--size is that of a --pulse or a --press. Give one of those too.")
    if words := options.get("observation_variance"):
        single = len(words) == 1 and "=" not in words[0]
        try:
            options["observation_variance"] = (
                float(words[0])
                if single
                else {
                    name: float(v) for name, v in _by_name("--observation-variance", words).items()
                }
            )
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"--observation-variance takes numbers such as 0.04, not {' '.join(words)!r}."
            ) from error
    if "shared_state" in options:
        options["shared_state"] = _by_name("--shared-state", options["shared_state"]) or True
    return options


def _by_name(flag: str, words: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, _, value in (word.rpartition("=") for word in words):
        if not (name and value) or name in found:
            raise InputError(
                f"{flag} takes NAME=VALUE, once for each name, not {' '.join(words)!r}."
            )
        found[name] = value
    return found


def run(arguments: argparse.Namespace) -> int:
    """Analyse the file, write the report and print its summary."""
    from atnx.mar import analyse_file
    from atnx.plots.mar import REPORT_FILES, report_files

    options = analysis_options(arguments)
    with command_folder(arguments, _FOLDER, REPORT_FILES) as output:
        analysis = analyse_file(arguments.file, progress=not arguments.quiet, **options)
        for name, content in report_files(analysis).items():
            output.add(name, content)
    if not arguments.quiet:
        written = f"Wrote {len(output.names)} tables, figures and notes to {output.folder}"
        print(f"{analysis.summary()}\n\n{written}")
    return 0
