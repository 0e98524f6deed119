"""Food chains: length, enrichment and noise, in theory and in simulation."""

from functools import cache
from typing import Any, ClassVar

import numpy as np
import sympy
import xarray as xr

from atnx import chains
from atnx.chains import FoodChain
from atnx.chains.equations import Equations
from atnx.chains.schedule import BURN_IN, DURATION, SHORT_DURATION, safe_step
from atnx.plots import chains as plots
from atnx.widgets import controls
from atnx.widgets.explorer import Explorer, Settings
from atnx.widgets.script import Script

_LONGEST = 7
_INFLUX = (0.1, 1000.0)
_SWEEP_POINTS, _SERIES_POINTS, _REPLICATES = 41, 500, 8
#: Steps of one level in one replicate: what a run aims for, and beyond what it is left out.
_WORK = {"quick": (1e5, 3e6), "thorough": (5e6, 5e7)}
_LONGEST_WRITTEN_OUT = 5


class ChainExplorer(Explorer):
    """Explore a food chain. Keywords set the controls, most of which are those of `FoodChain`."""

    title = "Food chains"
    lead = (
        "A resource flows in, each level eats the one below, and noise shakes them all. "
        "Which level is steadiest? Invariability is mean biomass over its standard deviation."
    )
    views: ClassVar = {
        "simulation": "Theory and simulation",
        "length": "Chain length",
        "enrichment": "Enrichment",
        "equations": "Equations",
    }

    def _examples(self) -> dict[str, Settings]:
        return {
            "Lose the top predator": {"levels": 3},
            "The stability cascade": {"view": "length"},
            "The paradox of enrichment": {
                "view": "enrichment",
                "levels": 3,
                "handling": 0.1,
                "influx": 5,
            },
            "Noise that breaks the theory": {"noise": 0.01},
        }

    def _build(self) -> list[Any]:
        add, slider, log_slider = self._add, controls.slider, controls.log_slider
        start = FoodChain(levels=4)
        lengths = {"Quick": "quick", "Thorough (seconds)": "thorough", "None": "none"}
        return [
            controls.heading("The chain"),
            add("levels", slider("Levels, counting the resource", start.levels, 1, _LONGEST, 1)),
            add("influx", log_slider("Enrichment: influx (biomass/time)", start.influx, *_INFLUX)),
            add("noise", log_slider("Noise: variance (1/time)", start.noise, 1e-5, 0.1)),
            add("correlation", slider("Correlation of noise between levels", 0, 0, 1, 0.05)),
            controls.heading("The consumers"),
            add("attack", slider("Attack rate (1/biomass/time)", start.attack, 0.02, 1, 0.02)),
            add("conversion", slider("Conversion efficiency", start.conversion, 0.05, 1, 0.05)),
            add("mortality", slider("Mortality (1/time)", start.mortality, 0.02, 1, 0.02)),
            add("handling", slider("Handling time (time; 0 is type I)", 0, 0, 1, 0.02)),
            add("density_dependence", slider("Top crowding (1/biomass/time)", 0, 0, 0.1, 0.002)),
            controls.heading("The simulation"),
            add("simulation", controls.choice("Length", lengths)),
            add("seed", slider("Random seed", 0, 0, 99, 1)),
        ]

    def _compute(self, script: Script, settings: Settings) -> str:
        view, simulation, seed = (settings.pop(name) for name in ("view", "simulation", "seed"))
        given = {name: value for name, value in settings.items() if value}
        chain = script.call("chain", FoodChain, **given)
        self._results.equations.value = _typeset(chain.equations) if view == "equations" else ""
        # A sweep comes first: it shows where the chain would be stable even if this one is not.
        if view == "length":
            levels = range(1, _LONGEST + 1)
            lengths = script.call("lengths", chains.sweep, chain, levels=levels)
            script.call("cascade", plots.cascade, lengths)
        elif view == "enrichment":
            influxes = script.call("influxes", np.geomspace, *_INFLUX, _SWEEP_POINTS)
            swept = script.call("swept", chains.sweep, chain, influx=influxes)
            script.call("enrichment", plots.sweep, swept)
        script.table("theory", chain.table)
        if view != "simulation":
            return _describe(chain)
        run = None if simulation == "none" else _simulate(script, chain, simulation, seed)
        script.call("profile", plots.profile, chain, run)
        if run is None:
            return _describe(chain)
        script.call("series", plots.series, run)
        return f"{_describe(chain)} {_compare(chain, run)}"


def _simulate(script: Script, chain: FoodChain, length: str, seed: int) -> xr.Dataset | None:
    """Run for as long as the budget of work allows, within what gives a fair estimate."""
    usual, most = _WORK[length]
    step = safe_step(np.linalg.eigvals(chain.jacobian()).astype(complex), chain.noise, "heun")
    return_time = 1 / chain.resilience()
    work = chain.levels * return_time / step
    returns = np.clip(usual / work, SHORT_DURATION, 5 * DURATION)
    if (returns + BURN_IN) * work > most:
        script.warnings.append(
            f"This chain mixes very fast and very slow changes, so a {length} simulation cannot "
            "follow it. Only the theory is shown."
        )
        return None
    interval = float(f"{returns * return_time / _SERIES_POINTS:.2g}")
    duration = float(f"{interval * _SERIES_POINTS:.6g}")
    options = {"replicates": _REPLICATES, "duration": duration, "interval": interval}
    return script.call("run", chains.simulate, chain, **options, method="heun", seed=seed)


def _describe(chain: FoodChain) -> str:
    steadiness = chain.invariability()
    back = f"A disturbance halves in {np.log(2) / chain.resilience():.3g} units of time."
    if chain.levels == 1:
        return f"Alone, the resource has an invariability of {steadiness[0]:.3g}. {back}"
    return (
        f"Level {steadiness.argmax() + 1} is the steadiest (invariability {steadiness.max():.3g}) "
        f"and level {steadiness.argmin() + 1} the most variable ({steadiness.min():.3g}). {back}"
    )


def _compare(chain: FoodChain, run: xr.Dataset) -> str:
    if not run["survived"].any():
        return "In the simulation, noise drove a level extinct, which the theory cannot foresee."
    gaps = run["invariability"].values / chain.invariability() - 1
    worst = int(np.abs(gaps).argmax())
    error = 2 * run["invariability_se"].values[worst] / chain.invariability()[worst]
    margin = f" ± {error:.0%}" if np.isfinite(error) else ""
    return f"Simulation differs most from theory at level {worst + 1}: {gaps[worst]:+.0%}{margin}."


@cache
def _typeset(equations: Equations) -> str:
    """Return the chain's equations as HTML with LaTeX in it."""
    parts = {"The model, with white noise ε": equations._repr_latex_()}
    if equations.levels <= _LONGEST_WRITTEN_OUT:
        if equations.top_biomass is not None:
            pairs = zip(equations.biomass.values(), equations.equilibrium, strict=True)
            rows = (f"{sympy.latex(name)}^* &= {sympy.latex(value)}" for name, value in pairs)
            parts["Its equilibrium"] = r"$$\begin{aligned}" + r"\\".join(rows) + r"\end{aligned}$$"
        parts["Its Jacobian there"] = f"$$A = {sympy.latex(equations.jacobian)}$$"
    parts["The covariance C of the biomasses, for noise that adds MVM′ in a unit of time"] = (
        r"$$AC + CA' + MVM' = 0, \qquad \text{invariability}_i = B_i^* / \sqrt{C_{ii}}$$"
    )
    key = (
        "I is the influx, l the resource's loss, a attack, b conversion, m mortality, "
        "h handling time and d crowding."
    )
    blocks = (f"<p><b>{title}</b></p>{math.replace('&', '&amp;')}" for title, math in parts.items())
    return f"<p>{key}</p>{''.join(blocks)}"
