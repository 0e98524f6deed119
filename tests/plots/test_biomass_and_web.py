import numpy as np

import atnx
from atnx.plots.biomass import biomass
from atnx.plots.style import panels
from atnx.plots.web import draw_web, web, web_layout


def test_panels_show_group_totals_and_shade_the_fished_years():
    nets = atnx.Fishing(atnx.Gillnet(30, 4), {2: 1, 3: 1, 6: 1})
    run = atnx.simulate(atnx.load("demo"), 6, nets)
    top = biomass(run).axes[0]
    assert top.get_title("left") == "Zander"
    expected = run.mean_biomass.values[:, run.species.values == "Zander"].sum(axis=1)
    np.testing.assert_allclose(top.lines[0].get_ydata(), expected)
    corners = [
        patch.get_patch_transform().transform(patch.get_path().vertices) for patch in top.patches
    ]
    assert [(xy[:, 0].min(), xy[:, 0].max()) for xy in corners] == [(1.5, 3.5), (5.5, 6.5)]


def test_names_stay_text():
    guilds = {"guild": ["$x^$", "_flea"], "kind": ["producer", "consumer"], "body_mass": [1, 9]}
    pond = atnx.Model(guilds, {"consumer": ["_flea"], "resource": ["$x^$"]}, name="$^$")
    lines = biomass(atnx.integrate(pond, [0, 1, 2]), "guild", separate=False)
    for figure in (web(pond), lines):
        figure.canvas.draw()  # fails on a name that is taken for mathematics
    assert len(lines.axes[0].get_legend().get_texts()) == 2


def test_links_join_their_guilds_and_names_do_not_collide():
    lake = atnx.load("demo")
    places, figure = web_layout(lake), web(lake)
    np.testing.assert_array_equal(places[:, 1], lake.trophic_levels())
    ends = np.array([line[[0, -1]] for line in figure.axes[0].collections[0].get_segments()])
    np.testing.assert_allclose(ends[:, 0], places[lake.parameters.resource])
    np.testing.assert_allclose(ends[:, 1], places[lake.parameters.consumer])
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(lake.names)


def test_a_huge_web_is_thinned_and_says_so():
    names = np.array([f"g{number}" for number in range(2000)])
    eater = np.repeat(np.arange(100, 2000), 12)
    food = eater - np.tile(np.arange(89, 101), 1900)
    guilds = {"guild": names, "kind": ["producer"] * 100 + ["consumer"] * 1900, "body_mass": 1.0}
    model = atnx.Model(guilds, {"consumer": names[eater], "resource": names[food]})
    axes, widths = panels()[1][0, 0], np.linspace(0.1, 1, len(eater))
    drawn = draw_web(axes, model, link_widths=widths)
    assert axes.get_xlabel() == "20,000 of 22,800 links are drawn"
    np.testing.assert_allclose(drawn.links.get_linewidths(), widths[drawn.drawn])
    assert not drawn.labels
