"""Find the gillnet that lands the most from a cycling lake without enlarging the cycle.

For Lake Constance, give 1_LakeConstance_orig.mat of Uusi-Heikkilä, Perälä & Kuparinen (2022).
"""

import argparse
import sys
from collections.abc import Sequence

import numpy as np
import pandas as pd

import atnx
from atnx.calibration import FishingFront
from atnx.cli import guarded
from atnx.stability import linearize

#: At that paper's effort. Its small mesh is the 20 cm one, and its large mesh the 30 cm one.
PAPER = {
    f"{size} cm at effort 0.75": atnx.Fishing(atnx.Gillnet(size, 1 + size / 10), 0.75)
    for size in range(18, 34, 2)
}
FILES = ["front.png", "front.nc", "meshes.csv", "long-run.csv"]
#: The long run is so many times the search's, and its last fifth is measured.
LONGER = 5
MESH_STEP = 2


def by_mesh(found: FishingFront) -> pd.DataFrame:
    """Return, for each class of mesh, the best that was tried and did not enlarge the cycle."""
    table = found.table
    steady = table[table["allowed"] & (table["web_cv"] <= table["web_cv"].iloc[0])]
    rows = steady["landings"].groupby(steady["size"] // MESH_STEP).idxmax()
    return table.loc[
        rows, ["size", "effort", "landings", "web_cv", "lowest_species", "lowest_share"]
    ]


def long_run(lake: atnx.Model, found: FishingFront, start: object) -> pd.DataFrame:
    """Follow the chosen fisheries for far longer, and judge the cycle in three ways.

    `web_cv` is the measure of the search. `swing` is the summed standard deviation of the guilds,
    which no change in their means can mask. A `modulus` below 1 says that a small cycle dies out.
    """
    chosen = {"most catch": found.best, "most catch, no larger cycle": found.steady}
    fisheries = {"unfished": None} | {
        name: found.scenario(row).fishing for name, row in chosen.items() if row is not None
    }
    fisheries |= PAPER
    years = LONGER * found.attrs["years"]
    batch = atnx.prepare(lake, years=years, start=start).run(fishing=list(fisheries.values()))
    living = ~np.isin(lake.guilds["kind"], ["detritus", "nutrient"])
    late = batch.mean_biomass[:, -years // LONGER :][..., living]
    swing = late.std(axis=1, ddof=1).sum(axis=1)
    columns = {
        "fishery": list(fisheries),
        "landings": batch.catch[:, -years // LONGER :].sum(axis=2).mean(axis=1),
        "web_cv": swing / late.mean(axis=1).sum(axis=1),
        "swing": swing,
        "modulus": [linearize(lake, nets).modulus for nets in fisheries.values()],
    }
    return pd.DataFrame(columns)


def run(arguments: argparse.Namespace) -> int:
    """Search, check the answer, and write all files or none."""
    with atnx.output_folder(arguments.out, "atnx-best-mesh", FILES, arguments.overwrite) as output:
        lake = atnx.load(arguments.lake)
        start = atnx.settle(lake)
        options = {name: getattr(arguments, name) for name in ("floor", "years", "seed", "workers")}
        found = atnx.best_fishing(
            lake, "gillnet", noise=0, settle=start, progress=sys.stderr.isatty(), **options
        )
        print(f"atnx {atnx.__version__}, {arguments.lake}, seed {arguments.seed}\n\n{found}")
        tables = {
            "meshes.csv": ("By mesh, without a larger cycle", by_mesh(found)),
            "long-run.csv": (
                f"After {LONGER * arguments.years:,} years",
                long_run(lake, found, start),
            ),
        }
        for name, (title, table) in tables.items():
            print(f"\n{title}\n{table.to_string(index=False, float_format='{:.5g}'.format)}")
            output.add(name, table)
        output.add("front.png", atnx.plot(found))
        with output.adding("front.nc") as path:
            atnx.save_result(found, path)
    print(f"\nWritten to {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lake", nargs="?", default="demo", help="a model with fish lengths")
    parser.add_argument("--floor", type=float, default=0.4, help="share of the unfished biomass")
    parser.add_argument("--years", type=int, default=400, help="of each fishery; half are measured")
    parser.add_argument("--seed", type=int, default=0, help="of the search")
    parser.add_argument("--workers", type=int, help="threads (default: one for each core)")
    parser.add_argument("--out", help="folder (default: a new one, atnx-best-mesh)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
