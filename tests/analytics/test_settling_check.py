import pandas as pd
from small_models import rosenzweig

import atnx
from analytics.settling import judge
from analytics.settling.__main__ import tally

MEMBER = {"family": "pair", "limit": 2000}


def test_the_judge_catches_a_stop_that_comes_too_early(monkeypatch):
    monkeypatch.setitem(judge.FAMILIES, "pair", lambda seed: rosenzweig(4))
    right = judge.judge(MEMBER, 0)

    def hasty(model, limit):
        run = atnx.simulate(model, 20, start=1.0001 * model.vector())
        return run.assign_attrs(regime="rest", settling_years=20)

    monkeypatch.setattr(atnx, "settle", hasty)
    counts = tally(pd.DataFrame([right, judge.judge(MEMBER, 0)]))
    assert counts.too_early.to_dict() == {"cycle": 0, "rest": 1}
    assert not counts.misnamed.any()
