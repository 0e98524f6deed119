"""Reproduce Uusi-Heikkilä, Perälä & Kuparinen (2022): a variation cascade in Lake Constance.

Can. J. Fish. Aquat. Sci. 79: 947-957. Give the authors' file 1_LakeConstance_orig.mat, from
github.com/mikaelkuisma/atns. Without one, the same study is run on the demo lake.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import comparison
import constance_claims as claims
import constance_design as design
import constance_figures as figures
import constance_noise

import atnx
from atnx.cli import guarded
from atnx.errors import listing, require_count
from atnx.io.output import output_folder, write_csv
from atnx.plots.style import save_figure

FIGURES = {
    "figure-2.png": figures.prey_changes,
    "figure-3.png": lambda study: figures.oscillations(study, "large"),
    "figure-4.png": lambda study: figures.oscillations(study, "small"),
    "figure-6.png": figures.web,
    "stocking.png": lambda study: figures.oscillations(study, "large", design.STOCKINGS[1]),
}
FILES = ["claims.csv", "noise.csv", "figure-5.png", *FIGURES]
LAKE_FILE = "1_LakeConstance_orig.mat"


def describe(study: design.Study, seed: int) -> None:
    """Print the lake, and each choice that the paper leaves to us."""
    print(f"atnx {atnx.__version__}, seed {seed}: {study.lake}")
    if not study.is_constance:
        print("This is not Lake Constance: the paper's values are shown without a verdict.")
    print("The tiny and giant meshes, and the amounts of larvae stocked, are our choices.")
    for name, gear in design.GEARS.items():
        fished = listing(design.groups(study.lake, name)[design.GROUPS[0]])
        print(f"  {name} mesh, {gear.mode:g} ± {gear.spread:g} cm, fishes {fished}")
    print(
        f"Before fishing is years {design.BEFORE}, and under fishing {design.AFTER}, where the "
        f"peak years have weight {design.PEAK_WEIGHT}.\nA substantial change is read as "
        f"{claims.SUBSTANTIAL}%, and damping as a half-life under {claims.LONGEST_DAMPING} years."
    )


def run(arguments: argparse.Namespace) -> int:
    """Run the study, print paper against ours, and write the tables and figures."""
    seed, overwrite = require_count("--seed", arguments.seed, 0), arguments.overwrite
    replicates = require_count("--replicates", arguments.replicates, 0)
    folder = output_folder(arguments.out, "atnx-uusi-heikkila", FILES, overwrite)
    inside = Path(arguments.lake, LAKE_FILE)
    study = design.Study(atnx.load(inside if inside.is_file() else arguments.lake))
    describe(study, seed)
    parts = (claims.table_1, claims.cycle, claims.abundance, claims.larvae)
    found = [claim for part in parts for claim in part(study)]
    if replicates:
        noisy = constance_noise.run_design(
            study, replicates, seed, workers=arguments.workers, out=arguments.checkpoint
        )
        found += claims.noise(noisy)
        write_csv(noisy, folder / "noise.csv", overwrite=overwrite)
        save_figure(figures.noise(noisy), folder / "figure-5.png", overwrite=overwrite, dpi=200)
    table = comparison.show(found, study.is_constance)
    write_csv(table, folder / "claims.csv", overwrite=overwrite)
    for name, draw in FIGURES.items():
        save_figure(draw(study), folder / name, overwrite=overwrite, dpi=200)
    print(f"\nWrote the tables and figures in {folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lake", nargs="?", default="demo", help="the authors' file, or its folder")
    parser.add_argument(
        "--replicates", type=int, default=100, help="of each noisy case; 0 leaves out Figure 5"
    )
    parser.add_argument("--seed", type=int, default=0, help="of the noise")
    parser.add_argument("--workers", type=int, help="processes (default: one for each core)")
    parser.add_argument("--checkpoint", help="folder that keeps the noisy runs, to resume from")
    parser.add_argument("--out", help="folder (default: a new one, atnx-uusi-heikkila)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
