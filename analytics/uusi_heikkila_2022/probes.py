"""What the match is worth: every phase, each step undone, and causes of the gap that remains."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

import atnx
from analytics.comparison import number
from analytics.uusi_heikkila_2022.claims import LARVAE, SMALL_MESH_HALF_LIVES, TABLE_1
from analytics.uusi_heikkila_2022.design import EFFORTS, GEARS, Study
from analytics.uusi_heikkila_2022.readings import CLOSER, PHASES, READINGS, Reading, each_undone
from atnx.measures import Oscillation

#: The gear of the authors' public program, then three that lower its fished guilds about enough.
#: Those were chosen after seeing the gap. A spread of 4.5 cm is 15% of the mode, as the small
#: mesh's is, and puts the paper's "negligible" lengths at 3.3 spreads from the mode for both.
LARGE_MESHES = {
    "30 ± 4 cm": (GEARS["large"], EFFORTS[0]),
    "30 ± 4.5 cm": (atnx.Gillnet(30, 4.5), EFFORTS[0]),
    "28.5 ± 4 cm": (atnx.Gillnet(28.5, 4), EFFORTS[0]),
    "30 ± 4 cm, effort 0.96": (GEARS["large"], 0.96),
}


def _gaps(study: Study, gear: str, fits: Mapping[str, Oscillation]) -> dict[str, str]:
    """Return how far each group's mean and amplitude under fishing are from Table 1."""
    means, amplitudes = [], []
    for group, found in fits.items():
        relative, amplitude = TABLE_1[gear, group][2:]
        means.append(found.mean * relative / amplitude - 100)
        amplitudes.append(100 * study.amplitude(found) / amplitude - 100)
    return {
        "means, % off": " / ".join(f"{gap:+.1f}" for gap in means),
        "amplitudes, % off": " / ".join(f"{gap:+.1f}" for gap in amplitudes),
        "half-lives": " / ".join(number(found.half_life) for found in fits.values()),
    }


def _small_mesh(lake: atnx.Model, readings: Mapping[str, Reading]) -> pd.DataFrame:
    paper = {
        "half-lives": "{} to {}".format(*SMALL_MESH_HALF_LIVES),
        "perch larvae, %": f"{LARVAE['Per0']:+.1f}",
    }
    rows = {}
    for name, reading in readings.items():
        study = Study(lake, reading)
        rows[name] = _gaps(study, "small", study.fits_after("small"))
        rows[name]["perch larvae, %"] = f"{study.first_day_changes(['Per0']).Per0:+.1f}"
    return pd.DataFrame.from_dict(rows | {"paper": paper}, orient="index").fillna("")


def phases(lake: atnx.Model) -> pd.DataFrame:
    """Return the small mesh's result for each phase of the cycle at which fishing can start."""
    return _small_mesh(
        lake,
        {
            f"{name}, from year {year}": replace(reading, first_fished_year=year)
            for name, reading in READINGS.items()
            for year in PHASES
        },
    )


def steps(lake: atnx.Model) -> pd.DataFrame:
    """Return the small mesh's result under the closer reading, with one step undone at a time."""
    return _small_mesh(lake, {"closer": CLOSER} | each_undone())


def large_mesh(lake: atnx.Model) -> pd.DataFrame:
    """Return the large mesh's result under both readings, with each of `LARGE_MESHES`."""
    rows = {}
    for name, reading in READINGS.items():
        study = Study(lake, reading)
        for label, (gear, effort) in LARGE_MESHES.items():
            fits = study.fits(study.under(study.nets(gear, effort)), "large")
            rows[f"{name}, {label}"] = _gaps(study, "large", fits)
    return pd.DataFrame.from_dict(rows, orient="index")


def moduli(lake: atnx.Model) -> pd.DataFrame:
    """Return the year map's largest modulus: below 1, a small cycle dies out."""
    rows = {}
    for name, reading in READINGS.items():
        study = Study(lake, reading)
        rows[name] = {
            f"{gear} mesh": atnx.stability.linearize(study.lake, study.nets(GEARS[gear])).modulus
            for gear in ("large", "small")
        }
    return pd.DataFrame.from_dict(rows, orient="index").round(4)


#: By the file that each is written to.
PROBES = {
    "phases.csv": ("The small mesh, from each phase of the cycle", phases),
    "steps.csv": ("The small mesh, with one step of the closer reading undone", steps),
    "large-mesh.csv": ("The large mesh, and three gears chosen after seeing its gap", large_mesh),
    "moduli.csv": ("The year map's largest modulus", moduli),
}
