"""Measures of series and of runs."""

from atnx.measures.trends import Trend, trend

__all__ = ["Trend", "trend"]
