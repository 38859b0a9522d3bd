"""The typical firm of each rating: Barnhill and Maxwell (2002), Tables 6 and 7."""

import numpy as np
import pandas as pd

from riskmodels.errors import InputError, listing, unknown
from riskmodels.ratings.scale import LETTERS, STANDARD_SCALE

FIRM_COLUMNS = ("equity_beta", "specific_volatility", "debt_ratio")
BOUNDARIES = ("upgrade", "downgrade", "default")
# Beta, specific volatility, and the first and third quartiles of debt / (debt + equity).
_HIGH = [
    (0.682, 0.317, 0.048, 0.157),
    (0.757, 0.363, 0.077, 0.204),
    (0.864, 0.412, 0.131, 0.340),
    (0.994, 0.507, 0.198, 0.431),
    (1.131, 0.729, 0.226, 0.554),
    (1.314, 0.727, 0.324, 0.702),
    (1.301, 0.954, 0.615, 0.931),
]
_LOW = [
    (0.679, 0.245, 0.075, 0.171),
    (0.649, 0.249, 0.117, 0.334),
    (0.699, 0.222, 0.221, 0.419),
    (0.864, 0.292, 0.200, 0.463),
    (1.019, 0.425, 0.333, 0.589),
    *_HIGH[5:],
]
BUILT_IN_FIRMS = {"high-volatility": _HIGH, "low-volatility": _LOW}
_DEFAULT_RATIO = 0.77


def typical_firms(firms: str | pd.DataFrame) -> pd.DataFrame:
    """A built-in table or the user's, checked: a row per rating, AAA to CCC.

    A firm starts at `debt_ratio`, leaves its rating below `upgrade` or above `downgrade`, and
    defaults above the `default` of the rating it started in.
    """
    if isinstance(firms, pd.DataFrame):
        return _checked(firms)
    if not isinstance(firms, str) or firms not in BUILT_IN_FIRMS:
        raise unknown("table of firms", firms, BUILT_IN_FIRMS)
    beta, volatility, first, third = np.array(BUILT_IN_FIRMS[firms]).T
    # CCC starts above the common default point, so it defaults at its own third quartile.
    default = np.maximum(_DEFAULT_RATIO, third)
    columns = (beta, volatility, (first + third) / 2, first, third, default)
    return pd.DataFrame(dict(zip((*FIRM_COLUMNS, *BOUNDARIES), columns, strict=True)), LETTERS)


def require_firm_figures(table: pd.DataFrame, what: str) -> None:
    """Refuse figures that cannot be meant; blanks pass."""
    for name, column in table.items():
        low, high = {"equity_beta": (-5, 5), "specific_volatility": (0, 5)}.get(str(name), (0, 1))
        numbers = pd.to_numeric(column, errors="coerce")
        if len(bad := column[column.notna() & ~((numbers > low) & (numbers < high))]):
            cells = listing(f"{label} has {value}" for label, value in bad.items())
            raise InputError(
                f"{what}: {name} must be a fraction strictly between {low} and {high}; {cells}."
            )


def _checked(firms: pd.DataFrame) -> pd.DataFrame:
    table, names = firms.rename(index=STANDARD_SCALE.grade), [*FIRM_COLUMNS, *BOUNDARIES]
    if sorted(table.index) != sorted(LETTERS):
        raise InputError(f"The table of firms needs one row for each of {listing(LETTERS, 7)}.")
    table = table.reindex(index=list(LETTERS), columns=names)
    if len(lacking := table.columns[table.isna().any()]):
        raise InputError(f"The table of firms lacks figures for {listing(lacking, 6)}.")
    require_firm_figures(table, "The table of firms")
    table = table.astype(float)
    start, exit_ratio = table["debt_ratio"], table[["downgrade", "default"]].min(axis=1)
    if len(bad := table.index[(start <= table["upgrade"]) | (start >= exit_ratio)]):
        raise InputError(
            "The table of firms: debt_ratio must lie above upgrade and below downgrade and "
            f"default, which fails for {listing(bad, 7)}."
        )
    return table
