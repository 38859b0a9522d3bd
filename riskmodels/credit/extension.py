"""The risk that a bond valued to an early call is not called."""

from dataclasses import replace

import numpy as np
import pandas as pd

from riskmodels.arrays import Array
from riskmodels.credit.repricing import HorizonValues, Repricer


def extension_years(bonds: pd.DataFrame, horizon: float, least_life: float) -> Array:
    """The years by which each bond's life after the horizon falls short of `least_life`.

    Only bonds whose final maturity is over a year after their workout date can extend.
    """
    spare = ((bonds["maturity"] - bonds["workout"]).dt.days / 365).fillna(np.inf).to_numpy()
    short = least_life - (bonds["years"].to_numpy() - horizon)
    return np.asarray(np.where(spare > 1, np.clip(short, 0, spare), 0.0))


def extended(repricer: Repricer, values: HorizonValues, years: Array) -> Repricer:
    """Spread changes act on `years` more, yet a bond is worth no more than riskless to its call."""
    ceiling = values.exact(np.zeros(len(years)))[:, None] - repricer.base
    ceiling = np.minimum(np.maximum(ceiling, repricer.near + repricer.far), repricer.cap)
    return replace(
        repricer,
        cap=np.where(years[:, None] > 0, ceiling, repricer.cap),
        near_time=repricer.near_time + years[:, None],
        far_time=repricer.far_time + years[:, None],
    )
