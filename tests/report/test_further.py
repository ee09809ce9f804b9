"""The dropout, pooled and accumulated checks, against R and against hand calculations."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from cohorts import REFERENCE, synthetic, synthetic_panel, wide_panel
from scipy.special import expit, softmax

import balance_nb as bn
from studies.alarm_design import Cell, draw

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")
CHECKS = ["dropout", "pooled", "accumulated"]


def drawn(*cell, **options):
    return draw(Cell(*cell, **options), np.random.default_rng(0))[0]


def alarms(table):
    return set(table.covariate[table.alarm & (table.weights == "weighted")].dropna())


@pytest.mark.parametrize(
    ("check", "times"), [("dropout", ["time", "covariate_time"]), ("pooled", ["lag"])]
)
def test_every_value_equals_r(panel, check, times):
    expected = pd.read_csv(REFERENCE / f"{check}.csv").fillna({"covariate": ""})
    got = getattr(bn.balance(panel, bn.ipw(panel, kind="stabilized")), check)()
    got = got.astype(dict.fromkeys(times, float)).fillna({"covariate": ""})
    both = expected.merge(got, on=["weights", *times, "covariate", "metric"], validate="1:1")
    assert len(both) == len(expected)
    np.testing.assert_allclose(both.value_y, both.value_x, atol=1e-6)


def values(report):
    tables = [getattr(report, check)() for check in CHECKS] + [report.dropout(by_arm=True)]
    return np.concatenate([table.value.sort_values().to_numpy() for table in tables])


@pytest.mark.parametrize("change", ["units", "groups", "row order", "sampling scale"])
def test_invariance(wide, change):
    bp = [f"bp{t}" for t in range(3)]
    other = {
        "units": wide.assign(**{name: (wide[name] + 1e4) * 1e150 for name in bp}),
        "groups": wide.assign(**{a: 1 - wide[a] for a in ["a0", "a1", "a2"]}),
        "row order": wide.sample(frac=1, random_state=0),
        "sampling scale": wide.assign(s=37.0),
    }[change]
    panels = wide_panel(wide), wide_panel(other, sample_weight="s" if "s" in other else None)
    first, second = (values(bn.balance(p, bn.ipw(p, kind="stabilized"))) for p in panels)
    np.testing.assert_allclose(second, first, atol=1e-6)


def test_sampling_weights_count_like_copies(wide):
    wide = wide.assign(s=1 + np.arange(len(wide)) % 3)
    copies = wide.loc[wide.index.repeat(wide.s)].assign(id=range(wide.s.sum()))
    panels = wide_panel(wide, sample_weight="s"), wide_panel(copies)
    first, second = (values(bn.balance(p, bn.ipw(p, kind="stabilized"))) for p in panels)
    np.testing.assert_allclose(first, second, rtol=0.01, atol=1e-9)  # but for n - 1


def test_weights_fitted_on_a_panel_in_another_order(wide):
    panel, other = wide_panel(wide), wide_panel(wide.iloc[::-1])
    first, second = (values(bn.balance(panel, bn.ipw(p))) for p in [panel, other])
    np.testing.assert_allclose(first, second, atol=1e-7)


def test_a_covariate_is_pooled_over_the_times_at_which_it_is_measured(wide):
    covariates = {"bp": ["bp0", "bp1", "bp2"], "crp": ["crp0", None, None]}
    table = bn.balance(wide_panel(wide, covariates=covariates)).pooled()
    crp = table.query("covariate == 'crp'").set_index("lag").value
    seen = [wide[wide[f"a{t}"].notna()] for t in range(3)]
    np.testing.assert_allclose(
        crp, [bn.metrics.smd(d.crp0, d[f"a{t}"]) for t, d in enumerate(seen)]
    )


@pytest.mark.parametrize("variant", ["none", "start once"])
def test_accumulated_is_the_slope_on_the_number_of_treatments(variant):
    panel = drawn("right", 20_000, 6, variant=variant)
    w = bn.ipw(panel, kind="stabilized", formula="x + z + lag(a)")
    table = bn.balance(panel, w).accumulated().query("weights == 'weighted'")
    v, share = panel.baseline[0].values[0], panel.treatment.values.mean(axis=0)
    slope = np.polyfit(share, v / v.std(), 1, w=np.sqrt(w.total))[0]
    assert table.set_index("covariate").value["v"] == pytest.approx(slope, rel=0.1)
    assert alarms(table) == {"v"}


def test_a_treatment_that_never_changes_counts_once():
    long = synthetic(n=1000, times=8)
    report = bn.balance(synthetic_panel(long.assign(a=long.groupby("id").a.transform("first"))))
    first = report.table.query("covariate == 'v'").value.iloc[0]
    total = report.accumulated().set_index("covariate").value["v"]
    assert total == pytest.approx(first, rel=0.02)


def test_three_levels():
    rng, n, rows = np.random.default_rng(0), 6000, []
    v, here = rng.normal(size=n), np.ones(n, bool)
    for t in range(3):
        x = rng.normal(size=n)
        p = softmax([0 * x, 0.3 * x, 0.3 * v], axis=0)
        a = (rng.random(n) > p.cumsum(axis=0)).sum(axis=0)
        rows.append(pd.DataFrame({"id": range(n), "time": t, "x": x, "v": v, "a": a})[here])
        here &= rng.random(n) > expit(-2 + 0.8 * v)
    panel = synthetic_panel(pd.concat(rows))
    right, wrong = (bn.balance(panel, bn.ipw(panel, formula=f)) for f in ["x + v", "x"])
    assert right.verdict == "balanced"
    for table in [wrong.pooled(), wrong.accumulated()]:
        found = table.query("alarm and weights == 'weighted' and covariate == 'v'")
        assert set(found.comparison) == {"2 vs 0", "2 vs 1"}
    assert set(wrong.dropout(by_arm=True).query("alarm").arm) == {"0", "1", "2"}


@pytest.mark.parametrize("follow_up", ["dropout", "events"])
@pytest.mark.parametrize("form", ["fitted", "by time", "total"])
def test_a_wrong_censoring_model_is_found_and_an_event_is_no_dropout(follow_up, form):
    panel = drawn("right", 8000, 4, "weak", follow_up)
    if (form, follow_up) == ("total", "events"):
        report = bn.balance(panel, bn.ipw(panel).total, horizon="end")
        assert "weighted" not in set(report.dropout().weights)
        assert "total weights do not cover" in " ".join(report.notes)
        return
    for formula, expected in [(None, set()), ("x + lag(a)", {"v"})]:
        w = bn.ipw(panel, lags=0, censor_formula=formula)
        given = {"fitted": w, "by time": w.cumulative, "total": w.total}[form]
        assert alarms(bn.balance(panel, given).dropout()) - {"v²"} == expected


@pytest.mark.parametrize(
    ("cell", "options", "check", "reason"),
    [
        ((3, "weak", "complete"), {}, "dropout", "nobody is lost"),
        ((3, "weak", "events"), {}, "accumulated", "events or the design"),
        ((1, "weak", "complete"), {}, "accumulated", "there is one time"),
        ((3, "weak", "complete"), {"times": [1]}, "accumulated", "times= leaves"),
        ((3, "weak", "dropout"), {"history": 1}, "pooled", "within strata"),
    ],
)
def test_a_check_that_does_not_apply_says_why(cell, options, check, reason):
    report = bn.balance(drawn("right", 500, *cell), **options)
    table = getattr(report, check)()
    assert table.empty and {"weights", "covariate", "metric", "value", "alarm"} <= set(table)
    assert any(f"{check}()" in note and reason in note for note in report.notes)
    with pytest.raises(bn.DataError, match=reason):
        report.plot(check)


def test_the_checks_follow_the_thresholds_and_never_make_a_report_thin():
    panel = drawn("slight", 20_000, 12, "weak")
    w = bn.ipw(panel, kind="stabilized", formula="x + z + lag(a)")
    assert alarms(bn.balance(panel, w).accumulated()) == {"v"}
    lenient = bn.balance(panel, w, thresholds={"smd": 1, "mhb": 1})
    assert lenient.verdict == "balanced" and (lenient.accumulated().threshold == 1).all()
    small = drawn("right", 3000, 8, "weak")
    report = bn.balance(small, bn.ipw(small, kind="stabilized", lags=0), horizon="current")
    assert not report.accumulated().query("weights == 'weighted'").balanced.all()
    assert report.verdict == "balanced"


def test_the_html_report_and_the_plots(tmp_path):
    panel = drawn("censoring", 4000, 3, "weak", "dropout")
    panel = replace(panel, baseline=[replace(panel.baseline[0], name="<b>$v$")])
    report = bn.balance(panel, bn.ipw(panel, censor_formula="x"))
    report.to_html(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert all(f"<h2>{check.capitalize()}" in page for check in CHECKS) and "<b>" not in page
    for kind in [*CHECKS, "love", "heatmap"]:
        report.plot(kind).savefig(tmp_path / f"{kind}.png")
        assert (tmp_path / f"{kind}.png").stat().st_size > 5000
