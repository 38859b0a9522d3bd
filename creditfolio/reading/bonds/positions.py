"""How much a row holds: its side, its pool factor, and whether it is counted elsewhere."""

import numpy as np
import pandas as pd

from creditfolio.reading.cells import units
from creditfolio.reading.cells import values as cells
from creditfolio.reading.cells.fields import Fields
from creditfolio.reading.cells.heading_words import words_of
from creditfolio.reading.cells.identifiers import repeats
from creditfolio.reading.cells.vocabulary import row_level_of, side_of
from riskmodels.errors import InputError, listing
from riskmodels.notes import Note

# Lots of one bond may be marked this many points apart.
_SAME_PRICE = 1.0


def pool_factors(fields: Fields) -> pd.Series:
    """The share of the original face that is outstanding; blank where it is not given."""
    factors = fields.numbers("factor", small=True)
    # Some statements write zero for a bond that has no factor.
    factors = factors.mask(factors == 0) if (factors == 0).mean() > 0.5 else factors
    return factors / 100 if factors.dropna().median() > 3 else factors


def faces(fields: Fields, size: str = "face", factors: pd.Series | None = None) -> pd.Series:
    """Current face: the column `size` times the pool factor, negative for a short position.

    `factors` serve if the file has none. The face is current already if its heading says so, or
    if price and market value show it.
    """
    table, heading = fields.table, str(fields.heading(size))
    amounts = signed(fields, units.amounts(table, heading, "face", fields.units.get("face")))
    if fields.headings("factor") or factors is None or heading == "face":
        factors = pool_factors(fields)
    pooled = factors.notna() & (factors != 1)
    current = bool(words_of(heading) & {"current", "outstanding", "balance"})
    if pooled.any() and fields.headings("price") and fields.headings("market_value"):
        prices = cells.numbers(table, fields.headings("price")[0], small=True)
        ratios = (100 * market_values(fields) / amounts / prices).abs()[pooled].dropna()
        if len(ratios):
            current = (ratios - 1).abs().median() < (ratios - factors).abs().median()
    if not pooled.any() or current:
        return amounts
    text = f"{table.name}: {heading!r} is original face, so it was multiplied by the pool factor."
    table.note(Note.assumption("pool_factors", text))
    return amounts.mask(pooled, amounts * factors)


def market_values(fields: Fields) -> pd.Series:
    """The column of market values, in units of currency."""
    return units.amounts(fields.table, str(fields.heading("market_value")), "market_value", None)


def signed(fields: Fields, amounts: pd.Series) -> pd.Series:
    """The amounts, negative where the row's side is short."""
    short = fields.words("side", side_of).eq(-1)
    if short.any():
        text = f"{fields.table.name}: rows {listing(fields.rows[short])} are short."
        fields.table.note(Note.assumption("short_rows_held", text))
    return amounts.mask(short, -amounts.abs())


def summarised_lots(fields: Fields, ids: pd.Series) -> pd.Series:
    """Whether each row is a lot that a summary row already counts."""
    levels = fields.words("row_level", row_level_of)
    summaries = ids[levels == "summary"]
    return (levels == "lot") & (ids.isin(summaries) | (ids.isna() & (len(summaries) > 0)))


def without_repeats(fields: Fields, bonds: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Rows of one id and the same terms become one. Why each of the others is left out."""
    ids, reasons = bonds["id"], fields.blank()
    shared = bonds[ids.duplicated(keep=False) & ids.notna()]
    if shared.empty:
        return bonds, reasons
    reasons = reasons.mask(summarised_lots(fields, ids), "a lot, counted in its summary row")
    each = shared[reasons[shared.index].isna()].groupby("id")
    held = "face" in bonds or any(map(fields.headings, ("quantity", "market_value", "weight")))
    terms = each[["issuer", "rating", "currency", "coupon", "maturity"]].nunique().max(axis=1)
    quotes = each[["price", "quoted_yield", "quoted_spread"]]
    gaps = ((quotes.max() - quotes.min()) * np.array([1, 500, 500])).max(axis=1)
    clash = ids.isin(terms.index[(terms > 1) | (gaps > _SAME_PRICE * held)])
    if 4 * clash.sum() > len(ids):
        raise InputError(
            f"{fields.table.name} repeats ids: {repeats(ids[clash])}. Keep one row for each."
        )
    if clash.any():
        text = f"These ids have rows that disagree, and are excluded: {repeats(ids[clash])}."
        fields.table.note(Note.warning("clashing_ids", text))
    reasons = reasons.mask(clash, "its id is also that of a row with other terms or prices")
    kept = bonds[reasons.isna() & ids.notna()]
    first = kept.groupby("id")["row"].transform("first")
    words = "a further lot of row {}" if held else "a repeat of row {}"
    reasons = reasons.fillna(first[first != kept["row"]].map(words.format).astype(object))
    if "face" in bonds:
        bonds = bonds.assign(face=kept.groupby("id")["face"].transform("sum"))
    return bonds, reasons
