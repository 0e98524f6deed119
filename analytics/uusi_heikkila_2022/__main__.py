"""Reproduce Uusi-Heikkilä, Perälä & Kuparinen (2022): a variation cascade in Lake Constance.

Can. J. Fish. Aquat. Sci. 79: 947-957. Give the authors' file 1_LakeConstance_orig.mat, from
github.com/mikaelkuisma/atns. Without one, the same study is run on the demo lake.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import atnx
from analytics import comparison
from analytics.uusi_heikkila_2022 import claims, design, figures, noise
from analytics.uusi_heikkila_2022.probes import PROBES
from analytics.uusi_heikkila_2022.readings import READINGS, STEPS
from atnx.cli import guarded

FIGURES = {
    "figure-2.png": figures.prey_changes,
    "figure-3.png": lambda study: figures.oscillations(study, "large"),
    "figure-4.png": lambda study: figures.oscillations(study, "small"),
    "figure-6.png": figures.web,
    "stocking.png": lambda study: figures.oscillations(study, "large", design.STOCKINGS[1]),
}
FILES = ["claims.csv", "noise.csv", "figure-5.png", *FIGURES, *PROBES]
PARTS = (claims.table_1, claims.cycle, claims.abundance, claims.larvae)
LAKE_FILE = "1_LakeConstance_orig.mat"
MOST_REPLICATES = 1_000_000


def describe(study: design.Study, seed: int) -> None:
    """Print the lake, and each choice that the paper leaves to us."""
    print(f"atnx {atnx.__version__}, seed {seed}: {study.lake}")
    if not study.is_constance:
        print("This is not Lake Constance: the paper's values are shown without a verdict.")
    print("The tiny and giant meshes, and the amounts of larvae stocked, are our choices.")
    for name, gear in design.GEARS.items():
        fished = ", ".join(design.groups(study.lake, name)[design.GROUPS[0]])
        print(f"  {name} mesh, {gear.mode:g} ± {gear.spread:g} cm, fishes {fished}")
    print(
        f"A substantial change is read as {claims.SUBSTANTIAL}%. A cycle is level unless it halves "
        f"or doubles within {claims.LEVEL} years.\nIn the present reading, before fishing is years "
        f"{study.reading.before}, and under fishing {study.reading.after}, where the peak years "
        f"have weight {study.reading.peak_weight}."
    )
    comparison.show_steps("The closer reading", STEPS)


def run(arguments: argparse.Namespace) -> int:
    """Run the study under both readings, print them beside the paper, and write the files."""
    if not 0 <= arguments.replicates <= MOST_REPLICATES:
        raise atnx.InputError(f"--replicates must be from 0 to {MOST_REPLICATES:,}.")
    inside = Path(arguments.lake, LAKE_FILE)
    lake = atnx.load(inside if inside.is_file() else arguments.lake)
    studies = {name: design.Study(lake, reading) for name, reading in READINGS.items()}
    drawn = studies[arguments.figures]
    with atnx.output_folder(
        arguments.out, "atnx-uusi-heikkila", FILES, arguments.overwrite
    ) as output:
        describe(studies["present"], arguments.seed)
        found, noisy = {}, {}
        for name, study in studies.items():
            found[name] = [claim for part in PARTS for claim in part(study)]
            if arguments.replicates:
                kept = arguments.checkpoint and arguments.checkpoint / name
                noisy[name] = noise.run_design(
                    study, arguments.replicates, arguments.seed, workers=arguments.workers, out=kept
                )
                found[name] += claims.noise(noisy[name])
        output.add("claims.csv", comparison.show(found, drawn.is_constance))
        for name, (title, probe) in PROBES.items() if drawn.is_constance else ():
            table = probe(lake)
            print(f"\n{title}\n{table.to_string()}")
            output.add(name, table.reset_index(names="case"))
        if noisy:
            output.add("noise.csv", pd.concat(noisy, names=["reading"]).reset_index("reading"))
            output.add("figure-5.png", figures.noise(noisy[arguments.figures]))
        for name, draw in FIGURES.items():
            output.add(name, draw(drawn))
    print(f"\nWrote the tables, and the {arguments.figures} reading's figures, in {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    add = parser.add_argument
    add("lake", nargs="?", default="demo", help="the authors' file, or its folder")
    add("--replicates", type=int, default=100, help="of each noisy case; 0 leaves out Figure 5")
    add("--figures", choices=READINGS, default="closer", help="the reading that is drawn")
    add("--seed", type=int, default=0, help="of the noise")
    add("--workers", type=int, help="processes (default: one for each core)")
    add("--checkpoint", type=Path, help="folder that keeps the noisy runs, to resume from")
    add("--out", help="folder (default: a new one, atnx-uusi-heikkila)")
    add("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
