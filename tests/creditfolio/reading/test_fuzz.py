"""Whatever the input, a reader gives a result or an `InputError`."""

import contextlib
import csv
import io
import random
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import creditfolio as cf
from creditfolio.reading.cells.calendar_dates import readings_of
from creditfolio.reading.cells.numerals import number_of
from creditfolio.reading.formats.sources import InputFile

DAY = "2026-03-05"
FULL = """isin,name,S&P,Moody's,coupon,cpn_type,margin,cpn_freq,maturity,call date,issue date,\
next coupon,accrued,bid,ask,yield,mod dur,oas,par,market value,days_settle,price date
A1,Acme Inc,A,A2,5,FIXED,,2,2031-03-05,,2021-03-05,2026-09-05,0,99.9,100.1,5,4.38,90,10,10,0,46086
B2,Zed TL-B,B,B2,8,FLOAT,4,4,2030-01-15,2027-01-15,2023-01-15,2026-04-15,1,,,9,0.1,400,20,19,2,46086
"""
BONDS = "id,issuer,coupon,maturity,price\nA1,Acme,5,2031-03-05,99\nB2,Zed,4,2030-01-15,98\n"
UNIVERSE = cf.read_universe(InputFile("bonds.csv", BONDS.encode()), as_of=DAY)


def universe_of(file):
    return cf.read_universe(file, as_of=DAY)


def priced_by(file):
    return cf.read_universe(InputFile("terms.csv", BONDS.encode()), prices=file, as_of=DAY)


def holdings_of(file):
    return cf.read_holdings(file, UNIVERSE)


def curve_of(file):
    return cf.read_curve(file, as_of=DAY)


SAMPLES = [
    (universe_of, FULL),
    (universe_of, BONDS),
    (priced_by, "date,id,bid,ask\n2026-03-05,A1,99,100\n2026-03-04,A1,98,99\n"),
    (holdings_of, "id,face,market value\nA1,1000,990\nCASH,5,5\n"),
    (holdings_of, "name,coupon,maturity,weight\nAcme,5,2031-03-05,60\nZed,4,2030-01-15,40\n"),
    (curve_of, "Date,6 Mo,2 Yr,10 Yr\n2026-03-04,4,4.1,4.5\n2026-03-05,4,4.2,4.4\n"),
    (curve_of, "tenor,zero\n6M,4\n10,4.5\n"),
    (cf.read_transitions, "x,A,B,D\nA,90,8,2\nB,10,80,10\n"),
    (cf.read_transitions, "From States,To States,Periods,Tenor\n2,3,1,1\n90,8,2\n10,80,10\n"),
    (cf.read_history, "date,a,b\n2025-01-02,1,2\n2025-01-03,3,4\n"),
    (cf.read_history, "date,id,price\n2025-01-02,A,99\n2025-01-03,A,98\n"),
]
AWKWARD = [
    *("", "0", "-1", "1e308", "1e-300", "99999999999999999999", "1,234", "4,5", "99-16", "5%"),
    *("1/2/03", "9999-12-31", "1800-01-01", "2189-12-31", DAY, "29/02/00", "PERP", "NA", "Total"),
    *(
        "D",
        "NR",
        "cash",
        "id",
        "price",
        "maturity",
        "date",
        "row",
        "index",
        "zero",
        "1Y",
        "0Y",
        "A1",
    ),
]
TEXT = st.sampled_from(AWKWARD) | st.text("0123456789.,-/%()'+e ", max_size=9) | st.text(max_size=6)
PLACE = st.integers(0, 21)
EDITS = st.lists(
    st.tuples(st.sampled_from(["cell", "cell", "column", "drop", "repeat"]), PLACE, PLACE, TEXT),
    min_size=1,
    max_size=3,
)


def edited(text, edits):
    rows = list(csv.reader(io.StringIO(text)))
    for kind, line, place, cell in edits:
        chosen = rows[line % len(rows)]
        for row in [chosen] if kind == "cell" else rows[1:] if kind == "column" else []:
            row[place % len(row)] = cell
        for row in (row for row in rows if kind == "drop" and len(row) > 1):
            del row[place % len(row)]
        rows += [list(chosen)] if kind == "repeat" else []
    stream = io.StringIO()
    csv.writer(stream).writerows(rows)
    return stream.getvalue().encode()


@pytest.mark.slow
@pytest.mark.parametrize(("reader", "text"), SAMPLES, ids=range(len(SAMPLES)))
@given(edits=EDITS)
def test_edited_cells(reader, text, edits):
    with contextlib.suppress(cf.InputError):
        reader(InputFile("file.csv", edited(text, edits)))


def joined_to(file):
    return cf.read_universe(InputFile("terms.csv", BONDS.encode()), attributes=file, as_of=DAY)


@pytest.mark.slow
@pytest.mark.parametrize("reader", [universe_of, holdings_of, joined_to])
def test_edited_layouts(reader):
    rng, folder = random.Random(0), Path(__file__).parent
    files = sorted([*folder.glob("layouts/*.csv"), *folder.glob("cases/*.csv")])
    cells = [*AWKWARD, "S+350", "Short", "Lot", "swap", "EUR", "Acme", "SINKABLE", "SENR"]
    for file in files:
        kinds = rng.choices(["cell", "column", "drop", "repeat"], k=2)
        edits = [(x, rng.randrange(22), rng.randrange(22), rng.choice(cells)) for x in kinds]
        text = file.read_text(encoding="utf-8").replace("\n\n", "\n")
        with contextlib.suppress(cf.InputError):
            reader(InputFile("file.csv", edited(text, edits)))


def stored(write):
    stream = io.BytesIO()
    write(pd.read_csv(io.StringIO(BONDS)), stream)
    return stream.getvalue()


FILES = [
    *(BONDS.encode(), BONDS.encode("utf-16"), b"<table><tr><td>id<td colspan=2>face<tr><td>A<td>1"),
    *(stored(pd.DataFrame.to_parquet), stored(pd.DataFrame.to_excel)),
]


@given(
    st.sampled_from(SAMPLES),
    st.sampled_from(range(len(FILES))),
    st.floats(0, 1),
    st.binary(max_size=8),
)
def test_damaged_bytes(sample, which, share, noise):
    data, place = FILES[which], int(share * len(FILES[which]))
    for damaged in (noise, data[:place], data[:place] + noise + data[place + len(noise) :]):
        with contextlib.suppress(cf.InputError):
            sample[0](InputFile("file", damaged))


@settings(max_examples=12 * settings().max_examples)
@given(TEXT | st.floats() | st.integers())
def test_any_cell_is_a_finite_number_or_none(cell):
    readings_of(cell)
    for mark in ".,":
        number = number_of(cell, mark, fractions=True)
        assert number is None or abs(number) < float("inf")
