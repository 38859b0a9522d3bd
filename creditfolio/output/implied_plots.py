"""Plots of implied default curves, recoveries, cheapness and CDS premiums."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from creditfolio.output.plots import new_axes, plain
from riskmodels.implied.problem import CHI_SQUARE_95

_BESIDE: dict[str, Any] = {"frameon": False, "loc": "center left", "bbox_to_anchor": (1, 0.5)}
_MOST_INDUSTRIES = 10


def rating_curves_plot(curves: pd.DataFrame) -> Any:
    """Each rating's risk-neutral curve with two standard errors, and its `real_world` one."""
    title = "Cumulative default probability: risk-neutral (solid), real-world (dashed)"
    axes = new_axes(title, "Years", "")
    for rating, rows in curves.groupby("rating", sort=False):
        years, middle = rows["years"], rows["default_probability"]
        colour = axes.semilogy(years, middle.where(middle > 0), label=plain(rating))[0].get_color()
        band = 2 * rows["standard_error"]
        low, high = np.maximum(middle - band, middle / 4), np.minimum(middle + band, 1)
        axes.fill_between(years, low, high, color=colour, alpha=0.15, lw=0)
        axes.semilogy(years, rows["real_world"].where(rows["real_world"] > 0), "--", color=colour)
    axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:g}%")
    axes.legend(reverse=True, **_BESIDE)
    return axes.figure


def industry_curves_plot(curves: pd.DataFrame) -> Any:
    """A panel per rating, with a line for each of the commonest industries and one for a pool."""
    curves = curves.assign(industry=curves["industry"].mask(curves["pool"] != "", "Pooled"))
    curves = curves.drop_duplicates(["rating", "industry", "years"])
    named = list(curves["industry"].value_counts().index[:_MOST_INDUSTRIES])
    ratings = curves["rating"].unique()
    across = min(len(ratings), 3)
    down = -(-len(ratings) // across)
    figure = Figure(figsize=(3.3 * across + 2.5, 3 * down + 0.5), layout="constrained")
    figure.suptitle("Risk-neutral cumulative default probability by industry")
    lines = {}
    for place, rating in enumerate(ratings, 1):
        axes = new_axes(rating, "Years", "", figure.add_subplot(down, across, place))
        for industry, rows in curves[curves["rating"] == rating].groupby("industry"):
            colour = f"C{named.index(industry)}" if industry in named else "0.8"
            (line,) = axes.plot(rows["years"], rows["default_probability"], color=colour)
            lines[plain(industry) if industry in named else "Others"] = line
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(list(lines.values()), list(lines), frameon=False, loc="outside right center")
    return figure


def recovery_profile_plot(profile: pd.DataFrame) -> Any:
    """Each rating's likelihood ratio over recovery; the 95% interval lies under the line."""
    axes = new_axes("How well each recovery fits the prices", "Recovery", "−2 ln likelihood ratio")
    for rating, deviances in profile.items():
        axes.plot(profile.index, deviances, label=plain(rating))
    axes.axhline(CHI_SQUARE_95, color="0.3", ls=":", label="95% limit")
    axes.set_ylim(0, 20)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(**_BESIDE)
    return axes.figure


def rich_cheap_plot(bonds: pd.DataFrame, ratings: pd.Index) -> Any:
    """Market against fair spreads; bonds above the line are cheap."""
    axes = new_axes("Cheap bonds lie above the line", "Fair spread, bp", "Market spread, bp")
    for rating in ratings:
        rows = 1e4 * bonds.loc[bonds["grade"] == rating, ["fair_spread", "spread"]]
        axes.plot(rows["fair_spread"], rows["spread"], ".", ms=4, alpha=0.6, label=plain(rating))
    axes.axline((0, 0), slope=1, color="0.3", lw=1)
    axes.legend(reverse=True, markerscale=3, **_BESIDE)
    return axes.figure


def cds_plot(swaps: pd.DataFrame) -> Any:
    """Quoted par spreads as points, and those that the bonds imply as lines."""
    axes = new_axes("CDS par spreads: quoted (points), implied by bonds (lines)", "Years", "bp")
    for issuer, rows in swaps.groupby("issuer"):
        (line,) = axes.plot(rows["years"], 1e4 * rows["par_spread"], label=plain(issuer))
        axes.plot(rows["years"], 1e4 * rows["quote"], "o", color=line.get_color())
    axes.set_ylim(bottom=0)
    if swaps["issuer"].nunique() <= _MOST_INDUSTRIES:
        axes.legend(**_BESIDE)
    return axes.figure
