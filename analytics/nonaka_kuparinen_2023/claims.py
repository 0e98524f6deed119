"""The claims of section 3, each read as a bound on some estimates."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from analytics.nonaka_kuparinen_2023.estimates import Claim, Study

POSITIVE, NEGATIVE, MOST = (0, math.inf), (-math.inf, 0), (0.5, math.inf)
# The paper gives no numbers for "rare", "almost the same" and "similar"; these are our readings.
RARE, ALMOST_THE_SAME, SIMILAR = (-math.inf, 0.1), (-0.02, 0.02), (-0.1, 0.1)


def persistence_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, first paragraph."""
    qualified, oscillating = study.qualified, study.oscillating
    shares = [study.at(hill, qualified) for hill in study.exponents]
    steps = [after - before for before, after in pairwise(shares)]
    yield Claim("Persistence rises with q", "Trend in qualified", POSITIVE, study.trend(qualified))
    yield Claim("It does so throughout", "Rise at each step of q", POSITIVE, *steps)
    trend = study.trend(oscillating, qualified)
    yield Claim("Oscillation falls with q", "Trend in oscillating", NEGATIVE, trend)
    yield Claim("Oscillation is rare", "Oscillating", RARE, study.mean(oscillating, qualified))
    lost = [study.responded(end, "collapsed during", "collapsed after") for end in ("fie", "fo")]
    yield Claim(
        "Almost as many webs survive either scenario",
        "Collapsed, F-FIE less F-O",
        ALMOST_THE_SAME,
        study.mean(lost[0] - lost[1], qualified),
    )


def response_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, third paragraph."""
    qualified, oscillating, stable = study.qualified, study.oscillating, study.stable
    same = [study.mean(study.responded(end, "no change"), qualified) for end in ("fie", "fo")]
    yield Claim("Most webs do not change", "No change in F-FIE; in F-O", MOST, *same)
    changed = study.changed("fie")
    yield Claim(
        "Oscillating webs change more",
        "Changed, oscillating less stable",
        POSITIVE,
        study.mean(changed, oscillating) - study.mean(changed, stable),
    )
    up, down = study.responded("fie", "destabilised"), study.responded("fie", "stabilised")
    others = [hill for hill in study.exponents if hill != 1.2]
    for name, values in [("Destabilisation", up), ("Stabilisation", down)]:
        peak = study.at(1.2, values, qualified)
        leads = [peak - study.at(hill, values, qualified) for hill in others]
        yield Claim(f"{name} peaks at q = 1.2", "Lead over each other q", POSITIVE, *leads)
    yield Claim(
        "Webs destabilised at q = 1.2 were mostly stable",
        "Stable among them",
        MOST,
        study.at(1.2, stable, up > 0),
    )
    yield Claim(
        "Stabilisation of oscillating webs rises up to q = 1.35",
        "At 1.35 less at 1.05",
        POSITIVE,
        study.at(1.35, down, oscillating) - study.at(1.05, down, oscillating),
    )
    trend = study.trend(up, oscillating)
    yield Claim("Their destabilisation is about constant", "Trend", SIMILAR, trend)


def evolution_claims(study: Study) -> Iterator[Claim]:
    """Section 3.1, on what evolution adds."""
    table, extra = study.table, study.changed("fie") - study.changed("fo")
    pooled = study.mean(extra, study.qualified)
    yield Claim("Evolution adds effect", "Changed, F-FIE less F-O", POSITIVE, pooled)
    each = [study.at(hill, extra, study.qualified) for hill in study.exponents]
    yield Claim("It does so at every q", "The same at each q", POSITIVE, *each)
    net = 1.0 * (table.comparison == "higher in F-FIE") - (table.comparison == "higher in F-O")
    yield Claim(
        "At low q, evolution destabilises oscillating webs more",
        "Higher in F-FIE less higher in F-O, q ≤ 1.2",
        POSITIVE,
        study.mean(net, study.oscillating & (table.hill <= 1.2)),
    )
    high = study.mean(net, study.oscillating & (table.hill >= 1.5))
    yield Claim("At high q the two are similar", "The same, q ≥ 1.5", SIMILAR, high)
    neither = study.responded("fie", "no change") * study.responded("fo", "no change")
    found = study.mean(neither, study.stable)
    yield Claim("Most stable webs change in neither scenario", "No change in both", MOST, found)


def structure_claims(study: Study) -> Iterator[Claim]:
    """Section 3.2."""
    table, changed = study.table, study.changed("fie") > 0
    unchanged = study.responded("fie", "no change") > 0

    def claims(text: str, measure: str, found: Any, rise: str, fall: str) -> Iterator[Claim]:
        for word, bounds, names in [("higher", POSITIVE, rise), ("lower", NEGATIVE, fall)]:
            for name in names.split():
                wording = f"`{name}` is {word} {text}"
                yield Claim(wording, measure, bounds, found(name), percent=False)

    def shift(name: str) -> pd.Series:
        return table[f"{name}_fie"] - table[f"{name}_pre"]

    yield from claims(
        "at higher q",
        "Trend before fishing",
        lambda name: study.trend(table[f"{name}_pre"]),
        "num_spp link_dens prop_intermed prop_inverts max_TL bm_spectra_slope fish_energy_influx "
        "gain_skew gain_cv",
        "prop_fish_stages prop_basal",
    )
    yield from claims(
        "in webs that change",
        "Changed less unchanged",
        lambda name: (
            study.mean(table[f"{name}_pre"], changed) - study.mean(table[f"{name}_pre"], unchanged)
        ),
        "prop_fish_stages max_TL_fish",
        "prop_basal",
    )
    yield from claims(
        "after fishing",
        "After less before",
        lambda name: study.mean(shift(name), changed | unchanged),
        "",
        "num_spp link_dens",
    )
    yield from claims(
        "after fishing, in webs that change",
        "After less before, q ≤ 1.35",
        lambda name: study.mean(shift(name), changed & (table.hill <= 1.35)),
        "bm_spectra_slope",
        "gain_skew gain_cv",
    )


SECTIONS = (persistence_claims, response_claims, evolution_claims, structure_claims)
