"""Linear food chains in a noisy environment, after Shanafelt & Loreau (2018)."""

from atnx.chains.chain import FoodChain
from atnx.chains.diagnosis import InfeasibleChainError, UnstableChainError

__all__ = ["FoodChain", "InfeasibleChainError", "UnstableChainError"]
