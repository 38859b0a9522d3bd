import json

import pandas as pd
import pytest

import creditfolio as cf

RUN = """
as_of = 2026-03-05
[universe]
file = "bonds.csv"
[market]
curve = "curve.csv"
[model]
kind = "structural"
returns = "total"
scenarios = 2000
curves = { EUR = "bunds.csv" }
exchange_rates = { EUR = 1.1 }
base_currency = "USD"
hedged = false
correlation = "factors.csv"
stacked_spreads = { volatility = "40%" }
"""


@pytest.fixture
def run_file(tmp_path):
    market = cf.synthetic_market(24)
    market.bonds.assign(currency="EUR").to_csv(tmp_path / "bonds.csv", index=False)
    market.par_yields.to_csv(tmp_path / "curve.csv", index=False)
    (tmp_path / "bunds.csv").write_text("Date,1 Yr,5 Yr,30 Yr\n2026-03-05,2.1,2.4,3.2\n")
    (tmp_path / "factors.csv").write_text(
        "factor,rate,market,EUR\nrate,1,0.9,0.9\nmarket,,1,-0.9\nEUR,,,1\n"
    )
    (tmp_path / "run.toml").write_text(RUN)
    return tmp_path / "run.toml"


def test_an_invalid_matrix_stops_the_run(cli, run_file):
    finished = cli("risk", run_file, "--out", "out")
    assert finished.status == 2
    assert "not positive semidefinite" in finished.err
    assert "repair_correlation" in finished.err


@pytest.mark.slow
def test_risk_shows_what_each_risk_adds_and_both_matrices(cli, run_file):
    run_file.write_text(RUN + "repair_correlation = true\n")
    finished, out = cli("risk", run_file, "--out", "out", "--verbose"), run_file.parent / "out"
    assert finished.status == 0, finished.err
    for words in ("Simulated transitions", "Historical transitions", "from 0.900 to 0.500"):
        assert words in finished.out
    sources = pd.read_csv(out / "risk_sources.csv", index_col="risk")
    assert list(sources.index) == ["none", "rate", "spread", "credit", "currency"]
    whole = pd.read_csv(out / "risk.csv", index_col="measure")["value"]
    for measure in ("expected_return", "volatility", "cvar"):
        assert sources.loc["currency", measure] == pytest.approx(whole[measure])
    assert sources["added_volatility"].sum() == pytest.approx(whole["volatility"], abs=1e-6)
    transitions = pd.read_csv(out / "transitions.csv", index_col=["source", "from"])
    assert transitions.sum(axis=1).to_numpy() == pytest.approx(1)
    assert "equity_volatility" in json.dumps(json.loads((out / "run.json").read_text()))


def test_a_forecast_runs_to_a_cvar_frontier(market):
    forecast = cf.StructuralModel(curve=market.curve).forecast(market.universe, 2000)
    limits = [cf.Weight(by="issuer", max=0.1)]
    line = cf.frontier(forecast, risk=cf.CVaR(0.95), limits=limits, points=2, check_tail=False)
    assert line.table["gap"].max() < 1e-4
    assert line.table["expected_return"].diff().iloc[-1] > 0.005
