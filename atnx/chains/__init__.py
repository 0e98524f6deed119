"""Linear food chains in a noisy environment, after Shanafelt & Loreau (2018)."""

from atnx.chains.chain import FoodChain
from atnx.chains.diagnosis import InfeasibleChainError, UnstableChainError
from atnx.chains.equations import Equations
from atnx.chains.stochastic import simulate
from atnx.chains.sweeps import sweep

__all__ = [
    "Equations",
    "FoodChain",
    "InfeasibleChainError",
    "UnstableChainError",
    "simulate",
    "sweep",
]
