import itertools

import pytest

import atnx
from atnx._common import limits
from atnx.chains import FoodChain

HUGE = 10**12


@pytest.mark.parametrize(
    "call",
    [
        lambda: FoodChain(HUGE),
        lambda: FoodChain().replace(levels=HUGE),
        lambda: atnx.chains.simulate(FoodChain(), replicates=HUGE),
        lambda: atnx.chains.sweep(FoodChain(), levels=[HUGE]),
        lambda: atnx.chains.sweep(FoodChain(), influx=range(1, 2000), loss=range(1, 2000)),
        lambda: atnx.ensemble.run(max, HUGE),
        lambda: atnx.ensemble.run(max, range(HUGE)),
        lambda: atnx.ensemble.run(max, 2, workers=HUGE),
        lambda: atnx.ensemble.grid(a=range(10**6), b=range(10**6)),
        lambda: atnx.simulate(atnx.load("demo"), 10**400),
        lambda: atnx.simulate_replicates(atnx.load("demo"), noise=0.1, seeds=itertools.count()),
        lambda: atnx.sweep.run(HUGE),
        lambda: atnx.sweep.Protocol(settling_years=HUGE),
        lambda: atnx.webs.Recipe(attempts=HUGE),
    ],
)
def test_a_count_past_its_limit_is_refused(call):
    with pytest.raises(atnx.InputError, match=r"no more than [\d,]+|the limit is [\d,]+"):
        call()


def test_linearize_refuses_thousands_of_guilds():
    count = limits.LINEARISED_GUILDS.most + 1
    guilds = {"guild": [f"alga {n}" for n in range(count)], "kind": "producer", "body_mass": 1}
    with pytest.raises(atnx.InputError, match="2,001 guilds to linearise"):
        atnx.stability.linearize(atnx.Model(guilds))


def test_the_manual_lists_every_limit(root):
    page = (root / "docs" / "reference.md").read_text(encoding="utf-8")
    stated = [limit for limit in vars(limits).values() if isinstance(limit, limits.Limit)]
    assert [limit for limit in stated if f"| {limit.of} | {limit.most:,} |" not in page] == []
