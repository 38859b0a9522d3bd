"""A study pays its liabilities as they fall due."""

import numpy as np
import pytest


@pytest.mark.slow
def test_liabilities_are_paid_and_the_rest_stay_covered(world, reconcile):
    amounts = {"2025-03-01": 1e5, "2025-04-20": 2e5, "2030-12-31": 5e6}
    limits = [{"kind": "liabilities", "amounts": amounts}]
    study = world.study(limits=limits, capital=1e7, changes={"objective": {"kind": "min_cost"}})
    reconcile(study)
    own = study.values[study.values.policy == study.values.policy.iloc[0]]
    np.testing.assert_allclose(own.flow, [0, 0, -1e5, 0, -2e5, 0])
    assert (own.cash >= 0).all() and (own.cash.iloc[-1] > 5e6)
    assert study.breaches.query("stage == 'after' and policy == @own.policy.iloc[0]").empty
