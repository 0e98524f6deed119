"""Reproduce Kokkonen et al. (2024): pikeperch and fishing in Lake Oulujärvi.

Ecol. Model. 492: 110715. Give the folder with the authors' drafts, from
github.com/mikaelkuisma/atns. Without one, the same study is run on the demo lake.
"""

import argparse
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import atnx
from analytics import comparison
from analytics.kokkonen_2024 import claims, design, drafts, figures, variants
from atnx.cli import guarded

#: The lakes whose every claim is shown.
SHOWN = ("present", "variant")
FIGURES = {
    "figure-3.png": lambda study: figures.effects(study, ["levels", "fish"]),
    "figure-4.png": lambda study: figures.effects(study, ["guilds"]),
    "figure-5.png": figures.ratios,
    "figure-6.png": lambda study: figures.ages(study, piscivorous=False),
    "figure-7.png": lambda study: figures.ages(study, piscivorous=True),
}
PARTS = (
    claims.equilibria,
    claims.table_1,
    claims.positions,
    claims.interactions,
    claims.guild_interactions,
    claims.ratios,
    claims.ages,
)


def chosen_studies(path: Path | None) -> dict[str, design.Study]:
    """Return the studies of the authors' files, or that of the demo lake, with what they assume."""
    if path is None:
        print("This is the demo lake: the paper's values are shown without a verdict.")
        print("Its two periods differ only in fishing, which doubles.")
        return {"demo": design.demo()}
    folder = path.parent if path.is_file() else path
    lakes = variants.variants(drafts.load(folder), folder)
    print("The files are drafts. The present lake completes them so, with nothing fitted:")
    for text in drafts.ASSUMPTIONS:
        print(textwrap.fill(text, 100, initial_indent="  - ", subsequent_indent="    "))
    comparison.show_steps("The variant", variants.STEPS)
    return {name: design.oulujarvi(periods) for name, periods in lakes.items()}


def run(arguments: argparse.Namespace) -> int:
    """Run the eight scenarios, print paper against ours, and write the tables and figures."""
    names, real = ["claims.csv", "shares.csv", "steps.csv", *FIGURES], arguments.files is not None
    with atnx.output_folder(arguments.out, "atnx-kokkonen", names, arguments.overwrite) as output:
        print(f"atnx {atnx.__version__}")
        studies = chosen_studies(arguments.files)
        shown = {name: studies[name] for name in SHOWN} if real else studies
        found = {
            name: [claim for part in PARTS for claim in part(study)]
            for name, study in shown.items()
        }
        output.add("claims.csv", comparison.show(found, real))
        each = {
            (name, division): study.shares(division)
            for name, study in shown.items()
            for division in design.DIVISIONS
        }
        shares = pd.concat(each, names=["reading", "division", "name"])
        output.add("shares.csv", shares.reset_index())
        print("\nAll scenarios, in percent. Predator Absent or Present; Fished or Not")
        print(shares.query("division != 'guilds'").round(2).to_string())
        if real:
            steps = pd.DataFrame({name: claims.scores(study) for name, study in studies.items()})
            print(f"\nWhat each step of the variant does\n{steps.to_string()}")
            output.add("steps.csv", steps.reset_index(names="measure"))
        drawn = arguments.figures if real else "demo"
        for name, draw in FIGURES.items():
            output.add(name, draw(studies[drawn]))
    print(f"\nWrote the tables, and the {drawn} lake's figures, in {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    parser.add_argument("files", nargs="?", type=Path, help="folder of the authors' files")
    parser.add_argument("--figures", choices=SHOWN, default="present", help="the lake to draw")
    parser.add_argument("--out", help="folder (default: a new one, atnx-kokkonen)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
