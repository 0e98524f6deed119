"""What a food web is: guilds, links, settings, allometric rules and validation."""

from atnx.model.balancing import balance
from atnx.model.budgets import budget, flows
from atnx.model.findings import balance_findings
from atnx.model.model import Model
from atnx.model.problems import ModelError, Problem
from atnx.model.rule_sets import RULE_SETS
from atnx.model.settings import Settings
from atnx.model.targets import Targets

__all__ = [
    "RULE_SETS",
    "Model",
    "ModelError",
    "Problem",
    "Settings",
    "Targets",
    "balance",
    "balance_findings",
    "budget",
    "flows",
]
