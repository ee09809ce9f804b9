"""A small change in a sampling weight makes a small change in every result."""

import numpy as np
import pytest
from analyses import Design, long_tables, roles

import balance_nb as bn
from balance_nb.weights.diagnostics import truncated

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")


@pytest.mark.parametrize(
    ("treatment", "options"),
    [
        ("binary", {"truncate": (0.05, 0.95)}),
        ("binary", {"calibrate": {"lags": 0}}),
        ("dose", {}),
        ("dose", {"density": "kernel", "truncate": 0.99}),
        ("often no dose", {"density": "logkernel", "two_part": True, "spread": "bp"}),
    ],
)
def test_nothing_jumps_when_whole_numbers_stop_being_whole(treatment, options):
    design = Design(treatment=treatment, sampled=True, loss="after")
    (rows,) = long_tables(design)
    survey = np.ceil(np.random.default_rng(1).lognormal(5, 0.5, design.people))

    def results(first):
        survey[0] = first
        panel = bn.Panel.from_long(rows.assign(survey=survey[rows.id]), **roles(design))
        w = bn.ipw(panel, kind="stabilized", **options)
        fit, table = bn.msm("y ~ cumulative", panel, w), bn.balance(panel, w).table
        return np.r_[w.total, fit.params, fit.bse, table.value, table.chance]

    np.testing.assert_allclose(results(15), results(15.001), rtol=1e-3, atol=1e-5)


def test_a_cap_moves_smoothly_as_one_sampling_weight_grows():
    w, caps = np.array([1.0, 2, 4, 8, 16]), []
    for count in np.linspace(0.5, 4, 3501):
        caps.append(truncated(w, (0, 0.7), np.array([1, 2, 1, count, 1])).max())
    assert np.ptp(caps) > 3 and np.abs(np.diff(caps)).max() < 0.02
