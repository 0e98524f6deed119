"""Reproduce Kokkonen et al. (2024): pikeperch and fishing in Lake Oulujärvi.

Ecol. Model. 492: 110715. Give the folder with the authors' drafts, from
github.com/mikaelkuisma/atns. Without one, the same study is run on the demo lake.
"""

import argparse
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import comparison
import oulujarvi_claims as claims
import oulujarvi_design as design
import oulujarvi_drafts as drafts
import oulujarvi_figures as figures
import pandas as pd

import atnx
from atnx.cli import guarded
from atnx.io.output import output_folder, write_csv
from atnx.plots.style import save_figure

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


def show_variants(study: design.Study, files: Path) -> None:
    """Print how the results change with the two assumptions that stand out in Table 1."""
    troutless = {number: drafts.without_trout(*period) for number, period in study.periods.items()}
    drafted = {
        number: (drafts.with_drafted_larvae(lake, files), gear)
        for number, (lake, gear) in troutless.items()
    }
    variants = {"ours": study, "A": design.oulujarvi(troutless), "B": design.oulujarvi(drafted)}
    print("\nTwo variants, chosen after seeing the gaps: they point to causes, and are no test.")
    print("  A has no trout. B has none either, and its pikeperch larvae feed as in the draft.")
    print(claims.side_by_side(variants).round(2).to_string())
    for name, variant in variants.items():
        found = [*claims.interactions(variant), *claims.guild_interactions(variant)]
        classes = [claim.holds for claim in found if claim.paper.endswith("istic")]
        print(f"  {name}: {sum(classes)} of {len(classes)} classes of combined effects agree")


def chosen_study(path: Path | None) -> design.Study:
    """Return the study of the authors' files or of the demo lake, and say what it assumes."""
    if path is None:
        print("This is the demo lake: the paper's values are shown without a verdict.")
        print("Its two periods differ only in fishing, which doubles.")
        return design.demo()
    study = design.oulujarvi(drafts.load(path))
    print("The files are drafts. They are completed as follows, with nothing fitted to Table 1:")
    for text in drafts.ASSUMPTIONS:
        print(textwrap.fill(text, 100, initial_indent="  - ", subsequent_indent="    "))
    return study


def run(arguments: argparse.Namespace) -> int:
    """Run the eight scenarios, print paper against ours, and write the tables and figures."""
    overwrite, real = arguments.overwrite, arguments.files is not None
    names = ["claims.csv", "shares.csv", *FIGURES]
    folder = output_folder(arguments.out, "atnx-kokkonen", names, overwrite)
    print(f"atnx {atnx.__version__}")
    files = arguments.files.parent if real and arguments.files.is_file() else arguments.files
    study = chosen_study(files)
    table = comparison.show((claim for part in PARTS for claim in part(study)), real)
    shares = {division: study.shares(division) for division in design.DIVISIONS}
    print("\nAll scenarios, in percent. Predator Absent or Present; Fished or Not")
    print(pd.concat([shares["levels"], shares["fish"]]).round(2).to_string())
    if real:
        show_variants(study, files)
    write_csv(table, folder / "claims.csv", overwrite=overwrite)
    every = pd.concat(shares, names=["division", "name"])
    write_csv(every, folder / "shares.csv", index=True, overwrite=overwrite)
    for name, draw in FIGURES.items():
        save_figure(draw(study), folder / name, overwrite=overwrite, dpi=200)
    print(f"\nWrote the tables and figures in {folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="?", type=Path, help="folder of the authors' files")
    parser.add_argument("--out", help="folder (default: a new one, atnx-kokkonen)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
