"""Stability from time series: MAR(1) models after Ives et al. (2003) and Britten et al. (2014)."""

from atnx.io.series import read_groups, read_series, series_table, species_columns
from atnx.mar.analysis import Analysis, analyse, analyse_file
from atnx.mar.community import leave_one_out, reclassify, select_drivers, yearly_summary
from atnx.mar.fitting import fit
from atnx.mar.forecasts import Forecast
from atnx.mar.pairs import Prepared
from atnx.mar.preparing import prepare
from atnx.mar.resampling import Bootstrap, bootstrap
from atnx.mar.responses import Response
from atnx.mar.result import Fit
from atnx.mar.state_space import StateSpaceFit
from atnx.mar.trap import Trap, simulate_trap
from atnx.mar.windows import Windows, sliding_windows, window_trends

__all__ = [
    "Analysis",
    "Bootstrap",
    "Fit",
    "Forecast",
    "Prepared",
    "Response",
    "StateSpaceFit",
    "Trap",
    "Windows",
    "analyse",
    "analyse_file",
    "bootstrap",
    "fit",
    "leave_one_out",
    "prepare",
    "read_groups",
    "read_series",
    "reclassify",
    "select_drivers",
    "series_table",
    "simulate_trap",
    "sliding_windows",
    "species_columns",
    "window_trends",
    "yearly_summary",
]
