"""The food chain written out level by level, sharing nothing with atnx.chains."""

import numpy as np


def plain_rates(chain, biomass):
    def of(value, level):
        return value[level] if isinstance(value, tuple) else value

    rates = np.zeros_like(biomass)
    rates[0] = chain.influx - chain.loss * biomass[0]
    for level in range(1, chain.levels):
        found = of(chain.attack, level) * biomass[level - 1]
        eaten = biomass[level] * found / (1 + of(chain.handling, level) * found)
        rates[level - 1] -= eaten
        rates[level] += of(chain.conversion, level) * eaten
        rates[level] -= of(chain.mortality, level) * biomass[level]
    rates[-1] -= chain.density_dependence * biomass[-1] ** 2
    return rates


def plain_jacobian(chain, biomass):
    """By complex steps, which are exact to rounding."""
    nudged = biomass + 1e-30j * np.eye(chain.levels)
    return np.column_stack([plain_rates(chain, state).imag * 1e30 for state in nudged])
