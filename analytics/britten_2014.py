"""Britten et al. (2014), Ecology Letters 17: 1518: stability of a fish community as predators fall.

The paper's trap records are not public. With no FILE, this runs the paper's recipe on a SIMULATED
trap series with a known B, once with B changing and once with B constant. With a FILE of hauls,
it runs the recipe on that, and takes every option of `atnx mar`.
"""

import argparse
import sys
from typing import Any

import pandas as pd

from atnx import mar
from atnx.cli import guarded
from atnx.cli import mar as command
from atnx.io.output import output_folder
from atnx.mar.windows import INDICES
from atnx.measures import trend
from atnx.plots.mar import save_report

RECIPE: dict[str, Any] = {"interval": "12h", "hauls": True, "season": "year", "detrend": True}
#: The paper's Results, for the real trap.
PUBLISHED = {
    "resilience": "falls, p < 0.001",
    "reactivity": "rises, p < 0.001",
    "resistance": "falls, p < 0.001",
}


def simulated(changing: bool, seed: int, **options: Any) -> tuple[mar.Analysis, pd.DataFrame]:
    """Analyse a simulated trap, and return the true course of each index and coefficient too."""
    trap = mar.simulate_trap(changing=changing, seed=seed)
    series = mar.prepare(trap.catches, groups=trap.groups, **RECIPE)
    analysis = mar.analyse(
        series, drivers=trap.drivers, alternatives=trap.alternatives, seed=seed, **options
    )
    names = [f"{of} on {on}" for on in series.values for of in series.values]
    cells = pd.DataFrame(trap.B.reshape(len(trap.B), -1), trap.indices.index, names)
    return analysis, trap.indices[list(INDICES)].join(cells)


def compare(analysis: mar.Analysis, truth: pd.DataFrame | None) -> pd.DataFrame:
    """Set the trends of the one-year windows, by both methods, beside the truth or the paper."""
    assert analysis.windows is not None
    reml, ml = (
        mar.window_trends(analysis.windows, method).query("window == 1").set_index("quantity")
        for method in ("reml", "ml")
    )
    table = reml[["slope", "slope_se"]].assign(p_reml=reml.p, p_ml=ml.p)
    if truth is None:
        return table.reindex(list(INDICES)).assign(paper=pd.Series(PUBLISHED))
    # A true index is not quite linear in time, so its slope is that of the best straight line.
    years = truth.index.to_numpy() - truth.index.to_numpy().mean()
    slopes = (truth - truth.iloc[0]).mul(years, axis=0).sum() / (years @ years)
    return table.reindex(truth.columns).assign(true_slope=slopes)


def detection_rates(replicates: int) -> pd.DataFrame:
    """Return the share of simulated traps in which each index has a trend at the 5% level."""
    rows = []
    for changing in (True, False):
        for seed in range(replicates):
            trap = mar.simulate_trap(changing=changing, seed=seed)
            series = mar.prepare(trap.catches, groups=trap.groups, **RECIPE)
            found = mar.sliding_windows(series, [1], draws=0, intercept=False).indices
            for name in INDICES:
                course = found[found["index"] == name]
                for method in ("reml", "ml"):
                    significant = trend(course.year, course.estimate, method).p < 0.05
                    rows.append(("changing" if changing else "constant", method, name, significant))
    table = pd.DataFrame(rows, columns=["B", "method", "index", "found"])
    return table.pivot_table("found", ["B", "method"], "index")


def main(argv: list[str] | None = None) -> int:
    """Run the recipe, write the figures and print the comparison."""
    parser = argparse.ArgumentParser(description=__doc__)
    command.add_arguments(parser, file_optional=True)
    parser.add_argument(
        "--replicates", type=int, metavar="N", help="only count trends in N simulated traps"
    )
    options = vars(parser.parse_args(argv))
    file, out, overwrite, replicates = map(options.pop, ("file", "out", "overwrite", "replicates"))
    if replicates:
        print(f"Share of {replicates} SIMULATED traps with p < 0.05\n{detection_rates(replicates)}")
        return 0
    if not file and (unused := options.keys() - {"draws", "seed", "windows", "method", "level"}):
        parser.error(f"--{unused.pop().replace('_', '-')} needs a FILE")
    reports = ["summary.txt", "changing/summary.txt"]
    folder = output_folder(out, "britten-2014", reports, overwrite)
    number = "{:.2g}".format
    if file:
        analysis = mar.analyse_file(file, **RECIPE | options)
        save_report(analysis, folder, overwrite=overwrite)
        print(analysis, compare(analysis, None).to_string(float_format=number), sep="\n\n")
    else:
        seed = options.pop("seed", 0)
        for case in ("changing", "constant"):
            analysis, truth = simulated(case == "changing", seed, **options)
            label = f"SIMULATED trap with {case} B (not the paper's data)"
            save_report(analysis, folder / case, overwrite=overwrite, label=label)
            table = compare(analysis, truth).to_string(float_format=number)
            print(
                f"===== {label} =====", analysis, f"Trends against the truth\n{table}\n", sep="\n\n"
            )
        print(
            "The paper, on the real trap:",
            *(f"{name} {text}" for name, text in PUBLISHED.items()),
            sep="\n  ",
        )
    print(f"\nWrote the tables and figures to {folder}")
    return 0


if __name__ == "__main__":
    sys.exit(guarded(main, "britten_2014"))
