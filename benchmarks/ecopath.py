"""A century of an Ecopath model under doubled effort, against SciPy on a NumPy derivative.

python benchmarks/ecopath.py [FOLDER]
"""

import argparse
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from timing import best_times, report

import atnx
from atnx._common.typing import FloatArray
from atnx.simulation.solver import RTOL

BERING_SEA = Path(__file__).parents[2] / "shared" / "data" / "ecopath" / "bering_sea_72"
YEARS = 100


class Arena:
    """Ecosim's foraging arena in z = B / B*, with all that is linear in one matrix.

    With one vulnerability, a consumer's flows are its prey's z times one factor of its own.
    """

    def __init__(self, model: atnx.Model) -> None:
        arrays = model.parameters
        count, eater, food = len(arrays.kind), arrays.consumer, arrays.resource
        self.biomass, self.d = arrays.reference_biomass, 1 / arrays.settings.vulnerability
        intake, fates = arrays.consumption_rate * self.biomass, arrays.waste_shares().T
        flows, assimilated = np.zeros((count, count)), arrays.outside_efficiency
        flows[eater, food] = (intake * (1 - arrays.outside_share))[eater] * arrays.preference
        self.flows, self.imports = flows, intake * arrays.outside_share
        self.imports += arrays.growth_rate * self.biomass
        kept = np.where(intake > 0, arrays.activity * assimilated, 1)
        self.uses = (np.diag(kept) + fates * (1 - assimilated) * (intake > 0)) / self.biomass[
            :, None
        ]
        landed, thrown = (arrays.effort[:, None] * rates for rates in arrays.fleet_rates())
        linear = np.diag(arrays.shortfall - arrays.mortality - (landed + thrown).sum(axis=0))
        linear += fates * arrays.mortality + arrays.discard_shares().T @ thrown
        self.linear = linear * self.biomass / self.biomass[:, None]
        self.taken, self.inflow = (flows / self.biomass).T.copy(), arrays.inflow / self.biomass

    def derivative(self, _: float, z: FloatArray) -> FloatArray:
        """Return dz/dt."""
        reach = z / (1 - self.d + self.d * z)
        gains = self.uses @ (reach * (self.flows @ z + self.imports))
        return gains - z * (self.taken @ reach) + self.linear @ z + self.inflow

    def jacobian(self, _: float, z: FloatArray) -> FloatArray:
        """Return the Jacobian of `derivative`."""
        below = 1 - self.d + self.d * z
        reach, slope = z / below, (1 - self.d) / below**2
        fed = reach[:, None] * self.flows + np.diag(slope * (self.flows @ z + self.imports))
        eaten = np.diag(self.taken @ reach) + z[:, None] * self.taken * slope
        return self.uses @ fed - eaten + self.linear

    def run(self, method: str, rtol: float, analytic: bool = False) -> FloatArray:
        """Return the biomass at each year's end, from one unbroken integration."""
        times, start = np.arange(1, YEARS + 1), np.ones(len(self.biomass))
        options: dict[str, Any] = {"jac": self.jacobian} if analytic else {}
        found = solve_ivp(
            self.derivative, (0, YEARS), start, method, times, rtol=rtol, atol=1e-30, **options
        )
        return found.y.T * self.biomass

    def by_year(self, method: str, rtol: float) -> FloatArray:
        """Return the same, starting afresh in each year, as effort that changes by year needs."""
        ends = [np.ones(len(self.biomass))]
        options: dict[str, Any] = {"jac": self.jacobian, "rtol": rtol, "atol": 1e-30}
        for _ in range(YEARS):
            ends.append(solve_ivp(self.derivative, (0, 1), ends[-1], method, **options).y[:, -1])
        return np.array(ends[1:]) * self.biomass


def main() -> None:
    """Time every method, and compare with the fastest."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=BERING_SEA)
    sea = atnx.load(parser.parse_args().folder)
    sea = sea.edit_fleet(sea.fleet_names, effort=2)
    arena = Arena(sea)
    runs: dict[str, Any] = {"atnx": lambda: atnx.simulate(sea, YEARS).end_biomass.values}
    runs |= {method: partial(arena.run, method, RTOL) for method in ("RK45", "DOP853")}
    for method, analytic in product(("LSODA", "BDF", "Radau"), (False, True)):
        runs[method + ", with Jacobian" * analytic] = partial(arena.run, method, RTOL, analytic)
    runs["LSODA, year by year"] = partial(arena.by_year, "LSODA", RTOL)
    reference, times = arena.run("Radau", 1e-11, True), best_times(runs, 7)
    print(f"{sea!r}, {YEARS} years at rtol {RTOL:g}")
    for name, run in runs.items():
        ratio, error = times[name] / times["atnx"], np.abs(run() / reference - 1).max()
        print(f"  {name:<22} {1e3 * times[name]:8.1f} ms {ratio:7.1f} x   error {error:.1e}")
    best = min(runs.keys() - {"atnx"}, key=times.__getitem__)
    report(f"  times as fast as SciPy's best ({best})", times[best] / times["atnx"], 10)


if __name__ == "__main__":
    main()
