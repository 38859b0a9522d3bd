"""How much frontier does each point of turnover buy?

A batch traces the frontier from the demo book under rising caps on turnover. Each is then read at
the book's own risk: the return there, net of costs, is what that much trading can add.
"""

import numpy as np
import pandas as pd

import creditfolio as cf

market = cf.synthetic_market(300)
market.bonds.to_csv("bonds.csv", index=False)
market.par_yields.to_csv("curve.csv", index=False)
market.book.face.to_csv("book.csv")

run = cf.Run(
    {
        "as_of": market.universe.as_of,
        "universe": {"file": "bonds.csv"},
        "market": {"curve": "curve.csv"},
        "model": {"scenarios": 5_000, "seed": 1},
        "portfolio": {"holdings": "book.csv", "breach": "not_worsen"},
        "objective": {"level": 0.95, "points": 7, "check_tail": False},
        "limits": [{"kind": "weight", "by": "issuer", "max": 0.04}, {"kind": "turnover", "max": 1}],
    }
)
caps = [0.02, 0.05, 0.10, 0.20, 0.40]
batch = cf.batch(run, {"limits.turnover.max": caps}, workers=1)

today = cf.risk_report(run.forecast, market.book, level=0.95)
returns = [
    np.interp(today["cvar"], line["risk"], line["expected_return"])
    for _, line in batch.frontiers.groupby("run")
]
table = pd.DataFrame(
    {
        "turnover_%": 100 * np.array([0, *caps]),
        "least_cvar_%": 100 * np.r_[today["cvar"], batch.frontiers.groupby("run")["risk"].min()],
        "return_bp": 1e4 * np.array([today["expected_return"], *returns]),
    }
)
table["bp_per_point"] = table["return_bp"].diff() / table["turnover_%"].diff()
print(table.round(2).to_string(index=False))
print(
    f"At today's risk, a point of turnover buys {table['bp_per_point'].iloc[1]:.1f} bp a year at "
    f"first, and {table['bp_per_point'].iloc[-1]:.1f} bp between {caps[-2]:.0%} and {caps[-1]:.0%}."
)

figure = batch.plot()
figure.axes[0].plot(today["cvar"], today["expected_return"], "kD")
figure.axes[0].annotate("  Today", (today["cvar"], today["expected_return"]))
figure.savefig("turnover_frontiers.png", dpi=130)
