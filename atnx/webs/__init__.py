"""Synthetic food webs with stage-structured fishes, and network metrics."""

from atnx.webs.generator import generate
from atnx.webs.network import METRICS, metrics
from atnx.webs.recipe import Recipe
from atnx.webs.web import SyntheticWeb

__all__ = ["METRICS", "Recipe", "SyntheticWeb", "generate", "metrics"]
