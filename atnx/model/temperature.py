"""How rates, which the tables hold at 20 °C, change with temperature."""

from typing import Any

import numpy as np

from atnx.model.settings import Settings

_BOLTZMANN = 8.617e-5  # eV/K
_FREEZING = 273.15  # K


def warmth(celsius: Any) -> Any:
    """Return the log of the Arrhenius factor for an activation energy of 1 eV."""
    kelvin, reference = _FREEZING + celsius, _FREEZING + Settings.temperature
    return (reference - kelvin) / (_BOLTZMANN * kelvin * reference)


def paces(settings: Settings) -> tuple[float, float]:
    """Return the factors on producers' growth, and on metabolism, at a model's temperature."""
    energies = np.array([settings.activation_growth, settings.activation_metabolism])
    growth, metabolism = np.exp(energies * warmth(settings.temperature))
    return float(growth), float(metabolism)
