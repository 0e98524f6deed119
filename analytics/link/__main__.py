"""Check that simulation, its linearisation and MAR(1) agree, and map a lake's stability."""

import argparse
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import atnx
from atnx.chains import FoodChain
from atnx.cli import guarded
from atnx.experiments import survey, years_to_detect
from atnx.plots import stability as plots
from atnx.stability import Linearization, linearize, stability_map

#: The gears and the effort of Uusi-Heikkilä et al. (2022).
FISHERIES = {
    "unfished": None,
    "large mesh": atnx.Fishing(atnx.Gillnet(30, 4), 0.75),
    "small mesh": atnx.Fishing(atnx.Gillnet(20, 3), 0.75),
}
#: Gillnets by their modal length in cm, with spreads on the line through those two.
MESHES = {mode: atnx.Gillnet(mode, 1 + mode / 10) for mode in range(12, 38, 2)}
EFFORTS = np.arange(0, 2.01, 0.25)
#: Small enough for the linear approximation, even where a lake amplifies a shock many times.
SMALL_SHOCKS = 1e-4
CHAIN, CHAIN_INTERVAL = FoodChain(levels=3, noise=SMALL_SHOCKS**2), 0.5
FILES = {
    "moduli": ["moduli.csv"],
    "convergence": ["convergence.csv"],
    "map": ["map.csv", "boundary.csv", "map.png"],
    "detection": ["detection.csv", "detection.png"],
}


def moduli(states: dict[str, Linearization]) -> pd.DataFrame:
    """Return the leading modulus and the cycle of each state."""
    return pd.DataFrame(
        {"fishery": name, "modulus": linear.modulus, "period": linear.period}
        | {"half_life": linear.half_life, "carriers": " ".join(linear.cycle.index[:3])}
        for name, linear in states.items()
    )


def errors(linear: Linearization, counts: int, seed: int) -> dict[str, float]:
    """Return how far a survey of every guild is from the linear B and the Lyapunov variance."""
    options: dict[str, Any] = {} if linear.continuous else {"shocks": SMALL_SHOCKS}
    interval = CHAIN_INTERVAL if linear.continuous else 1
    with warnings.catch_warnings():
        # A short survey of a barely stable lake may well come out unstable.
        warnings.simplefilter("ignore", atnx.AtnxWarning)
        found = survey(linear, years=counts * interval, interval=interval, seed=seed, **options)
    cells, variance = found.coefficients, np.diag(linear.covariance(**options))
    return {
        "counts": counts,
        "B_rms_error": float(np.sqrt(np.mean((cells.estimate - cells.truth) ** 2))),
        "modulus_error": -found.fit.resilience - linear.modulus**interval,
        "worst_variance_error": np.abs(np.log(found.series).var() / variance - 1).max(),
    }


def convergence(lake: Linearization, longest: int, seed: int) -> pd.DataFrame:
    """Return the errors of ever longer surveys of a lake and of a chain."""
    return pd.DataFrame(
        {"system": name} | errors(linear, longest // share, seed)
        for name, linear in [("lake", lake), ("chain", linearize(CHAIN))]
        for share in (100, 10, 1)
    )


def check(arguments: argparse.Namespace, write: Callable[[str, Any], None]) -> None:
    """Print each part, and `write` its files."""
    lake = atnx.load(arguments.lake)
    states = {name: linearize(lake, nets) for name, nets in FISHERIES.items()}
    by_stability = sorted(states, key=lambda name: states[name].modulus)
    best, worst = by_stability[0], by_stability[-1]
    print(f"atnx {atnx.__version__}, {arguments.lake}, seed {arguments.seed}")

    def keep(name: str, title: str, table: pd.DataFrame) -> None:
        print(f"\n{title}\n{table.to_string(index=False, float_format='{:.5g}'.format)}")
        write(name, table)

    if "moduli" in arguments.only:
        keep("moduli.csv", "The year map at its fixed point", moduli(states))
    if "convergence" in arguments.only:
        table = convergence(states[best], arguments.longest, arguments.seed)
        keep("convergence.csv", f"Surveys against the linearisation (lake: {best})", table)
    if "map" in arguments.only:
        found = stability_map(lake, MESHES, EFFORTS, progress=True)
        keep("boundary.csv", "Where stability changes, by mesh in cm", found.boundary)
        write("map.csv", found.table)
        write("map.png", plots.stability_map(found, "Modal length of the gillnet (cm)"))
    if "detection" in arguments.only:
        power = years_to_detect(states[best], states[worst], by="species", seed=arguments.seed)
        title = f"Detecting the change from {best} to {worst} in counts of the fish species"
        keep("detection.csv", title, power.table.reset_index())
        write("detection.png", plots.detection(power))


def run(arguments: argparse.Namespace) -> int:
    """Check, and write all files or none."""
    files = [name for part in arguments.only for name in FILES[part]]
    with atnx.output_folder(arguments.out, "atnx-link", files, arguments.overwrite) as output:
        check(arguments, output.add)
    print(f"\nWritten to {output.folder}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Read the command line and run."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lake", nargs="?", default="demo", help="a model with fish lengths")
    parser.add_argument("--only", nargs="+", choices=list(FILES), default=list(FILES), help="parts")
    parser.add_argument("--longest", type=int, default=100_000, help="counts in the longest survey")
    parser.add_argument("--seed", type=int, default=0, help="of the noise")
    parser.add_argument("--out", help="folder (default: a new one, atnx-link)")
    parser.add_argument("--overwrite", action="store_true", help="replace existing results")
    arguments = parser.parse_args(argv)
    return guarded(lambda: run(arguments), parser.prog)


if __name__ == "__main__":
    sys.exit(main())
