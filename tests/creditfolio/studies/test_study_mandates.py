"""Regulatory limits hold through a study, and hedges are refused."""

import pandas as pd
import pytest

import creditfolio as cf


@pytest.mark.slow
def test_the_limits_hold_after_every_rebalance(world, reconcile):
    limits = [
        {"kind": "concentration", "by": "id", "above": 0.2, "max": 0.45},
        {"kind": "weight", "max": 0.3, "basis": "face"},
        {"kind": "contribution", "column": "solvency_spread", "max": 0.2},
    ]
    changes = {"objective": {"maximize": "yield", "risk": "volatility"}}
    study = world.study(limits=limits, face={world.bonds.id[0]: 1e7}, changes=changes)
    reconcile(study)
    own = study.breaches[study.breaches.policy == study.values.policy.iloc[0]]
    assert set(own.stage) == {"before"}
    assert {"concentration by id above 20%", "face weight"} <= set(own.name)


def test_hedges_are_refused_by_name(world):
    swaps = pd.DataFrame([{"id": "IRS", "kind": "swap", "maturity": "2030-06-20"}])
    swaps.to_csv(world.folder / "hedges.csv", index=False)
    with pytest.raises(cf.InputError, match="IRS"):
        world.study(capital=1e7, changes={"universe.hedges": "hedges.csv"})
