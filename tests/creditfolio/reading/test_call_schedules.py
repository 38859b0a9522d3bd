"""Call schedules from a file of their own."""

import pandas as pd
import pytest

import creditfolio as cf

WANTED = "2027-06-15@103.5; 2028-06-15@100.0"


@pytest.mark.parametrize(
    "text",
    [
        "id,date,price\n007004,2028-06-15,100\n007004,2027-06-15,103.5\n007004,2027-06-15,103.5",
        "ID;Maturity Date;Call Date;Call Price\n007004;03.06.2033;15.06.2027;103,5\n"
        "007004;03.06.2033;15.06.2028;100",
        "id,Call Type,Start Date,End Date,Strike\n007004,Make-whole,2020-01-01,2027-06-14,100\n"
        "007004,Call,2027-06-15,2028-06-14,103.5\n007004,Call,2028-06-15,2033-06-03,100",
    ],
)
def test_layouts(text, read, clean, saved):
    schedules = read(clean, calls=saved(text)).table["call_schedule"]
    assert schedules.dropna().to_dict() == {"007004": WANTED}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("007004,2027-06-15,1.035", "not a call price per 100"),
        ("007004,2027-06-15,", "not a call price per 100"),
        ("007004,2027-06-15,103\n007004,2027-06-15,102", "two call prices"),
        ("007004,2027-06-15,103\n,2028-06-15,102", "the id is blank"),
        ("007999,2027-06-15,103", "none of the ids"),
    ],
)
def test_faults_are_named(rows, message, read, clean, saved):
    with pytest.raises(cf.InputError, match=message):
        read(clean, calls=saved("id,date,price\n" + rows))


def test_callables_without_dates_are_reported(read):
    rows = "id,coupon,maturity,price,Mty Type\na,5,2031-02-15,99,{}"
    for kind, noted in (("CALLABLE", True), ("Non-Callable", False), ("AT MATURITY", False)):
        assert ("unknown_calls" in [x.code for x in read(rows.format(kind)).notes]) == noted
    with_yield = read(rows.replace("Mty Type", "Yield to Call (%)").format(5.4))
    assert "unknown_calls" in [note.code for note in with_yield.notes]


@pytest.mark.slow
def test_the_command_takes_calls_and_the_rates_volatility(cli, tmp_path, clean):
    (tmp_path / "bonds.csv").write_text(clean, "utf-8")
    (tmp_path / "curve.csv").write_text("tenor,par\n1,4\n30,4")
    (tmp_path / "calls.csv").write_text("id,date,price\n007004,2028-06-03,100\n9,2028-06-03,100")
    command = "bonds bonds.csv --as-of 2026-03-05 --curve curve.csv --calls calls.csv --out out"
    costs = []
    for extra in ([], ["--set", "model.rates.volatility=0.006"]):
        assert cli(*command.split(), *extra).status == 0
        table = pd.read_csv(tmp_path / "out" / "bonds.csv")
        costs.append((table["spread"] - table["oas"]).tolist())
    assert costs[0][:3] == [0, 0, 0] and costs[0][3] > costs[1][3] > 0
