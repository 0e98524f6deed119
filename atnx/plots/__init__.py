"""Figures, one module a subject. Every function returns a matplotlib `Figure`."""

from atnx._common.lazy import on_demand

__getattr__ = on_demand(__name__)
