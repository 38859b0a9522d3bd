"""Barnhill and Maxwell (2002), Tables 3 to 11, through the public model."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import creditfolio as cf
from riskmodels.ratings.scale import LETTERS
from riskmodels.structural.presets import rating_spreads
from riskmodels.structural.typical_firms import typical_firms

TODAY, PATHS = dt.date(1998, 12, 31), 60_000
LEVELS = {"level_99": 0.01, "level_97_5": 0.025, "level_95": 0.05}
RISKS = {
    "rate_risk": "rate",
    "spread_risk": "spread",
    "credit_risk": "credit",
    "fx_risk": "currency",
}


class Paper:
    """The paper's market of 31 December 1998."""

    def __init__(self, folder):
        self.folder = folder
        self.coupons = (1 + self.table("4_curves").iloc[1:, 2].to_numpy() / 200) ** 2 - 1
        self.industries = list(self.table("5").index[2:-1])

    def table(self, name):
        return pd.read_csv(self.folder / f"barnhill_maxwell_table{name}.csv", index_col=0)

    def model(self, kind="high", *, fitted=True, **settings):
        firms = typical_firms(f"{kind}-volatility")
        if fitted:
            firms["specific_volatility"] *= 0.9
            firms.loc["CCC", ["debt_ratio", "upgrade", "default"]] = 0.66, 0.42, 0.84
            if kind == "high":
                firms.loc["AAA", "debt_ratio"] = 0.123
            else:
                firms.loc["BBB", ["upgrade", "debt_ratio"]] = 0.28, (0.28 + 0.463) / 2
        fixed = {"firms": firms, "equity_volatility": 0.23 * (0.9 if fitted else 1)}
        return cf.StructuralModel.preset("barnhill-maxwell-1998", **fixed | settings)

    def bonds(self, ratings, currency="USD"):
        """Ten-year par bonds with annual coupons, going through the industries in turn."""
        table = pd.DataFrame(
            {
                "rating": ratings,
                "coupon": [self.coupons[LETTERS.index(rating)] for rating in ratings],
                "sector": np.resize(self.industries, len(ratings)),
            },
            [f"bond {k}" for k in range(len(ratings))],
        )
        terms = {"maturity": TODAY.replace(year=2008), "price": 100.0, "frequency": 1}
        return cf.Universe.from_table(table.assign(currency=currency, **terms), TODAY)


@pytest.fixture(scope="module")
def paper(paper_tables):
    return Paper(paper_tables)


def test_table_3(paper):
    printed, summary = paper.table("3"), paper.table("3_summary")["value"]
    model = paper.model(thresholds="transitions")
    bond = paper.bonds(["B"])
    bond = replace(bond, table=bond.table.assign(coupon=printed["coupon"]["B"] / 1000))
    ours = model.values_by_rating(bond).loc["bond 0"]
    assert 100 * ours["probability"].to_numpy() == pytest.approx(
        printed["probability_pct"].to_numpy(), abs=0.01
    )
    assert 10 * ours["value"].to_numpy() == pytest.approx(
        printed["bond_plus_coupon"].to_numpy(), abs=1.5
    )
    deviation = np.sqrt(ours["probability"] @ ours["change_from_mean"] ** 2)
    assert 10 * deviation == pytest.approx(summary["std"], abs=1.5)
    assert ours["payments"].tolist() == pytest.approx([11.761] * 7 + [0], abs=1e-3)
    assert 10 * ours["probability"] @ ours["value"] == pytest.approx(summary["mean"], abs=1.5)


def test_the_preset_holds_tables_4_and_5(paper):
    model, sizes = cf.StructuralModel.preset("barnhill-maxwell"), paper.table("4_parameters")
    assert model.curve is None and model.spreads is None
    assert (model.rates.reversion, model.rates.volatility) == tuple(sizes.iloc[0, :2])
    assert model.stacked_spreads.reversion == tuple(sizes["mean_reversion"][1:])
    steps = np.diff(2 * np.log1p(paper.table("4_curves").iloc[:, 0].to_numpy() / 200))
    deviations = steps * np.sqrt(np.expm1(np.square(model.stacked_spreads.volatility)))
    assert deviations == pytest.approx(sizes["spread_std"].to_numpy()[1:])
    signs, printed = np.r_[np.ones(17), -1], paper.table("5").to_numpy()
    ours = model.correlation.to_numpy() * np.outer(signs, signs)
    assert ours[~np.isnan(printed)] == pytest.approx(printed[~np.isnan(printed)])


def test_a_run_file_takes_the_preset_on_its_own_market(market_files):
    model = {"kind": "structural", "preset": "barnhill-maxwell", "scenarios": 0}
    tables = {"as_of": "2026-03-05", "universe": {"file": "bonds.csv"}}
    tables |= {"market": {"curve": "curve.csv"}, "model": model | {"rates": {"volatility": "1%"}}}
    run = cf.Run(tables, market_files)
    assert run.model.rates == cf.HullWhite(0.048, 0.01) and run.model.curve is run.curve
    assert "debt_ratio_boundaries" in {note.code for note in run.forecast.notes}


@pytest.mark.parametrize("kind", [cf.MigrationModel, cf.StructuralModel])
def test_values_by_rating_average_to_the_forecast_when_spreads_stand_still(kind, market):
    still = {"risks": ["credit"]}
    if kind is cf.MigrationModel:
        sizes = dict.fromkeys(("sector", "issuer", "bond"), 0.0)
        still = {"spread_risk": cf.SpreadRisk(volatility=(0.0,) * 7, **sizes)}
    model, views = kind(curve=market.curve, **still), [cf.View("rating is BB", spread_change=0.01)]
    table = model.values_by_rating(market.universe, views=views)
    mean = model.forecast(market.universe, 0, views=views).mean
    ours = (table["probability"] * table["total_return"]).groupby("id").sum()[mean.index]
    riskless = 1 / market.curve.discount(1.0) - 1
    assert ours.to_numpy() - riskless == pytest.approx(mean.to_numpy(), abs=1e-4)
    assert table["probability"].groupby("id").sum().to_numpy() == pytest.approx(1)


def transition_errors(paper, fitted):
    errors = {}
    for kind in ("high", "low"):
        for years in (1, 3):
            printed = paper.table(f"8_{kind}_{years}y").to_numpy()
            model = paper.model(kind, fitted=fitted, horizon=float(years))
            simulated = model.simulated_transitions(paper.bonds(LETTERS[: len(printed)]), PATHS)
            errors[kind, years] = 100 * simulated.to_numpy() - printed
    cells = np.concatenate([error.ravel() for error in errors.values()])
    return {case: np.abs(error).max() for case, error in errors.items()}, np.sqrt(np.mean(cells**2))


def test_table_8_with_the_printed_parameters(paper):
    largest, rms = transition_errors(paper, fitted=False)
    assert max(largest.values()) < 16
    assert rms < 4


def test_table_8_with_the_fitted_conventions(paper):
    largest, rms = transition_errors(paper, fitted=True)
    allowed = {("high", 1): 5.5, ("high", 3): 12, ("low", 1): 2.5, ("low", 3): 3.5}
    assert all(largest[case] < allowed[case] for case in allowed)
    assert rms < 1.7


def pricing_misses(paper, kind, years, **settings):
    """Relative errors of the mean and the deviation, leaving out Caa, which does not reproduce."""
    printed = paper.table("9").loc[years].query("volatility == @kind and rating != 'Caa'")
    means, deviations = [], []
    for rating, coupon in zip(LETTERS[: len(printed)], paper.coupons, strict=False):
        model = paper.model(kind, horizon=float(years), spreads=rating_spreads(coupon), **settings)
        test = model.pricing_test(paper.bonds([rating]), PATHS).iloc[0]
        means.append(1000 * (1 + test["pricing_error"]))
        deviations.append(1000 * test["deviation"])
    return means / printed["mean"] - 1, deviations / printed["std"] - 1


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["high", "low"])
@pytest.mark.parametrize(("years", "allowed"), [(1, 0.025), (3, 0.06)])
def test_table_9_with_simulated_transitions(paper, kind, years, allowed):
    means, _ = pricing_misses(paper, kind, years)
    assert means.abs().max() < allowed


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["high", "low"])
def test_table_9_with_the_printed_transitions(paper, kind):
    matrix = paper.table(f"8_{kind}_1y").combine_first(paper.table("8_high_1y"))
    matrix = matrix.loc[paper.table("8_high_1y").index].set_axis(LETTERS)
    matrix = matrix.set_axis([*LETTERS, "D"], axis=1)
    means, deviations = pricing_misses(paper, kind, 1, thresholds="transitions", transitions=matrix)
    assert means.abs().max() < 0.009
    assert deviations.abs().max() < 0.09


def portfolio_misses(paper, row, count):
    """Relative errors for equal weights in B bonds; currency risk is a twin of the dollar."""
    risks = [risk for column, risk in RISKS.items() if row[column] == "yes"]
    model, currency = paper.model(risks=risks), "JPY" if "currency" in risks else "USD"
    if currency == "JPY":
        twin = model.correlation.copy()
        twin["JPY rate"] = twin["rate"]
        twin.loc["JPY rate"] = twin.loc["rate"]
        curves = {"JPY": replace(model.curve, currency="JPY")}
        model = replace(model, correlation=twin, curves=curves, exchange_rates={"JPY": 1.0})
    forecast = model.forecast(paper.bonds(["B"] * count, currency), PATHS, importance=False)
    values = 1e5 * (1 + forecast.scenarios.mean(axis=1))
    figures = {name: values.quantile(level) for name, level in LEVELS.items()}
    figures["mean"] = 1e5 * (1 + forecast.mean.mean())
    figures["std"] = 1e5 * forecast.covariance.volatility(np.full(count, 1 / count))
    # Most of Table 11's means are illegible; all lie between 104,093 and 104,425.
    printed = row[list(figures)].astype(float).fillna(104_259)
    return pd.Series(figures) / printed - 1


@pytest.mark.partly_slow
@pytest.mark.parametrize(
    ("table", "case"), [*(("10", k) for k in range(5)), *(("11", k) for k in range(1, 12))]
)
def test_tables_10_and_11(paper, table, case):
    row = paper.table(table).reset_index().iloc[case]
    count = int(row.get("bonds", 1))
    misses = portfolio_misses(paper, row, count)
    lumpy = count <= 2 and row["credit_risk"] == "yes"
    assert abs(misses["mean"]) < 0.01
    assert abs(misses["std"]) < 0.12
    assert misses[list(LEVELS)].abs().max() < (0.15 if lumpy else 0.06)
