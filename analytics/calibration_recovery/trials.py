"""One trial: hide factors in a model, survey it with error, and fit the surveys."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import atnx

YEARS = range(1991, 2021)
#: The range of the series' counting errors, and the share of records that are missing.
ERRORS, GAPS = (0.1, 0.3), 0.15


class Design(NamedTuple):
    """A model in use. A hidden factor is log-uniform between 1 / `reach` and `reach`."""

    model: atnx.Model
    fishing: atnx.Fishing
    surveyed: list[str]
    reach: dict[str, float]
    autocorrelation: float


def lake() -> Design:
    """Return the demo lake, with age-structured fish, netted from its eleventh year."""
    nets = atnx.Fishing(atnx.Gillnet(mode=30, spread=4), 0.5, years=(2001, 2020))
    rates = ["metabolic_rate:Cisco", "metabolic_rate:Zander", "max_feeding:Copepods"]
    reach = dict.fromkeys(rates, 1.2) | {"effort:gillnet": 2.0}
    surveyed = ["Cisco", "Zander", "Cisco1", "Zander4", "Copepods", "Cladocerans"]
    return Design(atnx.load("demo"), nets, surveyed, reach, 0.0)


def pond() -> Design:
    """Return a balanced pond under fishing that comes and goes, with errors that last."""
    web = atnx.from_diets(
        {"Fleas": ["Algae"], "Roach": ["Fleas"], "Pike": ["Roach"]},
        {"Algae": 1e-4, "Fleas": 1, "Roach": 1e7, "Pike": 1e9},
    )
    model = atnx.balance(web, {"Algae": 4.0, "Fleas": 2.0, "Roach": 1.0, "Pike": 0.1})
    effort = {year: 0.4 * (1 - np.cos((year - YEARS[0]) / 2.5)) for year in YEARS}
    fishing = atnx.Fishing(atnx.Mortality({"Pike": 1}), effort)
    reach = {"vulnerability:Pike": 2, "vulnerability:Roach": 2, "biomass:Pike": 2}
    return Design(
        model, fishing, ["Pike", "Roach", "Fleas"], reach | {"effort:mortality": 1.5}, 0.5
    )


DESIGNS: dict[str, Callable[[], Design]] = {"lake": lake, "pond": pond}


def surveys_of(design: Design, factors: Any, rng: np.random.Generator) -> pd.DataFrame:
    """Return indices of the model with those factors."""
    model, names = design.model, design.surveyed
    ready = atnx.prepare(model, design.reach, len(YEARS), design.fishing, first_year=YEARS[0])
    biomass = ready.run(factors=[factors]).mean_biomass[0]
    truth = biomass @ np.array([model.select(name) for name in names]).T
    errors, carried = rng.standard_normal(truth.shape), design.autocorrelation
    for year in range(1, len(YEARS)):
        errors[year] = carried * errors[year - 1] + np.sqrt(1 - carried**2) * errors[year]
    logs = errors * rng.uniform(*ERRORS, len(names)) + rng.normal(0, 2, len(names))
    table = pd.DataFrame(truth * np.exp(logs), pd.Index(YEARS, name="year"), names)
    return table.mask((rng.random(truth.shape) < GAPS) | (truth == 0))


def trial(design: Design, seed: int) -> pd.DataFrame:
    """Return, by target, the hidden factor and what the fit made of it."""
    rng = np.random.default_rng(seed)
    hidden = np.array(list(design.reach.values())) ** rng.uniform(-1, 1, len(design.reach))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", atnx.AtnxWarning)
        fit = atnx.calibrate(
            design.model,
            surveys_of(design, hidden, rng),
            parameters=design.reach,
            fishing=design.fishing,
            draws=2,
            seed=seed,
            workers=1,
        )
    table = fit.parameters[["factor", "low", "high"]].assign(hidden=hidden)
    covered = table.hidden.between(table.low, table.high)
    skill = fit.skill[["fitted", "unfitted"]]
    return table.assign(covered=covered, strength=fit.attrs["strength"], **skill)
