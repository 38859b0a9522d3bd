"""Take a synthetic book to a list of trades under a full mandate, and ask what each limit costs."""

import creditfolio as cf

market = cf.synthetic_market()
forecast = cf.MigrationModel(curve=market.curve).forecast(market.universe, scenarios=20_000, seed=1)

mandate = [
    cf.Weight(by="issuer", max=0.02),
    cf.Weight(by="sector", relative=True, min=-0.05, max=0.05),
    cf.Weight(where="rating below BBB-", max=0.25, name="high yield"),
    cf.Average("duration", relative=True, min=-0.5, max=0.5),
    cf.Liquidity("daily_volume", buy=2, sell=2),
]
options = {
    "risk": cf.CVaR(0.99),
    "risk_aversion": 0.05,
    "holdings": market.book,
    "benchmark": "universe",
    "costs": cf.Costs(holding_period=3),
    "lots": cf.Lots(min_piece=100_000, increment=1_000),
}

best = cf.optimize(forecast, limits=[*mandate, cf.Turnover(max=0.10)], **options)
print(best.summary.to_string(), best.trades.head(10).to_string(index=False), sep="\n\n")
print(*best.explanations, sep="\n")
best.trades.to_csv("trades.csv", index=False)

try:
    cf.optimize(forecast, limits=[*mandate, cf.Turnover(max=0.005)], **options)
except cf.InfeasibleError as error:
    print(f"\nWith almost no turnover: {error}")
