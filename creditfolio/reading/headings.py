"""Vendors' headings, mapped onto our own by meaning."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from riskmodels.errors import unknown

# Spellings as `squeezed` leaves them, best first. A column's own name comes before them all.
_SPELLINGS = {
    "id": "isin idisin isincode isinnumber cusip idcusip cusip9 cusipid cusipnumber cusipisin "
    "isincusip identifier securityid securityidentifier secid bondid loanid loannumber "
    "instrumentid assetid facilityid sedol idsedol1 figi idbbglobal wkn valornumber valor",
    "issuer": "ultimateparentticker parentticker ultimateparent ultimateparentname parent "
    "parentname parentcompany ultparentcompanyname ticker issuerticker bondticker",
    "issuer_name": "issuer issuername issuernameshort obligor obligorname borrower borrowername "
    "company companyname emittent emetteur issuerid",
    "name": "securityname securitydescription securitydes secdes description security bondname "
    "bond holding holdings holdingname issue issuename instrument shortname longname bezeichnung",
    "rating": "creditrating compositerating ratingcomposite bbgcomposite bbcomposite composite "
    "bloombergcomposite bloombergcompositerating indexrating iboxxrating averagerating avgrating "
    "bondrating issuerating ratings rtg creditquality",
    "sector": "industrysector sectorname gicssector gicssectorname bicslevel1sectorname "
    "bicslevel1 bicssector sectorlevel3 industrysectordesc bclasslevel3 bclass3 industry "
    "industrygroup sectorlevel2 sektor branche secteur level3",
    "currency": "marketcurrency ccy crncy curr currencycode isocurrency issuecurrency "
    "localcurrency tradingbasecurrency tradingcurrency wahrung devise level0",
    "seniority": "paymentrank rank ranking senioritylevel1 lien lientype debtrank",
    "kind": "coupontype cpntype cpntyp ratetype interesttype interestratetype fixedfloating",
    "class": "assetclass marketsector marketsectordes assettype instrumenttype",
    "security_type": "sectype sectypedesc securitytyp bondtype type",
    "maturity_type": "mtytype mtytyp redemptiontype",
    "amortisation": "amortization amortisationtype amortizationtype repayment repaymenttype",
    "coupon": "cpn couponrate cpnrate currentcoupon annualcoupon parwtdcoupon interestrate "
    "allinrate kupon zinssatz rate",
    "margin": "quotedmargin fltspread floatingspread floaterspread spreadoverindex loanspread",
    "index_multiplier": "",
    "frequency": "couponfrequency cpnfreq couponfreq cpnfrequency freq paymentfrequency "
    "payfrequency interestfrequency couponsperyear paymentsperyear",
    "day_count": "dcc daycountconvention daycountbasis daycountmethod daycntdes daycnt",
    "settlement_days": "dayssettle daystosettle settledays settlementlag",
    "maturity": "maturitydate finalmaturity finalmaturitydate mty mtydate matdate statedmaturity "
    "legalmaturity redemptiondate falligkeit endfalligkeit echeance",
    "years_to_maturity": "maturityyears remainingterm remainingyears termyears",
    "workout": "workoutdate workoutdtbid workoutdtmid workoutdtask yasworkoutdt",
    "call_date": "nextcalldate nxtcalldt nextcall firstcalldate",
    "call_price": "nextcallprice nxtcallpx firstcallprice",
    "call_schedule": "",
    "issue_date": "accfirst accrualstart accrualstartdate accrualdate interestaccrualdate "
    "intaccdt dateddate issuedate issuedt originationdate",
    "first_coupon": "firstcoupondate cpnfirst firstcpndt firstpaymentdate",
    "next_coupon": "nextcoupondate nxtcpndt nextpaymentdate",
    "price": "cleanprice priceclean mid midprice pricemid pxmid midpx pxcleanmid marketprice "
    "mktprice currentprice evaluatedprice indexprice px pxlast lastprice lastpx closingprice "
    "closeprice close last lastsaleprice lasttradeprice endofdayprice kurs prix",
    "bid": "bidprice pxbid bidpx pricebid geld",
    "ask": "askprice pxask askpx priceask offer offerprice offerpx brief",
    "dirty_price": "fullprice pricedirty pxdirtymid grossprice",
    "price_date": "pricingdate quotedate latesttradedate lasttradedate lastsaledate",
    "date": "asof asofdate valuationdate observationdate",
    "yield": "midyield yieldmid yieldtoworst ytw midytw yldytwmid yldcnvmid yldtoworst annualyield "
    "streetyield yieldtomaturity ytm midytm yldytmmid yldtomtymid yldtomty yld rendite",
    "bid_yield": "yieldbid yldytmbid yldcnvbid yldtomtybid bidytm bidytw",
    "ask_yield": "yieldask yldytmask yldcnvask yldtomtyask askytm askytw offeryield askedyield",
    "spread": "oas govtoas oasvsgovt oasspread oasspreadmid oasspreadbid optionadjustedspread "
    "creditspread zspread zsprd zsprdmid gspread gsprd spreadtoworst discountmargin",
    "modified_duration": "modduration moddur moddurmid moddurask moddurbid duradjmid duradjask "
    "duradjbid annualmodifiedduration streetmodifiedduration moddurtoworst",
    "macaulay_duration": "macduration macdur macdurmid macdurask macdurbid durmid durask durbid",
    "duration": "durationtoworst effectiveduration effduration effdur oad",
    "accrued": "accruedinterest intacc accrint accruedint",
    "amount_outstanding": "amtout amtoutstanding outstanding outstandingamount amountinissue "
    "faceoutstanding paroutstanding issuesize notionalamount",
    "face": "facevalue faceamount currentface par parvalue paramount nominal nominalvalue "
    "nominalamount principal principalamount principalbalance outstandingprincipal balance "
    "currentbalance sharespar sharesparvalue",
    "quantity": "qty position notional notionalamount shares units amount",
    "market_value": "mv mktval mktvalue marketval mval basemarketvalue marktwert",
    "weight": "weights weighting portfolioweight indexweight benchmarkweight wgt wt ofnetassets "
    "offund offunds ofportfolio percentoffund gewicht",
    "min_piece": "minimumpiece mindenomination minimumdenomination mindenom",
    "increment": "minincrement minimumincrement lotsize",
    "daily_volume": "averagedailyvolume avgdailyvolume adv",
    "fixed_to_float": "isfixedtofloat fixtofloat",
    "perpetual": "isperpetual isperp perp",
    "floating": "isfrn isfloater floater isfloating frn",
    "convertible": "isconvertible",
    "sp_rating": "",
    "moodys_rating": "",
    "fitch_rating": "",
}
_AGENCIES = {
    "sp_rating": "sp|snp|sandp|standardpoors?|standardandpoors?",
    "moodys_rating": "moodys?|mdy|mdys",
    "fitch_rating": "fitch",
}
_RATING_WORDS = "(ratings?|rtg|rtng|lt|longterm|credit|issue|bond|current)*"
_UNITS = {
    "percent": "%|pct|percent",
    "bp": "bps?|basis points",
    "fraction": "fraction|decimal",
    "thousands": "'?000'?s?|k|thousands?",
    "millions": "mm?|mn|mln|mio|mil|millions?",
    "billions": "bn|billions?",
}
_MONEY = r"usd|eur|gbp|chf|jpy|cad|aud|[$€£]"
_UNIT_WORD = "|".join([*_UNITS.values(), _MONEY, "per 100", "years", "yrs", "local"])
_UNIT_SUFFIX = re.compile(rf"(?:(?:[ _,(\[]+(?:in )?|(?=%)|(?<=[$€£]))(?:{_UNIT_WORD}))+[)\]]?$")


def squeezed(heading: object) -> str:
    """A heading without case, accents, spacing or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(heading)).lower())


_RANKS = {
    column: {word: k for k, word in enumerate([squeezed(column), *spellings.split()])}
    for column, spellings in _SPELLINGS.items()
}
# A ticker or a parent says more about who owes the money than a name under our own heading.
del _RANKS["issuer"]["issuer"]
# A fund's "Currency" is the one that it reports in.
_RANKS["currency"]["marketcurrency"] = -1
# The start of accrual is what the schedule needs.
_RANKS["issue_date"]["issuedate"] = _RANKS["issue_date"]["issuedt"]


def heading_unit(heading: str) -> str | None:
    """The unit that a heading such as `OAS (bp)` or `Size ($mm)` names."""
    suffix = _UNIT_SUFFIX.search(heading.lower()[-60:])
    words = re.sub(_MONEY, " ", suffix[0]) if suffix else "%" * heading.startswith("%")
    named = (x for x, marks in _UNITS.items() if re.search(rf"(?<![a-z])({marks})(?![a-z])", words))
    return next(named, None)


@lru_cache(maxsize=20_000)
def _meanings(heading: str) -> dict[str, int]:
    """The columns that a heading could be, each with its rank among that column's spellings."""
    bare = squeezed(_UNIT_SUFFIX.sub("", heading.lower()[:100]))
    for word in (squeezed(heading), bare):
        found = {column: ranks[word] for column, ranks in _RANKS.items() if word in ranks}
        for column, names in _AGENCIES.items():
            if re.fullmatch(f"{_RATING_WORDS}({names}){_RATING_WORDS}", word[:60]):
                found[column] = 0
        if found:
            return found
    return {}


def is_bond_heading(heading: object) -> bool:
    """Whether a cell reads like a heading of a bond file."""
    wordy = (
        isinstance(heading, str) and len(heading) < 100 and not heading.lstrip("-")[:1].isdigit()
    )
    return wordy and bool(_meanings(heading))


def heading_named(name: str, headings: Iterable[str]) -> str | None:
    """The heading that the user means, whatever its letter case and spacing."""
    alike = [heading for heading in headings if squeezed(heading) == squeezed(name)]
    return name if name in alike else next(iter(alike), None)


def candidates(headings: Iterable[str], given: Mapping[str, str]) -> dict[str, list[str]]:
    """The file's headings for each of our columns, best first.

    The user's choice in `given` is the only candidate, and an empty choice leaves none.
    """
    headings, chosen = list(headings), {}
    for column, name in given.items():
        if column not in _SPELLINGS:
            raise unknown("column", column, _SPELLINGS)
        chosen[column] = [
            heading for heading in [heading_named(name, headings)] if name and heading
        ]
        if name and not chosen[column]:
            raise unknown("heading", name, headings)
    taken = {x for column, choice in chosen.items() if column != "id" for x in choice}
    ranked: dict[str, list[tuple[int, str]]] = {}
    for heading in headings:
        for column, rank in () if heading in taken else _meanings(heading).items():
            ranked.setdefault(column, []).append((rank, heading))
    return {column: [x for _, x in sorted(found)] for column, found in ranked.items()} | chosen
