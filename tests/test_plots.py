"""Every plot draws for every design, keeps names as text and leaves matplotlib's settings alone."""

import matplotlib.pyplot as plt
import numpy as np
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
