"""The frontiers of a batch, overlaid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from creditfolio.output.plots import new_axes, plain

_DASHES = ("-", "--", ":", "-.")
_MOST_NAMED, _LONGEST_LABEL = 12, 40


def overlay_plot(
    frontiers: pd.DataFrame, runs: pd.DataFrame, varied: Sequence[str], axes: Any = None
) -> Any:
    """A line per run. Colour follows the key with most values, and dashes the next one."""
    measures = list(runs.loc[runs["status"] == "done", "measure"].unique())
    risk = " or ".join(measures) if 0 < len(measures) < 4 else "Risk, as each run measures it"
    axes = new_axes("Efficient frontiers", risk[0].upper() + risk[1:], "Expected return", axes)
    labels = runs.loc[runs["status"] == "done", list(varied)].astype(str)
    keys = sorted(varied, key=lambda key: -labels[key].nunique())
    shades = labels[keys[0]].unique()
    colours = dict(zip(shades, colormaps["viridis"](np.linspace(0, 0.9, len(shades))), strict=True))
    dashed = next((key for key in keys[1:] if 1 < labels[key].nunique() <= len(_DASHES)), None)
    dashes = dict(zip(labels[dashed].unique(), _DASHES, strict=False)) if dashed else {}
    width = 1.6 if len(runs) <= 24 else 0.7
    for run, line in frontiers.groupby("run"):
        style = dashes[labels.loc[run, dashed]] if dashed else "-"
        colour = colours[labels.loc[run, keys[0]]]
        points = line["risk"], line["expected_return"]
        axes.plot(*points, ls=style, color=colour, lw=width, marker="o", ms=1.8 * width)
    named = shades[np.unique(np.linspace(0, len(shades) - 1, _MOST_NAMED).round().astype(int))]
    handles = [_entry(keys[0], ls=""), *(_entry(value, color=colours[value]) for value in named)]
    if dashed:
        handles += [_entry(dashed, ls="")]
        handles += [_entry(value, color="grey", ls=style) for value, style in dashes.items()]
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    axes.legend(
        handles=handles, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1)
    )
    return axes.figure


def _entry(text: str, **style: Any) -> Line2D:
    short = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
    return Line2D([], [], label=plain(short), **style)
