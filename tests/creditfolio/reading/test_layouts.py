"""Invented rows under the headings that funds, brokers, regulators and trustees publish."""

from pathlib import Path

import pandas as pd
import pytest

import creditfolio as cf

LAYOUTS = Path(__file__).parent / "layouts"

GERMAN_FUND = """Fondsposition per,"05.März2026"
\xa0
Emittententicker,Name,Sektor,Anlageklasse,Marktwert,Gewichtung (%),Nominalwert,Nominale,ISIN,Kurs,\
Standort,Börse,Duration,Fälligkeit,Kupon (%),Marktwährung
ALDR,ALDER WERKE AG MTN RegS,Industrie,Anleihen,"985.000,00","48,52","985.000,00","1.000.000,00",\
XS0000000017,"98,50",Deutschland,-,"4,62",05.März2031,"3,25",EUR
BRCH,BIRKE BANK AG RegS,Banken,Anleihen,"1.020.000,00","50,25","1.020.000,00","1.000.000,00",\
XS0000000025,"102,00",Deutschland,-,"3,30",15.Okt.2029,"4,00",EUR
EUR,EUR CASH,Cash und/oder Derivate,Cash,"25.000,00","1,23","25.000,00","25.000,00",-,"100,00",\
Europäische Union,-,"0,00",-,"0,00",EUR
RXH6,EURO-BUND MAR 26,Cash und/oder Derivate,Futures,"0,00","0,00","128.000,00","1,00",-,"128,00",\
Deutschland,Eurex,"8,00",06.März2026,"6,00",EUR
"""
# This fund reports in dollars, prices included.
BRITISH_FUND = """Fund Holdings as of,"05/Mar/2026"
\xa0
Issuer Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Notional Value,Nominal,Par Value,\
ISIN,Price,Location,Duration,YTM (%),FX Rate,Maturity,Coupon (%),Market Currency
ALDR,ALDER WATER PLC MTN RegS,Water,Fixed Income,"1,250,000.00",50,"1,250,000.00","1,000,000.00",\
"1,000,000.00",XS0000000017,125.00,United Kingdom,4.33,5.00,0.80,05/Mar/2031,5.00,GBP
BRCH,BIRCH HOMES PLC RegS,REITs,Fixed Income,"625,000.00",25,"625,000.00","500,000.00",\
"500,000.00",XS0000000025,125.00,United Kingdom,2.67,6.00,0.80,05/Mar/2029,6.00,GBP
CEDR,CEDAR RAIL INC,Rail,Fixed Income,"625,000.00",25,"625,000.00","625,000.00","625,000.00",\
US0000000033,100.00,United States,3.59,5.00,1.00,05/Mar/2030,5.00,USD
"""
TRACE_SECURITIES = """cusip,issueSymbolIdentifier,issuerName,couponRate,maturityDate,\
industryGroup,moodysRating,moodyRatingDate,standardAndPoorsRating,lastSalePrice,lastSaleYield,\
lastTradeDate,isConvertible,isCallable,priceChangeNumber
111111AA1,ALDR1,ALDER MILLS INC,5,2031-03-05,Paper,Baa1,2024-01-05,BBB,100,5,2026-03-04,N,Y,0.2
222222BB2,BRCH1,BIRCH FREIGHT LLC,1,2030-03-05,Rail,,,,140,-7,2026-03-05,Y,N,1.5
333333CC3,CEDR1,CEDAR RAIL CORP,6,2029-03-05,Rail,A3,2023-02-01,A-,90,9.9,2025-06-02,N,N,0
"""
TRACE_TRADES = """cusip_id,company_symbol,trd_exctn_dt,trd_exctn_tm,entrd_vol_qt,rptd_pr,rpt_side_cd
111111AA1,ALDR,20260304,10:01:00,100000,97.0,B
111111AA1,ALDR,20260305,10:01:00,100000,98.0,B
111111AA1,ALDR,20260305,11:30:00,5000,9.85,S
111111AA1,ALDR,20260305,15:45:00,250000,98.5,S
333333CC3,CEDR,20260302,09:15:00,20000,101.0,S
333333CC3,CEDR,20260306,09:15:00,20000,105.0,S
"""
BROKER_POSITIONS = """Account Number,Account Name,Symbol,Description,Quantity,Last Price,\
Last Price Change,Current Value,Percent Of Account,Cost Basis Total,Type
X1,Individual,MMKXX**,HELD IN MONEY MARKET,,,,$1500.00,4.8%,,Cash,
X1,Individual,111111AA1,ALDER MILLS INC NOTE CALL MAKE WHOLE 4.50000% 06/15/2031,10000,$97.00,\
+$0.10,$9700.00,30.8%,$9900.00,Cash,
X1,Individual,333333CC3,CEDAR RAIL CORP SER B NOTE 5.25000% 03/15/2030,20000,$101.50,-$0.05,\
$20300.00,64.4%,$20000.00,Cash,

"The data and information in this spreadsheet is provided to you solely for your use."
"""
BROKER_OFFERS = """Cusip,State,Description,Coupon,Maturity Date,Moody's Rating,S&P Rating,\
Price Bid,Price Ask,Yield Bid,Ask Yield to Worst,Quantity Bid(min),Quantity Ask(min),Attributes
="111111AA1",N/A,ALDER MILLS INC NOTE 5.00000% 03/15/2031,5.000,03/15/2031,BAA1,BBB,99.9,100.1,\
5.02,4.98,250(5),100(2),CP D
"""
LOAN_TAPE = """LoanX ID,Obligor Name,Facility Name,Asset Type,Lien Type,Par Balance,Index,Spread,\
Floor,Maturity Date,Moody's Facility Rating,Moody's Industry,Mark Price,Purchase Price
LX100001,Alder Mills,Term Loan B,Term Loan,First Lien,"2,000,000",SOFR,{},0.50%,06/15/2031,B1,\
Paper,99.25,99.5
LX100002,Birch Freight,2nd Lien TL,Term Loan,Second Lien,"500,000",SOFR,{},6.00%,01/20/2032,Caa1,\
Transport,92,98
"""
GILTS = """Gilt Name,ISIN,Type,Coupon,Maturity,Clean Price,Dirty Price,Yield,Accrued Interest,Ccy
UKT 4 06/32,GB0000000017,Conventional,4,07/06/2032,99,99.967033,4.183,0.967033,GBP
UKTI 1 11/32,GB0000000025,Index-linked,1,22/11/2032,101,180.1,0.85,0.5,GBP
UKT 5 01/30,GB0000000033,Conventional,5,31/01/2030,102,102.455801,4.437,0.455801,GBP
"""


def test_a_german_fund(read, saved):
    universe = read(GERMAN_FUND)
    table = universe.table[["issuer", "currency", "coupon", "price", "face"]]
    assert table.to_numpy().tolist() == [
        ["ALDR", "EUR", 0.0325, 98.5, 1e6],
        ["BRCH", "EUR", 0.04, 102, 1e6],
    ]
    book = cf.read_holdings(saved(GERMAN_FUND), universe)
    assert (book.face.tolist(), book.cash) == ([1e6, 1e6], 25_000)
    assert "holdings_left_out" in {note.code for note in book.face.attrs["notes"]}


@pytest.mark.parametrize("text", [BRITISH_FUND, BRITISH_FUND.replace("YTM", "Other")])
def test_a_british_fund_that_prices_in_its_own_currency(text, read):
    assert read(text, currency="GBP").table["price"].tolist() == pytest.approx([100, 100])


def test_trace_securities_and_trades(read, saved):
    universe = read(TRACE_SECURITIES)
    assert universe.table[["rating", "price", "quoted_yield"]].to_numpy().tolist() == [
        ["BBB", 100, 0.05]
    ]
    assert universe.excluded["reason"].tolist() == ["convertible", "stale price, dated 2025-06-02"]
    traded = read(TRACE_SECURITIES, prices=saved(TRACE_TRADES))
    assert traded.table["price"].to_dict() == {"111111AA1": 98, "333333CC3": 101}


def test_a_retail_brokers_positions(read, saved):
    universe = read(BROKER_POSITIONS)
    table = universe.table.assign(year=universe.table["maturity"].dt.year)
    assert table[["issuer", "coupon", "year", "price"]].to_numpy().tolist() == [
        ["ALDER MILLS INC", 0.045, 2031, 97],
        ["CEDAR RAIL CORP", 0.0525, 2030, 101.5],
    ]
    book = cf.read_holdings(saved(BROKER_POSITIONS), universe)
    assert (book.face.to_dict(), book.cash) == ({"111111AA1": 1e4, "333333CC3": 2e4}, 1500)


def test_a_retail_brokers_offers(read):
    bond = read(BROKER_OFFERS).table.loc["111111AA1"]
    assert list(bond[["issuer", "rating", "price"]]) == ["ALDER MILLS INC", "BBB", 100]
    assert bond["quoted_yield"] == pytest.approx(0.05)


@pytest.mark.parametrize("margins", [("3.50%", "7.25%"), ("350", "725"), ("S+350", "SOFR + 7.25%")])
def test_a_leveraged_loan_tape(margins, read):
    table = read(LOAN_TAPE.format(*margins)).table
    assert table["margin"].tolist() == pytest.approx([0.035, 0.0725])
    assert table["quoted_spread"].isna().all()
    assert table[["kind", "floor", "seniority", "rating", "price", "loan"]].to_numpy().tolist() == [
        ["floating", 0.005, "senior secured", "B+", 99.25, 1],
        ["floating", 0.06, "senior unsecured", "CCC+", 92, 1],
    ]


def test_gilts_show_their_frequency_in_their_accrued(read):
    universe = read(GILTS)
    assert universe.table["frequency"].tolist() == [2, 2]
    assert universe.excluded["reason"].tolist() == ["inflation-linked"]


def layout(name, **options):
    return cf.read_universe(LAYOUTS / f"{name}.csv", as_of="2026-03-05", **options)


DOLLARS = [["USD", 0.045, "2031-06-15", 97], ["USD", 0.0525, "2030-03-15", 101.5]]
EUROS = [["EUR", 0.0325, "2031-06-15", 98.5], ["EUR", 0.04, "2029-10-15", 102]]


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    ("name", "bonds", "faces", "cash"),
    [
        ("broker_positions", DOLLARS, [1e4, 2e4], 1500),
        ("broker_statement", DOLLARS, [1e4, 2e4], 0),
        ("fund_with_ratings", DOLLARS, [1e6, 2e6], 3000),
        ("fund_by_sedol", DOLLARS, [1e6, 2e6, 2000], 0),
        ("fund_descriptions", DOLLARS, [1e6, 2e6], 5000),
        ("fund_with_derivatives", [DOLLARS[0], ["USD", 0.078, "2030-03-15", 99.5]], [1e6, 2e6], 0),
        ("risk_system", [DOLLARS[0], ["USD", 0.04, "2032-03-15", 99]], [1e6, 6e5], 0),
        ("insurers_schedule", DOLLARS, [1e6, 2e6], 0),
        ("german_depot", EUROS, [1e4, 2e4], 0),
        ("french_statement", EUROS, [1e5, 2e5], 0),
    ],
)
def test_a_statement_is_its_own_universe_and_book(name, bonds, faces, cash):
    universe = layout(name)
    table = universe.table.assign(maturity=universe.table["maturity"].astype(str))
    assert table[["currency", "coupon", "maturity", "price"]].to_numpy().tolist() == bonds
    book = cf.read_holdings(LAYOUTS / f"{name}.csv", universe)
    assert (book.face.tolist(), book.cash) == (faces, cash)
    assert list(book.face.index[:2]) == list(universe.ids)


SECURED, UNSECURED = "senior secured", "senior unsecured"


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    ("name", "column", "values"),
    [
        ("index_constituents", "seniority", [UNSECURED, SECURED, "subordinated"]),
        ("index_constituents", "rating", ["BBB", "BB+", "A-"]),
        ("fund_with_derivatives", "kind", ["fixed", "floating"]),
        ("italian_exchange", "kind", ["fixed", "floating"]),
        ("italian_exchange", "issuer", ["Alder Spa", "Birke"]),
        ("trace_screen", "rating", ["BBB", "BB+"]),
        ("private_credit", "seniority", [SECURED, UNSECURED, SECURED]),
        ("private_credit", "margin", [0.0525, 0.08, 0.05]),
        ("private_credit", "floor", [None, 0.01, None]),
    ],
)
def test_what_a_layout_says_of_its_bonds(name, column, values):
    assert layout(name).table[column].astype(object).where(pd.notna, None).tolist() == values


def test_columns_are_known_by_their_values_under_any_heading():
    file = pd.read_csv(LAYOUTS / "terminal_search.csv")
    hidden = {"Principal Currency": "x", "Coupon Class": "y", "Seniority Type Description": "z"}
    file = file.rename(columns=hidden)
    file.insert(0, "Fund Ccy", "USD")
    file.insert(0, "Cycle", "T2")
    universe = cf.read_universe(file, as_of="2026-03-05", currency="EUR")
    assert universe.excluded["reason"].tolist() == ["not in EUR"]
    assert universe.table[["kind", "seniority"]].to_numpy().tolist() == [
        ["fixed", UNSECURED],
        ["floating", "subordinated"],
    ]
