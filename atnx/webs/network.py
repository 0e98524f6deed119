"""The network metrics of Table 4 of Nonaka & Kuparinen (2023)."""

from contextlib import suppress
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from atnx._common.errors import InputError
from atnx._common.labels import as_names, labelled, positions
from atnx._common.typing import BoolArray, FloatArray
from atnx.model import Model
from atnx.model.parameters import Parameters
from atnx.model.schema import CONSUMER, DETRITUS, FISH, NUTRIENT, PRODUCER
from atnx.webs.graph import mean_path_length, short_weighted_levels

#: The paper's name for each metric, and a label for it.
METRICS = MappingProxyType(
    {
        "num_spp": "Nodes",
        "link_dens": "Links per node",
        "prop_fish_stages": "Share of fish stages",
        "prop_inverts": "Share of invertebrates",
        "prop_basal": "Share of basal nodes",
        "prop_intermed": "Share of intermediate nodes",
        "prop_top": "Share of top nodes",
        "prop_herbiv": "Share of herbivores",
        "prop_cannib": "Share of cannibals",
        "prop_omniv": "Share of omnivores",
        "GenSD": "SD of generality",
        "VulSD": "SD of vulnerability",
        "max_TL": "Highest trophic level",
        "ShPath_avg": "Mean shortest path",
        "max_TL_fish": "Highest level of fish",
        "bm_spectra_slope": "Slope of biomass spectrum",
        "fish_energy_influx": "Energy influx to fish",
        "gain_skew": "Skewness of fish gains",
        "gain_cv": "CV of fish gains",
    }
)


def metrics(model: Model, biomass: Any = None, gains: Any = None) -> dict[str, float]:
    """Return the 19 metrics of a model's living guilds; NaN for one that is undefined.

    Parameters
    ----------
    model : Model
    biomass : (guilds,) array or values by name, optional
        Guilds at zero are left out. The default is the starting biomass.
    gains : (links,) array or values by (consumer, resource), optional
        What each link's consumer gains by it in a season. The last three metrics need this.
    """
    if not isinstance(model, Model):
        raise InputError(f"metrics needs a model, such as web.model(), not {model!r}.")
    return measure(model.parameters, model.vector(biomass), _by_link(model, gains))


def _by_link(model: Model, gains: Any) -> FloatArray:
    """Return gains in the links' order. A label is a pair of names, or a row of `model.links`."""
    links = model.links
    if gains is None:
        return np.zeros(len(links))
    if {"consumer", "resource"} <= set(getattr(gains, "coords", ())) and gains.ndim == 1:
        gains = pd.Series(gains.values, [gains.consumer.values, gains.resource.values])
    if (given := labelled(gains)) is not None:
        labels, names = given[0], list(links.index)
        if all(isinstance(label, tuple) for label in labels):
            pairs = zip(links.consumer, links.resource, strict=True)
            labels, names = ([" on ".join(as_names(p)) for p in side] for side in (labels, pairs))
        gains = [given[1][place] for place in positions("gains", labels, names)]
    with suppress(TypeError, ValueError):
        values = np.asarray(gains, dtype=float)
        if values.shape == (len(links),) and (np.isfinite(values) & (values >= 0)).all():
            return values
    raise InputError(f"gains must be {len(links)} numbers of at least 0, one for each link.")


def measure(parameters: Parameters, biomass: FloatArray, gains: FloatArray) -> dict[str, float]:
    """Do `metrics` on arrays."""
    alive = (biomass > 0) & (parameters.kind != NUTRIENT)
    if not alive.any():
        return dict.fromkeys(METRICS, np.nan) | {"num_spp": 0}
    eats, kind = living_links(parameters, alive), parameters.kind[alive]
    basal, fish = (kind == PRODUCER) | (kind == DETRITUS), kind == FISH
    level = short_weighted_levels(eats, basal)
    prey, predators = eats.sum(axis=1), eats.sum(axis=0)
    species = parameters.species[alive]
    own_kind = np.eye(len(kind), dtype=bool) | (fish & (species[:, None] == species))
    eaten = predators > 0
    prey_level = np.where(eats, level, np.nan)
    shares = {
        "prop_fish_stages": fish,
        "prop_inverts": kind == CONSUMER,
        "prop_basal": basal,
        "prop_intermed": ~basal & eaten,
        "prop_top": ~basal & ~eaten,
        "prop_herbiv": (prey > 0) & ~(eats & ~basal).any(axis=1),
        "prop_cannib": (eats & own_kind).any(axis=1),
        "prop_omniv": np.fmax.reduce(prey_level, axis=1) > np.fmin.reduce(prey_level, axis=1),
    }
    into_fish = (alive & (parameters.kind == FISH))[parameters.consumer] & alive[
        parameters.resource
    ]
    return {
        "num_spp": len(kind),
        "link_dens": float(prey.mean()),
        **{name: int(np.count_nonzero(nodes)) / len(kind) for name, nodes in shares.items()},
        "GenSD": float(prey.std()),
        "VulSD": float(predators.std()),
        "max_TL": float(np.fmax.reduce(level)),
        "ShPath_avg": mean_path_length(eats),
        "max_TL_fish": float(np.fmax.reduce(level[fish], initial=np.nan)),
        "bm_spectra_slope": _spectrum_slope(level, parameters.body_mass[alive], biomass[alive]),
        **_gain_metrics(gains[into_fish & (gains > 0)]),
    }


def living_links(parameters: Parameters, alive: BoolArray) -> BoolArray:
    """Return the (living, living) matrix that is true where the row's guild eats the column's."""
    eats = np.zeros((len(alive), len(alive)), dtype=bool)
    eats[parameters.consumer, parameters.resource] = True
    return eats[np.ix_(alive, alive)]


def _spectrum_slope(level: FloatArray, mass: FloatArray, biomass: FloatArray) -> float:
    """Regress the log total biomass of each whole trophic level on its mean log body mass."""
    known = np.isfinite(level) & (mass > 0)
    _, group, size = np.unique(
        np.floor(level[known] + 0.5), return_inverse=True, return_counts=True
    )
    log_mass = np.bincount(group, np.log10(mass[known])) / size
    if len(size) < 2 or np.ptp(log_mass) == 0:
        return np.nan
    spread = log_mass - log_mass.mean()
    return float(spread @ np.log10(np.bincount(group, biomass[known])) / (spread @ spread))


def _gain_metrics(gains: FloatArray) -> dict[str, float]:
    if not gains.size:
        return dict.fromkeys(("fish_energy_influx", "gain_skew", "gain_cv"), np.nan)
    deviation = gains / gains.mean() - 1
    cv = float(np.sqrt(np.mean(deviation**2)))
    return {
        "fish_energy_influx": float(gains.sum()),
        "gain_skew": float(np.mean(deviation**3)) / cv**3 if cv > 1e-12 else np.nan,
        "gain_cv": cv,
    }
