import shutil

import numpy as np
import pandas as pd
import pytest
from atnr_cases import load_case
from numpy.testing import assert_allclose

import atnx

CASES = [f"{kind}_S{size}" for kind in ("scaled", "unscaled", "unscaled_nuts") for size in (10, 30)]


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


@pytest.fixture(params=CASES)
def case(request, shared):
    return shared / "reference" / "atnr" / request.param


@pytest.mark.usefixtures("kernels")
def test_derivatives(case):
    model = load_case(case)
    for _, state in read(case, "derivatives").set_index("variable").groupby("state"):
        assert_allclose(model.derivative(state.value)[state.index], state.derivative, rtol=1e-11)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("method", ["rk45", "stiff"])
def test_trajectories(case, method):
    expected = read(case, "trajectory").set_index("time")
    run = atnx.integrate(load_case(case), expected.index, rtol=1e-11, atol=1e-13, method=method)
    assert_allclose(run.biomass.to_pandas()[expected.columns], expected, rtol=1e-7)


@pytest.mark.parametrize("kind", ["scaled", "unscaled"])
def test_rule_sets_give_the_defaults_of_atnr(shared, kind):
    model = load_case(shared / "reference" / "atnr" / f"{kind}_S30")
    bare = atnx.Model(
        model.guilds[["guild", "kind", "body_mass"]],
        model.links[["consumer", "resource"]],
        rules=f"atnr_{kind}",
    )
    assert_allclose(bare.derivative(model.vector()), model.derivative(), rtol=1e-10)


def test_a_case_whose_consumers_and_competitors_differ(shared, tmp_path):
    rng, source = np.random.default_rng(0), shared / "reference" / "atnr" / "scaled_S10"
    shutil.copytree(source, tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    species, links, rivals = (read(source, name) for name in ("species", "links", "competition"))
    species[["q", "c", "B0", "max_feed"]] *= rng.uniform(1, 1.5, (len(species), 4))
    links["w"], rivals["alpha"] = rng.uniform(0.1, 1, len(links)), rng.uniform(0, 1, len(rivals))
    for name, table in [("species", species), ("links", links), ("competition", rivals)]:
        table.to_csv(tmp_path / f"{name}.csv", index=False)

    model, s = load_case(tmp_path), species.set_index("species")
    b = model.guilds.biomass
    capacity = float(read(source, "scalars").set_index("name").value["K"])
    crowding = (rivals.alpha * b[rivals.competitor].to_numpy()).groupby(rivals.producer).sum()
    rate = (s.r * b * (1 - crowding / capacity)).fillna(0) - s.X * b
    for j, diet in links.groupby("consumer"):
        food = diet.set_index("resource").w * b[diet.resource] ** s.q[j]
        flow = (
            s.X[j] * s.max_feed[j] * b[j] * food / (s.B0[j] ** s.q[j] + s.c[j] * b[j] + food.sum())
        )
        rate[flow.index] -= flow
        rate[j] += flow @ s.e[flow.index]
    assert_allclose(model.derivative(), rate[model.names], rtol=1e-12, atol=1e-14)
