"""Every plot draws for every design, keeps names as text and leaves matplotlib's settings alone."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn

NAME = r"$\notacommand{$ <b>"
DESIGNS = {
    "one time": lambda d: d[d.time == 0],
    "three levels": lambda d: d.assign(a=d.a * (1 + d.id % 2)),
    "all start treated": lambda d: d.assign(a=d.a.mask(d.time == 0, 1)),
    "labelled times": lambda d: d.assign(time=NAME + d.time.astype(str)),
}


@pytest.mark.parametrize("design", DESIGNS)
def test_every_plot_draws(design):
    long = DESIGNS[design](synthetic(n=400, times=2)).rename(columns={"x0": NAME})
    panel, settings = synthetic_panel(long, covariates=[NAME]), dict(plt.rcParams)
    w = bn.ipw(panel)
    report = bn.balance(panel, {NAME: w})
    drawn = [report.plot(), report.plot("love"), w.plot(), bn.plots.overlap(w)]
    for plot in [*drawn, bn.plots.distributions(report, NAME)]:
        plot.figure.draw_without_rendering()  # raises if the name is read as mathematics
        assert plot.figure.axes[0].has_data()
    assert dict(plt.rcParams) == settings


def test_the_heat_map_shows_the_tables_values():
    report = bn.balance(synthetic_panel(synthetic(n=2000)))
    shown = report.plot().collections[0].get_array().compressed()
    blocks = report.table[report.table.metric == "mhb"]
    np.testing.assert_allclose(shown, (blocks.value / blocks.threshold).clip(upper=4))


def test_infinite_values_are_drawn():
    long = synthetic(n=300, times=2)
    report = bn.balance(synthetic_panel(long.assign(x0=long.a)))
    assert "inf" in [text.get_text() for text in report.plot().texts]
    assert "∞" in report.plot("love").texts[0].get_text()


def test_requests_that_cannot_be_drawn():
    panel = synthetic_panel(synthetic(n=300, times=2))
    report = bn.balance(panel)
    with pytest.raises(bn.DataError, match="Unknown metric of this report 'ks'"):
        report.plot(metric="ks")
    with pytest.raises(bn.DataError, match="no later than the treatment"):
        bn.plots.distributions(report, "x0", time=0, covariate_time=1)
    with pytest.raises(bn.DataError, match="2 panels"):
        bn.plots.overlap(bn.ipw(panel), ax=plt.gca())


def _numbers(axis):
    """The labels that an axis shows, major and minor."""
    axis.figure.draw_without_rendering()
    low, high = axis.get_view_interval()
    ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
    return [text for t in ticks if low <= t.get_loc() <= high and (text := t.label1.get_text())]


@pytest.mark.filterwarnings("ignore::balance_nb.EffectiveSizeWarning")
@pytest.mark.parametrize("order", [1, -1])
def test_a_shared_axis_shows_both_plots(order):
    panel = bn.datasets.union_panel()
    weights = [bn.ipw(panel), bn.ipw(panel, kind="stabilized")]
    _, axes = plt.subplots(1, 2, sharey=True)
    for w, ax in zip(weights[::order], axes, strict=True):
        w.plot(ax=ax)
    low, high = axes[0].get_ylim()
    assert low < weights[0].total.min() and weights[0].total.max() < high
    assert 3 <= len(_numbers(axes[0].yaxis)) <= 10

    reports = [bn.balance(panel), bn.balance(synthetic_panel(synthetic(n=2000)))][::order]
    for kind in ["love", "tradeoff"]:
        _, axes = plt.subplots(2, 1, sharex=True)
        for report, ax in zip(reports, axes, strict=True):
            report.plot(kind, ax=ax)
        assert max(ax.dataLim.xmax for ax in axes) < axes[0].get_xlim()[1]


def test_a_short_logarithmic_axis_has_plain_numbers():
    ax = bn.balance(bn.datasets.union_panel()).plot("tradeoff", metric="smd")
    assert len([float(text) for text in _numbers(ax.yaxis)]) >= 3


def test_a_heatmap_with_nothing_assessed_draws_without_a_warning():
    people = pd.DataFrame({"a": [0] * 19 + [1], "x": np.arange(20.0)})
    report = bn.balance(bn.Panel.from_wide(people, treatment=["a"], baseline=["x"]))
    assert report.table.value.isna().all() and report.plot("heatmap") is not None
