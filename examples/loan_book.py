"""Value a synthetic loan tape from bond spreads, then allocate between the loans and the bonds."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import creditfolio as cf

market, random, count = cf.synthetic_market(200), np.random.default_rng(1), 40
ratings = random.choice(["BBB", "BB", "B"], count)
margins = pd.Series(ratings).map({"BBB": 1.5, "BB": 2.5, "B": 3.8}) + random.normal(0, 0.4, count)
floating = random.random(count) < 0.7
tape = pd.DataFrame(
    {
        "id": [f"LOAN{k:02}" for k in range(count)],
        "issuer": [f"Borrower {k:02}" for k in range(count)],
        "rating": ratings,
        "seniority": "senior secured",
        "margin": margins.round(2).where(floating),
        "coupon": (3.7 + margins).round(2).where(~floating),
        "maturity": [f"{year}-06-30" for year in random.integers(2029, 2034, count)],
        "amortisation": random.choice(["bullet", "level"], count),
        "amount_outstanding": random.integers(5, 50, count) * 1e6,
    }
)
loans = cf.read_universe(tape, as_of=market.universe.as_of)

# The same recoveries go to the valuation and to the risk model.
recoveries = {"senior secured": (0.65, 0.25)}
model = cf.LoanModel(curve=market.curve, recoveries=recoveries)
values = model.value(loans, bonds=market.universe)
shown = ["model_price", "theoretical_spread", "excess_spread", "rate_duration", "spread_duration"]
print(values[shown].head(8).round(4).to_string())
print(f"\nThe book is worth {values['profit'].sum() / 1e6:+.1f} million against its principal.")

universe = model.priced(loans, bonds=market.universe)
risk_model = cf.MigrationModel(curve=market.curve, recoveries=recoveries)
forecast = risk_model.forecast(universe, scenarios=0)
limits = [cf.Weight(by="issuer", max=0.03), cf.Weight(by="instrument", max={"loan": 0.4})]
line = cf.frontier(forecast, risk=cf.Volatility(), limits=limits, points=6)
in_loans = line.weights[loans.ids].sum(axis=1).to_numpy()
print("\n", line.table[["expected_return", "risk"]].assign(loans=in_loans).round(4).to_string())

figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2)
parts = ["loss_yield", "risk_premium", "liquidity_premium"]
by_rating = 1e4 * values[parts].groupby(loans.table["rating"]).mean().loc[["BBB", "BB", "B"]]
by_rating.plot.bar(ax=left, stacked=True, rot=0, xlabel="", ylabel="bp", title="Theoretical spread")
right.plot(100 * line.table["risk"], 100 * line.table["expected_return"], marker="o")
right.set(xlabel="Volatility, %", ylabel="Expected excess return, %", title="Bonds and loans")
figure.savefig("loan_book.png", dpi=120)
