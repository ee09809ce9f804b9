"""The generator, the truth and one replicate, each against something independent."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import balance_nb as bn
from balance_nb import simulation as sim
from balance_nb.metrics.registry import PAPER_METRICS
from balance_nb.simulation.generator import draw
from balance_nb.simulation.replicate import replicate
from balance_nb.simulation.weightings import model_letters, weigh


def logit(data, outcome, columns, weights=None):
    x = sm.add_constant(data[columns], has_constant="add")
    return sm.GLM(data[outcome], x, sm.families.Binomial(), var_weights=weights).fit(tol=1e-12)


def panel_of(data, letters):
    return bn.Panel.from_wide(
        data,
        treatment=["A0", "A1"],
        covariates={c: [f"{c}0", f"{c}1"] for c in letters},
        censor=[None, "C1"] if "C1" in data else None,
    )


def test_regressions_recover_the_scenario():
    s = sim.scenario("censored", carry_over=0.3, n=30_000, feedback_on_log=True)
    data = sim.simulate(s)
    seen = data.dropna()
    x0, x1 = ([f"{c}{t}" for c in "LMNOPQ"] for t in (0, 1))
    phi, beta = [0.05, 0.05, 0.1, 0.75, 0.5, 0.4], [0.5, 0.5, 0.05, 1, 1, 0.2]

    def linear(y, columns):
        return sm.OLS(y, sm.add_constant(seen[columns])).fit()

    for fit, truth in [
        (logit(data, "A0", x0), [-1.3, *phi]),
        (logit(data, "C1", [*x0, "A0"]), [-2.7, 0.04, 0.05, 0.02, 1, 0.02, 0.01, 1]),
        (logit(seen, "A1", [*x1, "A0"]), [-1.7, *phi, 0.69]),
        (logit(seen, "Y", [*x0, *x1, "A0", "A1"]), [-4.3, *beta, *beta, -0.69, -0.69]),
        (logit(seen, "O1", ["L1", "O0", "A0"]), [1.23, 2, 0.3, -0.5]),
        (logit(seen, "P1", ["P0", "A0"]), [-1.1, 0.3, -0.75]),
        (linear(seen["L1"], ["L0", "A0"]), [0, 0.3, -1]),
        (linear(np.log(seen["M1"]), ["M0", "A0"]), [0, 0.3, -0.5]),
        (linear(seen["N1"], ["N0", "A0"]), [0, 0.3, -0.25]),
    ]:
        assert (abs(fit.params - truth) < 4 * fit.bse).all()


def test_censoring_only_hides_what_the_base_case_shows():
    whole, cut = sim.simulate(1, n=500), sim.simulate("censored", n=500)
    lost = cut.pop("C1") == 1
    assert cut.loc[lost, "L1":].isna().all(axis=None) and lost.any()
    pd.testing.assert_frame_equal(cut[~lost], whole[~lost], check_dtype=False)


def test_each_seed_and_replicate_has_its_own_data():
    firsts = [sim.simulate(n=5, seed=s, replicate=r)["L0"][0] for s in range(3) for r in range(3)]
    assert len(set(firsts)) == 9
    assert sim.simulate(n=5).equals(sim.simulate("1", n=5))


def test_a_copy_cannot_change_the_papers_scenario_or_pass_for_it():
    sim.scenario(1).on_treatment["L"] = 9
    assert sim.scenario(1).on_treatment["L"] == 0.05
    assert sim.scenario(dataclasses.replace(sim.scenario(1), n=50)).name == "1 (changed)"
    assert sim.scenario(1, n=10_000).name == "1"
    assert sim.Scenario(name="1") == sim.scenario(1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"persistance": 1}, "Did you mean 'persistence'"),
        ({"on_outcome": {"X": 1}}, "term of on_outcome"),
        ({"feedback": {"Q": 1}}, "term of feedback"),
        ({"on_treatment": [1, 2]}, "must be a dict"),
        ({"censoring": {"A": np.nan}}, "finite number"),
        ({"effects": -0.5}, "two numbers"),
        ({"checked": "LL"}, "distinct letters"),
        ({"modelled": ""}, "distinct letters"),
        ({"n": 10.5}, "whole number"),
    ],
)
def test_bad_scenarios(changes, message):
    with pytest.raises(bn.DataError, match=message):
        sim.scenario(1, **changes)


def test_the_standard_truth_is_what_a_trial_finds():
    """Without confounding, the same share treated and the crude model give the same effects."""
    trial = sim.scenario(1, on_treatment={}, treatment_intercepts=(0, 0), persistence=0)
    cells = sim.simulate(trial, n=300_000).value_counts(["A0", "A1", "Y"]).reset_index()
    fit = logit(cells, "Y", ["A0", "A1"], cells["count"])
    truth = sim.true_effects(1, convention="standard")
    assert (abs(fit.params[truth.index] - truth) < 4 * fit.bse[truth.index]).all()


def test_the_published_truth_matches_a_separate_computation():
    assert np.allclose(sim.true_effects(1), [-1.390, -0.477], rtol=0, atol=0.003)


@pytest.mark.parametrize(
    ("name", "propensity"), [(1, "simple"), (9, "simple"), (10, "complex"), ("censored", "simple")]
)
def test_a_replicate_equals_the_public_functions(name, propensity):
    s = sim.scenario(name, n=2500)
    letters, data = model_letters(s, propensity), sim.simulate(s, seed=3, replicate=2)
    seen = data.dropna()
    schemes = weigh(draw(s, 3, 2), letters).weights
    assert np.allclose(schemes["W0*W1"], bn.ipw(panel_of(data, letters)).total.dropna(), rtol=1e-8)

    conventions = ["published", "standard", "cobalt"]
    values, slopes = replicate(s, propensity, conventions, 3, 2)
    given = {f"w{i}": pd.Series(w, seen.index) for i, w in enumerate(schemes.values())}
    for found, w in zip(slopes, given.values(), strict=True):
        assert np.allclose(found, logit(seen, "Y", ["A0", "A1"], w).params.iloc[1:], atol=1e-6)
    for convention, found in zip(conventions, values, strict=True):
        assert np.array_equal(found, replicate(s, propensity, [convention], 3, 2)[0][0])
        panel = panel_of(seen.drop(columns="C1", errors="ignore"), s.checked)
        table = bn.balance(panel, given, metrics="all", convention=convention).table
        means = table.pivot_table(
            "value", ["weights", "metric"], ["treatment_time", "covariate_time"]
        )
        for i, scheme in enumerate(given):
            expected = means.loc[scheme].loc[list(PAPER_METRICS)]
            if convention == "published":  # its C-statistic has blocks of its own
                x, w = [f"{c}{t}" for t in (0, 1) for c in letters], given[scheme]
                blocks = [(x[: len(letters)], "A0"), (x, "A1"), (x, "A1")]
                expected.loc["cs"] = [
                    bn.metrics.cs(seen[block], seen[a], w, convention=convention)
                    for block, a in blocks
                ]
            assert np.allclose(found[i, :8], expected, rtol=0, atol=1e-6)


def test_the_six_weightings_by_hand():
    s = sim.scenario("censored", n=2000)
    data, (x0, x1) = sim.simulate(s), ([f"{c}{t}" for c in "LMNOPQ"] for t in (0, 1))
    seen = data.dropna()

    def factor(rows, y, columns):
        p = logit(rows, y, columns).fittedvalues
        return (rows[y].mean() / p).where(rows[y] == 1, (1 - rows[y].mean()) / (1 - p))[seen.index]

    w0, w1 = factor(data, "A0", x0), factor(seen, "A1", [*x0, *x1, "A0"])
    wc, (c0, c1) = factor(data, "C1", [*x0, "A0"]), (w.clip(0, w.quantile(0.9)) for w in (w0, w1))
    expected = [wc**0, w0 * w1 * wc, w1 * wc, w0 * wc, c0 * w1 * wc, w0 * c1 * wc]
    assert np.allclose(list(weigh(draw(s), "LMNOPQ").weights.values()), expected, rtol=1e-6)


def test_the_propensity_picture_draws_densities():
    figure = sim.plot_propensity(sim.scenario("censored", n=1000, name="$a_$"))
    figure.canvas.draw()
    curves = [line.get_ydata() for ax in figure.axes for line in ax.lines]
    assert len(curves) == 24 and np.allclose(np.mean(curves, axis=1), 1)
