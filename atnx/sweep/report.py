"""A sweep's outcome in a few lines."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from atnx.sweep.classify import DESTABILISED, NO_CHANGE, STABILISED
from atnx.sweep.experiment import OUT_OF_STEPS, QUALIFIED, STATUSES
from atnx.sweep.protocol import SCENARIOS
from atnx.sweep.tables import indexed


def describe(shares: pd.DataFrame) -> str:
    """Return the main counts of a `summary`, a column for each Hill exponent."""
    found = indexed(shares)

    def line(*key: str) -> pd.Series:
        rows = found.loc[key]
        percent = rows["share"].map("{:.1%}".format).where(rows["total"] > 0, "-")
        return rows["count"].astype(str) + percent.map(" ({})".format).str.rjust(9)

    lines = {"Webs": found.loc["all", "", QUALIFIED]["total"].astype(str) + " " * 9}
    lines |= {f"  {status}": line("all", "", status) for status in STATUSES}
    lines["Of those that qualified"] = lines["Webs"].map(lambda _: "")
    lines["  oscillating"] = line("qualified", "", "oscillating")
    for outcome in (NO_CHANGE, STABILISED, DESTABILISED, "collapsed"):
        for scenario in SCENARIOS.values():
            lines[f"  {outcome}, {scenario}"] = line("qualified", scenario, outcome)
    table = pd.DataFrame(lines).T.rename(columns=lambda hill: f"q = {hill:g}{' ' * 9}")
    text = table.rename_axis(columns=None).to_string()
    return "\n".join(row.rstrip() for row in text.splitlines())


def failures(reasons: Iterable[str]) -> list[str]:
    """Return a line for each of the commonest causes of failure, with any known remedy."""
    kinds: dict[str, str] = {}
    counts: Counter[str] = Counter()
    for reason in reasons:
        # Members fail in different years, and the generator's counts differ from web to web.
        kind = reason.split(" in year ")[0].split(" attempts: ")[0]
        kinds.setdefault(kind, reason.split(" in year ")[0])
        counts[kind] += 1
    if OUT_OF_STEPS in kinds:
        kinds[OUT_OF_STEPS] += ". Raise --max-steps, in a new folder."
    return [f"{count} failed: {kinds[kind][:400]}" for kind, count in counts.most_common(5)]
