"""Runs and series to numbers. Nothing here runs a model."""

from atnx._common.lazy import on_demand
from atnx._math.trends import Trend, trend
from atnx.measures.baselines import UnsettledWarning, drift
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
from atnx.measures.selection import totals
from atnx.measures.variation import equilibrium_year, moving_cv

__all__ = [
    "Oscillation",
    "Trend",
    "UnsettledWarning",
    "abundance_cascade",
    "age_structure",
    "biomass_shares",
    "drift",
    "equilibrium_year",
    "fishing_periods",
    "fit_oscillation",
    "flow_changes",
    "mean_trophic_position",
    "moving_cv",
    "similarity",
    "totals",
    "trend",
    "trophic_positions",
    "variation_cascade",
]
_EXPERIMENTS = (
    "Removals",
    "Scenarios",
    "combined_effects",
    "factorial",
    "remove_species",
    "yield_curve",
)
__all__ += _EXPERIMENTS
__getattr__ = on_demand(__name__, dict.fromkeys(_EXPERIMENTS, "atnx.experiments"))
