"""Remedies apply to the call and work, refusals come first, and weights have no unit."""

import warnings

import numpy as np
import pandas as pd
import pytest
from cohorts import synthetic, synthetic_panel
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import balance_nb as bn
from balance_nb.export.prose.models import describe_cohort
from balance_nb.weights import fitting


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("times", "options", "advice"),
    [
        (3, {}, "Use a smaller lags=, or pooled=True."),
        (3, {"lags": 0}, "Use pooled=True."),
        (1, {}, "Use fewer covariates."),
        (2, {"pooled": True}, "Use fewer covariates."),
        (1, {"formula": "bs(v, df=15)"}, "Use fewer terms."),
    ],
)
def test_advice_for_few_events(times, options, advice):
    w = bn.ipw(synthetic_panel(synthetic(n=60, times=times, covariates=20)), **options)
    (note,) = [note for note in w.notes if "Fewer than 3 events" in note]
    assert note.endswith(advice)


@pytest.mark.parametrize("options", [{}, {"formula": "v + x0"}, {"pooled": True}])
def test_a_separated_reference_level_is_named(options):
    d = synthetic(n=600, times=2)
    d["v"] = np.array(["east", "north", "west"])[d.id % 3]
    d.loc[d.v == "east", "a"] = 1
    with pytest.warns(bn.SeparationWarning, match="by 'v=east' ") as caught:
        bn.ipw(synthetic_panel(d), **options)
    assert "north" not in str(caught[0].message)


@pytest.mark.parametrize("text", [False, True])
def test_a_few_empty_cells_need_no_indicator(text):
    d = synthetic(n=600, times=2)
    d["x0"] = np.where(d.x0 > 0, "high", "low") if text else d.x0
    d.loc[d.index[(d.time == 1) & (d.a == 0)][:7], "x0"] = np.nan
    with pytest.warns(bn.SeparationWarning, match="missing_indicator=False"):
        bn.ipw(synthetic_panel(d, missing="carry"))
    with warnings.catch_warnings(action="error"):
        w = bn.ipw(synthetic_panel(d, missing="carry", missing_indicator=False))
    expected = bn.ipw(synthetic_panel(d.assign(x0=d.groupby("id").x0.ffill())))
    np.testing.assert_allclose(w.total, expected.total)
    assert "with no indicator" in " ".join(describe_cohort(w.panel))


@pytest.mark.parametrize("kind", ["unstabilized", "stabilized"])
def test_advice_for_an_overflow(kind):
    class Wrong:
        def fit(self, x, y):
            pass

        def predict_proba(self, x):
            return np.full((len(x), 2), 1e-100)

    with pytest.raises(bn.DataError, match="overflow") as caught:
        bn.ipw(synthetic_panel(synthetic(n=50, times=2)), kind=kind, learner=Wrong())
    assert ("stabilized" in str(caught.value)) == (kind == "unstabilized")


@pytest.mark.parametrize(("times", "covariates"), [(6, 500), (1500, 1), (900, 0)])
def test_size_is_refused_before_any_fit(times, covariates, monkeypatch):
    rng = np.random.default_rng(0)
    d = pd.DataFrame(rng.normal(size=(20 * times, covariates))).add_prefix("x")
    d = d.assign(id=d.index % 20, time=d.index // 20, a=rng.integers(0, 2, len(d)))
    monkeypatch.setattr(fitting, "_fit_factor", None)
    with pytest.raises(bn.DataError, match="the limit is.*a smaller lags="):
        bn.ipw(synthetic_panel(d, baseline=[]))


@pytest.mark.parametrize(
    "options", [{"learner": LogisticRegression(C=0.05, tol=1e-10)}, {"truncate": (0.05, 0.95)}]
)
@pytest.mark.parametrize("pattern", [[1], [2, 3], [1, 2.71828, 0]])
def test_sampling_weights_have_no_unit(options, pattern):
    d = synthetic(n=150, times=2)
    s = np.array(pattern)[d.id % len(pattern)]
    first, *others = (
        bn.ipw(synthetic_panel(d.assign(s=s * unit), sample_weight="s"), **options).total
        for unit in [1, 1 / 120, 1000]
    )
    np.testing.assert_allclose(others, [first, first], rtol=1e-6)


def test_a_pipeline_in_the_bootstrap():
    class Unweighted:
        def fit(self, x, y):
            self.model = LogisticRegression(C=1e12, tol=1e-10).fit(x, y)

        def predict_proba(self, x):
            return self.model.predict_proba(x)

    d = synthetic(n=200, times=2)
    panel = synthetic_panel(d.assign(y=d.v + d.id % 3))
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(C=1e12, tol=1e-10))
    search = GridSearchCV(pipeline, {"logisticregression__C": [1e12]}, cv=2)
    plain, *others = (
        bn.msm("y ~ cumulative", panel, bn.ipw(panel, learner=learner)).bootstrap(3, n_jobs=1).bse
        for learner in [None, pipeline, search, Unweighted()]
    )
    np.testing.assert_allclose(others, [plain] * 3, rtol=1e-4)


def test_a_learner_that_takes_no_weights():
    d = synthetic(n=100, times=1)
    panel = synthetic_panel(d.assign(s=np.exp(d.v)), sample_weight="s")
    with pytest.raises(bn.DataError, match="KNeighborsClassifier.*cannot take sampling weights"):
        bn.ipw(panel, learner=KNeighborsClassifier(30))
