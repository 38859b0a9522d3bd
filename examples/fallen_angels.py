"""What does forced selling of fallen angels cost?

The demo universe's BBB bonds are rolled through simulated paths under three rules for a bond that
leaves investment grade. Every rule meets the same paths, so the differences are paired.

The answer is the model's: a seller pays the high-yield bid-ask and gives up the premium that BB
bonds earn over their losses, and sheds their risk. Prices in the model do not overshoot on a
downgrade, as real ones can. Give a number of paths, such as 200, for smaller standard errors.
"""

import sys

import creditfolio as cf

paths = int(sys.argv[1]) if len(sys.argv) > 1 else 4
market = cf.synthetic_market()
bonds = market.bonds[market.bonds["rating"].isin(["BBB", "BBB-"])]
bonds.to_csv("bonds.csv", index=False)
market.par_yields.to_csv("curve.csv", index=False)

rules = {
    "hold": {"downgrade": "hold"},
    "sell after a year": {"downgrade": "wait", "grace_days": 360},
    "sell at once": {"downgrade": "sell"},
}
study = cf.study(
    {
        "as_of": market.universe.as_of,
        "universe": {"file": "bonds.csv"},
        "market": {"curve": "curve.csv", "spreads": {"A": "85bp", "BBB": "135bp", "BB": "235bp"}},
        "model": {"scenarios": 0},
        "portfolio": {"holdings": "universe"},
        "limits": [],
        "study": {
            "paths": paths,
            "years": 3,
            "every": "year",
            "var": False,
            # Nothing else is traded, and proceeds stay in cash, so the rule is the only difference.
            "policies": [{"name": name, "rebalance": "never"} | rules[name] for name in rules],
        },
    }
)

summary = study.summary.set_index("policy").loc[list(rules)]
table = 1e4 * summary[["excess_return", "deviation", "costs", "difference", "difference_error"]]
print(f"Basis points over three years, on {paths} paths:")
print(table.assign(sales=summary["forced_sales"]).round(1).to_string())
forced = table.loc["sell at once"]
print(
    f"Selling at once pays {-forced['costs']:.1f} bp in bid-ask. In all it returns "
    f"{forced['difference']:+.0f} bp against holding (standard error "
    f"{forced['difference_error']:.0f} bp)."
)
study.plot().savefig("fallen_angels.png", dpi=130)
