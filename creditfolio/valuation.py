"""Analytics of bonds and loans."""

import pandas as pd

from riskmodels.curves.government import Curve
from riskmodels.instruments.universe import Universe
from riskmodels.instruments.valuation import value_universe


def value_bonds(universe: Universe, curve: Curve | None = None) -> pd.DataFrame:
    """Accrued, yield, Z-spread, durations, convexity and DTS at mid, by id, to each workout date.

    Rates are fractions, prices per 100 and durations years. `.attrs` has the `notes` and the
    `excluded` rows.
    """
    valuation = value_universe(universe, curve)
    excluded = valuation.universe.excluded.to_dict("records")
    valuation.table.attrs = {"notes": valuation.universe.notes, "excluded": excluded}
    return valuation.table
