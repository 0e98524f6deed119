"""Stability from time series: MAR(1) models after Ives et al. (2003) and Britten et al. (2014)."""

from atnx.mar.fitting import fit
from atnx.mar.pairs import Prepared
from atnx.mar.resampling import Bootstrap, bootstrap
from atnx.mar.result import Fit

__all__ = ["Bootstrap", "Fit", "Prepared", "bootstrap", "fit"]
