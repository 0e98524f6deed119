"""Communities with a known B, chosen to strain the intervals in different ways."""

import numpy as np
from numpy.typing import NDArray

from atnx.stability import discrete

Array = NDArray[np.float64]

#: Random effects at three moduli; all eigenvalues equal; a predator-prey chain whose species
#: differ in variability and share their weather; one slow species; all moduli equal, in cycles.
KINDS = ("weak", "random", "slow", "equal", "chain", "dominant", "cycling")
_MODULI = {"weak": 0.3, "random": 0.6, "slow": 0.95}
_BURN_IN = 150


def community(kind: str, species: int, random: np.random.Generator) -> tuple[Array, Array]:
    """Return B and the covariance of the process errors."""
    identity = np.eye(species)
    if kind in _MODULI:
        matrix = random.normal(0, 0.1, identity.shape)
        np.fill_diagonal(matrix, random.uniform(0.2, 0.6, species))
        return matrix * _MODULI[kind] / discrete.spectral_radius(matrix), identity
    if kind == "chain":
        matrix = 0.5 * identity + 0.25 * np.eye(species, k=-1) - 0.4 * np.eye(species, k=1)
        matrix *= 0.8 / discrete.spectral_radius(matrix)
        spread = np.exp(random.normal(0, 0.5, species))
        return matrix * np.outer(spread, 1 / spread), (0.6 * identity + 0.4) * np.outer(
            spread, spread
        )
    if kind == "dominant":
        matrix = 0.2 * identity + random.normal(0, 0.03, identity.shape)
        matrix[0, 0] = 0.85
        return matrix, identity
    turn = identity if kind == "equal" else np.linalg.qr(random.normal(size=identity.shape))[0]
    return 0.7 * turn, identity


def series(matrix: Array, sigma: Array, steps: int, random: np.random.Generator) -> Array:
    """Return (steps, species) values that follow the model."""
    values = random.normal(size=(_BURN_IN + steps, len(matrix))) @ np.linalg.cholesky(sigma).T
    for step in range(1, len(values)):
        values[step] += matrix @ values[step - 1]
    return values[_BURN_IN:]
