"""Check Shanafelt & Loreau (2018), Stability trophic cascades in food chains, and draw its figures.

R. Soc. open sci. 5: 180995. The parameter values are ours: of the paper's Table 1 we have only
a_2 = 0.2. So its patterns can be compared, but not its numbers.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analytics.shanafelt_loreau_2018 import claims, figures, proofs
from atnx import AtnxWarning, __version__, output_folder
from atnx.chains import FoodChain, simulate, sweep
from atnx.cli import guarded

OURS = FoodChain(5, influx=100, loss=0.1, attack=0.2, conversion=0.5, mortality=0.1, noise=1e-3)
#: Noise variance, and the step as a multiple of the default, from coarse to fine.
STAGES = ((1e-3, 8), (1e-4, 2), (1e-5, 1 / 8))
FILES = {
    "table": ["invariability.csv"],
    "proofs": [],
    "claims": ["claims.csv"],
    "convergence": ["convergence.csv"],
    "figures": [f"figure-{number}.png" for number in range(1, 7)],
}


def convergence(chain: FoodChain, replicates: int, seed: int) -> pd.DataFrame:
    """Return how far Euler-Maruyama is from the Lyapunov invariability, at the worst level."""
    rows = []
    for levels in claims.LENGTHS:
        for noise, multiple in STAGES:
            staged = chain.replace(levels=levels, noise=noise)
            time = 100 / staged.resilience()
            usual = simulate(staged, replicates=1, duration=time / 10, burn_in=0).attrs["step"]
            with warnings.catch_warnings():
                # The first stage is coarse on purpose, and extinctions go in the table.
                warnings.simplefilter("ignore", AtnxWarning)
                run = simulate(
                    staged, replicates=replicates, duration=time, step=usual * multiple, seed=seed
                )
            gap = run["invariability"].values - staged.invariability()
            rows.append(
                {
                    "levels": levels,
                    "noise": noise,
                    "step": run.attrs["step"],
                    "gap_percent": 100 * np.abs(gap / staged.invariability()).max(),
                    "gap_in_se": np.abs(gap / run["invariability_se"].values).max(),
                    "extinct_runs": int((~run["survived"]).sum()),
                }
            )
    return pd.DataFrame(rows)


def show_table() -> pd.DataFrame:
    """Print the invariability of each level in chains of each length."""
    table = pd.DataFrame(sweep(OURS, levels=claims.LENGTHS)["invariability"].to_pandas())
    print("\nInvariability, from the resource up", table.round(2).to_string(na_rep=""), sep="\n")
    return table.reset_index()


def show_claims(draws: int, seed: int) -> pd.DataFrame:
    """Print the samples, and how often each claim holds in each."""
    print(f"\nPercentage of cases in which each claim holds, in {draws} draws of each sample")
    for name, text in claims.SAMPLES.items():
        print(f"  {name}: {text}")
    ranges = claims.RANGES | {"influx over the least for 5 levels": claims.SURPLUS}
    print("  Log-uniform:", ", ".join(f"{name} {a:g}-{b:g}" for name, (a, b) in ranges.items()))
    table = claims.frequencies(draws, seed)
    # Rounded down, so that 100 means always.
    print(table.to_string(float_format=lambda share: f"{np.floor(share + 1e-9):.0f}"))
    return table.rename_axis("claim").reset_index()


def show_convergence(replicates: int, seed: int) -> pd.DataFrame:
    """Print the gap between simulation and theory as noise and step shrink."""
    print(f"\nSimulated against Lyapunov invariability at the worst level, {replicates} runs")
    table = convergence(OURS, replicates, seed)
    print(table.to_string(index=False, float_format=lambda value: f"{value:.2g}"))
    return table


def run(arguments: argparse.Namespace) -> int:
    """Run the chosen parts, and write their tables and figures."""
    names = [name for part in arguments.only for name in FILES[part]]
    with output_folder(
        arguments.out, "atnx-shanafelt-loreau", names, arguments.overwrite
    ) as output:
        for name, content in results(
            arguments.only, arguments.draws, arguments.replicates, arguments.seed
        ):
            output.add(name, content)
    if names:
        print(f"\nWrote {', '.join(names)} in {output.folder}")
    return 0


def results(parts: list[str], draws: int, replicates: int, seed: int) -> Iterator[tuple[str, Any]]:
    """Print each part, and yield its files."""
    print(
        f"atnx {__version__}, seed {seed}. The parameter values are ours, not the paper's:\n{OURS}"
    )
    if "proofs" in parts:
        print("\nCases proved for all positive parameters; B2(4) is level 2 in a chain of 4")
        proofs.report()
    tables = {
        "table": show_table,
        "claims": lambda: show_claims(draws, seed),
        "convergence": lambda: show_convergence(min(replicates, 32), seed),
    }
    for part, show in tables.items():
        if part in parts:
            yield FILES[part][0], show()
    if "figures" in parts:
        drawn = [figures.across_lengths(OURS, "biomass", "B")]
        for chain in (OURS.replace(levels=levels) for levels in claims.LENGTHS[1:]):
            runs = figures.replicate_runs(chain, replicates, seed)
            drawn.append(figures.along_influx(chain, runs))
        drawn.append(figures.across_lengths(OURS, "invariability", "S"))
        yield from zip(FILES["figures"], drawn, strict=True)


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(FILES), default=list(FILES), help="parts")
    parser.add_argument("--draws", type=int, default=1000, help="parameter sets in each sample")
    parser.add_argument("--replicates", type=int, default=1000, help="runs in each box plot")
    parser.add_argument("--seed", type=int, default=0, help="of the samples and the noise")
    parser.add_argument("--out", help="folder (default: a new one, atnx-shanafelt-loreau)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    if arguments.seed < 0 or arguments.draws < 1 or arguments.replicates < 2:
        parser.error("give a seed of at least 0, at least 1 draw and at least 2 replicates")
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
