"""Measures of series and of runs."""

from atnx.measures.cascades import (
    abundance_cascade,
    fishing_periods,
    flow_changes,
    variation_cascade,
)
from atnx.measures.oscillation import Oscillation, fit_oscillation
from atnx.measures.selection import totals
from atnx.measures.trends import Trend, trend
from atnx.measures.variation import equilibrium_year, moving_cv

__all__ = [
    "Oscillation",
    "Trend",
    "abundance_cascade",
    "equilibrium_year",
    "fishing_periods",
    "fit_oscillation",
    "flow_changes",
    "moving_cv",
    "totals",
    "trend",
    "variation_cascade",
]
