"""Measures of series and of runs, and experiments made of several runs."""

from atnx.measures.cascades import abundance_cascade, flow_changes, variation_cascade
from atnx.measures.composition import (
    age_structure,
    biomass_shares,
    mean_trophic_position,
    similarity,
    trophic_positions,
)
from atnx.measures.oscillation import Oscillation, fit_oscillation
from atnx.measures.periods import fishing_periods
from atnx.measures.removal import Removals, remove_species
from atnx.measures.scenarios import Scenarios, combined_effects, factorial
from atnx.measures.selection import totals
from atnx.measures.trends import Trend, trend
from atnx.measures.variation import equilibrium_year, moving_cv
from atnx.measures.yields import yield_curve

__all__ = [
    "Oscillation",
    "Removals",
    "Scenarios",
    "Trend",
    "abundance_cascade",
    "age_structure",
    "biomass_shares",
    "combined_effects",
    "equilibrium_year",
    "factorial",
    "fishing_periods",
    "fit_oscillation",
    "flow_changes",
    "mean_trophic_position",
    "moving_cv",
    "remove_species",
    "similarity",
    "totals",
    "trend",
    "trophic_positions",
    "variation_cascade",
    "yield_curve",
]
