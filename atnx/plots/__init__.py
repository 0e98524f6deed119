"""Figures, one module a subject. Every function returns a matplotlib `Figure`."""

from atnx._lazy import submodules

__getattr__ = submodules(__name__)
