"""Immunise a synthetic high-yield portfolio to a planning period, on two kinds of duration.

Default losses are expected on the last payments. A portfolio matched on the promised payments is
then shorter than it looks, and misses its target when yields fall.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import creditfolio as cf

PLANNING_YEARS, EXPECTED_YIELD, AS_OF = 7.0, 0.08, "2026-03-05"

# Par bonds that promise 10% and are expected to earn 8%, as in Bierwag and Kaufman's Table 2.
terms = pd.Series({f"{years}y": years for years in range(2, 26)})
bonds = pd.DataFrame({"id": terms.index, "rating": "B", "coupon": 10, "price": 100})
bonds["maturity"] = [f"{2026 + years}-03-05" for years in terms]
universe, curve = cf.read_universe(bonds, as_of=AS_OF), cf.Curve.flat(0.05)

columns = ["default_adjusted_duration", "duration_early_default", "duration_late_default"]
durations = cf.value_bonds(universe, curve, expected_yield=EXPECTED_YIELD)[columns]
forecast = cf.MigrationModel(curve=curve).forecast(universe, scenarios=0).with_attributes(durations)


def expected_payments(years: int) -> pd.Series:
    promised = pd.Series(5.0, np.arange(1, 2 * years + 1) / 2)
    promised.iloc[-1] += 100
    result = cf.default_adjusted_duration(
        promised, 100, losses="late", expected_yield=EXPECTED_YIELD
    )
    return result.cash_flows / 100


def realised_return(payments: pd.Series, shift: float) -> float:
    """The yearly return to the end of the plan, if yields move just after the purchase."""
    growth = (1 + (EXPECTED_YIELD + shift) / 2) ** (2 * (PLANNING_YEARS - payments.index))
    return 2 * ((payments * growth).sum() ** (0.5 / PLANNING_YEARS) - 1)


payments = pd.DataFrame({name: expected_payments(years) for name, years in terms.items()}).fillna(0)
shifts = np.linspace(-0.03, 0.03, 13)
errors = pd.DataFrame(index=pd.Index(np.rint(1e4 * shifts).astype(int), name="yield change, bp"))
for column in ("macaulay_duration", "duration_late_default"):
    limits = [cf.Average(column, min=PLANNING_YEARS, max=PLANNING_YEARS), cf.Weight(max=0.2)]
    weights = cf.optimize(forecast, risk=cf.Volatility(), limits=limits).weights
    true_duration = weights @ durations["duration_late_default"]
    print(f"Matched on {column}: the expected payments have a duration of {true_duration:.2f}.")
    returns = np.array([realised_return(payments @ weights, shift) for shift in shifts])
    errors[column] = 1e4 * (returns - EXPECTED_YIELD)

print("\nYearly return less the 8% target, bp:")
print(errors.iloc[::2].round(1).to_string())

figure = Figure(figsize=(7, 4), layout="constrained")
axes = figure.subplots()
axes.plot(errors["macaulay_duration"], label="Matched on the promised payments")
axes.plot(errors["duration_late_default"], label="Matched on the default-adjusted duration")
axes.axhline(0, color="grey", linewidth=0.8)
axes.set(xlabel="Change in yield, bp", ylabel="Yearly return less the target, bp")
axes.set_title(f"Immunising {PLANNING_YEARS:g} years, with losses on the last payments")
axes.legend()
figure.savefig("immunisation.png", dpi=120)
