"""The bootstrap on a local Dask cluster."""

import pandas as pd
from clusters import on_dask
from cohorts import wide_panel

import balance_nb as bn


def test_a_cluster_gives_the_same_bootstrap_and_is_sent_the_panel_once(wide, monkeypatch):
    panel, sent = wide_panel(wide), []
    fit = bn.msm("y ~ cumulative", panel, bn.ipw(panel), family="binomial")
    monkeypatch.setattr(bn.Panel, "__getstate__", lambda p: sent.append(1) or vars(p), False)
    with on_dask():
        far = fit.bootstrap(40, n_jobs=-1)
    assert 1 <= len(sent) <= 2
    pd.testing.assert_frame_equal(far.summary(), fit.bootstrap(40).summary(), check_exact=True)
