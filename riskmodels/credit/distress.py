"""Default probabilities of issuers whose spreads say more than their ratings."""

import numpy as np
import pandas as pd

from riskmodels.arrays import Array
from riskmodels.credit.quality import issuer_median
from riskmodels.errors import listing
from riskmodels.instruments.hedges import references
from riskmodels.notes import Note

# Twice a very tight curve is no alarm, so the distance counts in units of at least this.
_LEAST_CURVE = 0.01
# The market is believed in full at this multiple of the mark.
_FULL_BELIEF = 1.25
# Spreads of the last few months are mostly price noise.
_SHORTEST = 0.25
_MOST_NAMED = 3
_SENIOR = ("senior secured", "senior unsecured")


def distrust(
    table: pd.DataFrame, usual: Array, mark: float, horizon: float
) -> tuple[Array, pd.Series]:
    """The default probability that the market adds to each instrument's issuer, and its multiple.

    With c the `usual` spread of its rating, the multiple is 1 + (s − c) / max(c, 100 bp), as the
    median over the issuer's senior instruments. Past `mark`, a smoothly rising share of s − c is
    expected loss.
    """
    counted = table["seniority"].isin(_SENIOR) & (table["years"] >= _SHORTEST) & ~table["riskless"]
    excess = (table["spread"] - usual).where(counted)
    multiple = 1 + issuer_median(table, excess / np.maximum(usual, _LEAST_CURVE)).fillna(0.0)
    past = np.clip((multiple / mark - 1) / (_FULL_BELIEF - 1), 0, 1)
    priced_in = issuer_median(table, _priced_in(excess.clip(0), table["recovery"], horizon))
    return (past**2 * (3 - 2 * past) * priced_in.fillna(0.0)).to_numpy(), multiple


def distress(table: pd.DataFrame, positions: Array, limit: float, horizon: float | Array) -> Array:
    """The least default probability: at the spread `limit`, all of a spread is expected loss."""
    counted = table[["spread", "recovery"]].copy()
    counted[references(table) != np.arange(len(table))] = np.nan
    credit, own = counted.groupby([table["issuer"].astype(str), positions]), table["spread"]
    spread, recovery = (credit[name].transform("median") for name in ("spread", "recovery"))
    spread = spread.mask(own > limit, np.maximum(own, spread))
    # Phased in from half the limit, or an optimiser would buy whatever is just under it.
    share = np.clip(2 * spread / max(limit, 1e-9) - 1, 0, 1)
    return np.asarray(share * _priced_in(spread, recovery, horizon))


def distrust_notes(table: pd.DataFrame, multiple: pd.Series, mark: float) -> list[Note]:
    """A warning that names the issuers whose column `distrusted` is set, widest first."""
    rows = table.assign(multiple=multiple)[table["distrusted"]]
    if rows.empty:
        return []
    issuers = rows.groupby("issuer")[["multiple", "spread", "default_probability"]].median()
    named = [
        f"{name} ({1e4 * spread:,.0f} bp, {chance:.1%})"
        for name, _, spread, chance in issuers.sort_values("multiple")[::-1].itertuples()
    ]
    text = (
        f"The market distrusts {listing(named, _MOST_NAMED)}: their spreads, over {mark:g} times "
        "their rating's, set the default probabilities in brackets (column distrusted; setting "
        "distrust_ratio)."
    )
    notes = [Note.warning("distrusted_issuers", text)]
    if others := named[_MOST_NAMED:]:
        text = f"The other distrusted issuers are {listing(others, 30)}."
        notes.append(Note.detail("more_distrusted_issuers", text))
    return notes


def _priced_in(spread: pd.Series, recovery: pd.Series, horizon: float | Array) -> pd.Series:
    """The default probability whose expected loss uses up the spread."""
    return pd.Series(-np.expm1(-spread * horizon) / np.maximum(1 - recovery, 0.05))
