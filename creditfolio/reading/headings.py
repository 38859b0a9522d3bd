"""Vendors' headings, mapped onto our own by meaning."""

import re
from collections.abc import Iterable, Mapping

from riskmodels.errors import unknown

# The first spelling that a file has wins.
SPELLINGS = {
    "id": "id isin cusip",
    "issuer": "ticker parent issuer issuername name",
    "rating": "rating bbgcomposite",
    "sector": "sector",
    "currency": "currency level0",
    "seniority": "seniority rank",
    "kind": "kind cpntype",
    "amortisation": "amortisation",
    "coupon": "coupon cpn",
    "margin": "margin",
    "index_multiplier": "indexmultiplier",
    "frequency": "frequency couponfrequency cpnfreq",
    "day_count": "daycount dcc",
    "settlement_days": "settlementdays dayssettle",
    "maturity": "maturity finalmaturity",
    "maturity_type": "mtytype mtytyp",
    "workout": "workout workoutdate",
    "call_date": "calldate nextcalldate",
    "call_price": "callprice",
    "call_schedule": "callschedule",
    "issue_date": "issuedate accfirst",
    "first_coupon": "firstcoupon cpnfirst",
    "price": "price",
    "bid": "bid bidprice",
    "ask": "ask askprice",
    "yield": "yield",
    "spread": "spread oas",
    "amount_outstanding": "amountoutstanding amtout notionalamount",
    "min_piece": "minpiece",
    "increment": "increment",
    "daily_volume": "dailyvolume",
}
_KNOWN = {spelling for spellings in SPELLINGS.values() for spelling in spellings.split()}


def squeezed(heading: object) -> str:
    """A heading without case, spacing or punctuation."""
    return re.sub(r"[^a-z0-9]", "", str(heading).lower())


def is_bond_heading(heading: object) -> bool:
    """Whether a cell reads like a heading of a bond file."""
    return squeezed(heading) in _KNOWN


def map_headings(headings: Iterable[str], given: Mapping[str, str]) -> dict[str, str]:
    """The file's heading for each of our columns; the user's choices in `given` come first."""
    found = {squeezed(heading): heading for heading in reversed(list(headings))}
    mapping = {}
    for column, heading in given.items():
        if column not in SPELLINGS:
            raise unknown("column", column, SPELLINGS)
        if squeezed(heading) not in found:
            raise unknown("heading", heading, found.values())
        mapping[column] = found[squeezed(heading)]
    for column, spellings in SPELLINGS.items():
        matches = [found[spelling] for spelling in spellings.split() if spelling in found]
        if matches and column not in mapping:
            mapping[column] = matches[0]
    return mapping
