"""Fishing by a given catch, as the year loop takes it."""

from typing import NamedTuple

import numpy as np

from atnx._common.typing import FloatArray
from atnx.simulation.varying import flattened


class Quotas(NamedTuple):
    """Catches for which each season finds the constant efforts. Years or sets may number 1.

    Attributes
    ----------
    catch, most_effort : (years, sets, quotas) arrays
    selectivity : (years, sets, quotas, guilds) array
        Mortality per season at an effort of 1.
    counted : (years, sets, quotas, guilds) array, optional
        The part of it that counts towards the catch; by default all.
    discards : (years, sets, quotas, guilds, pools) array, optional
        The part of it that reaches each detritus pool.
    """

    catch: FloatArray
    selectivity: FloatArray
    most_effort: FloatArray
    counted: FloatArray | None = None
    discards: FloatArray | None = None

    def in_rows(self, pools: int) -> "Quotas":
        """Return the quotas with nothing left out, and with one row for a year of a set."""
        selectivity = flattened(self.selectivity, 2)
        nothing = np.zeros(selectivity.shape[-1] * pools)
        return self._replace(
            selectivity=selectivity,
            counted=selectivity if self.counted is None else flattened(self.counted, 2),
            discards=nothing if self.discards is None else flattened(self.discards, 3),
        )
