"""The geometry of the page's charts, which the template draws as SVG."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from creditfolio.output.formats import heading
from creditfolio.output.report.review import Portfolio, Review
from creditfolio.output.wording import Wording
from riskmodels.arrays import Array

_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 22, 22, 46
_BINS, _MOST_TICKS = 48, 7


@dataclass(frozen=True)
class Mark:
    """A labelled place; `key` names the portfolio that choosing it shows."""

    x: float
    y: float
    part: str
    label: str
    key: str = ""


@dataclass
class Chart:
    """Axes over fractions, and what is drawn on them, in pixels.

    `log` is for the vertical axis, and `chosen` is the key of the mark that is shown first.
    """

    title: str
    x_label: str
    y_label: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int = 500
    height: int = 270
    log: bool = False
    lines: list[tuple[str, str]] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    rules: list[Mark] = field(default_factory=list)
    chosen: str = ""
    x_in_basis_points: bool = False

    @property
    def frame(self) -> tuple[int, int, int, int]:
        """The left, right, top and bottom of the plotted area."""
        return _LEFT, self.width - _RIGHT, _TOP, self.height - _BOTTOM

    def x(self, values: Array | float) -> Array:
        """Horizontal pixels."""
        return np.asarray(np.interp(values, self.x_range, self.frame[:2]).round(1))

    def y(self, values: Array | float) -> Array:
        """Vertical pixels."""
        scale = np.log10 if self.log else np.asarray
        place = np.interp(scale(values), scale(self.y_range), self.frame[:1:-1])
        return np.asarray(place.round(1))

    def x_ticks(self) -> list[tuple[float, str]]:
        """Places and labels."""
        ticks = _ticks(*self.x_range)
        if self.x_in_basis_points:
            ticks = [(value, f"{1e4 * value:z.6g} bp") for value, _ in ticks]
        return [(float(self.x(value)), text) for value, text in ticks]

    def y_ticks(self) -> list[tuple[float, str]]:
        """Places and labels."""
        powers = [(10.0**-k, f"{10.0 ** (2 - k):g}%") for k in range(12)]
        ticks = powers if self.log else _ticks(*self.y_range)
        return [(float(self.y(value)), text) for value, text in ticks if value >= self.y_range[0]]

    def draw(self, part: str, x: Array, y: Array) -> None:
        """Add a line through these values."""
        pairs = zip(self.x(x).tolist(), self.y(y).tolist(), strict=True)
        self.lines.append((part, " ".join(f"{a:g},{b:g}" for a, b in pairs)))

    def mark(self, x: float, y: float, part: str, label: str, key: str = "") -> None:
        """Add a marker at these values."""
        self.marks.append(Mark(float(self.x(x)), float(self.y(y)), part, label, key))

    def label_place(self, mark: Mark) -> tuple[int, int]:
        """A label's offset from its mark: on the side away from any named mark that is near."""
        others = [m for m in self.marks if m.part != "point" and m is not mark]
        near = [m for m in others if abs(m.x - mark.x) < 100 and abs(m.y - mark.y) < 30]
        # Marks at the same height take turns, so that their labels never share a line.
        above = sum((m.y, m.part) < (mark.y, mark.part) for m in near)
        down = 18 if not near else -12 if not above else 6 + 16 * above
        return (-12 if mark.x > self.frame[1] - 90 else 12), down


def frontier_chart(review: Review, words: Wording) -> Chart | None:
    """The frontier, with today's book, the benchmark and a rebalance's answer marked."""
    if (line := review.line) is None:
        return None
    table, answer = line.table, review.main.allocation
    places = {
        {"holdings": "today"}.get(name, name): (mark["risk"], mark["expected_return"])
        for name, mark in line.marks.iterrows()
    }
    if review.main.point is None and answer is not None:
        places["proposed"] = (answer.risk, answer.expected_return)
    risks, returns = table["risk"].to_numpy(), table["expected_return"].to_numpy()
    band = table.filter(["fresh_low", "fresh_high"]).dropna().to_numpy()
    across = _padded(np.r_[risks, band.ravel(), [x for x, _ in places.values()]])
    upward = _padded(np.r_[returns, [y for _, y in places.values()]])
    labels = heading(line[0].measure), words.label("expected_return")
    chart = Chart("Portfolios on the frontier", *labels, across, upward, height=380)
    chart.chosen = review.main.name
    chart.x_in_basis_points = "tracking" in str(line[0].measure)
    if band.shape == (len(table), 2):
        chart.draw("band", np.r_[band[:, 0], band[::-1, 1]], np.r_[returns, returns[::-1]])
    chart.draw("frontier", risks, returns)
    for portfolio in review.points:
        point = line[portfolio.point or 0]
        risk = words.risk(point.measure, point.risk)
        label = f"{portfolio.name}: {words.returns} return {point.expected_return:.2%}, risk {risk}"
        chart.mark(point.risk, point.expected_return, "point", label, portfolio.name)
    for part, (x, y) in places.items():
        chart.mark(x, y, part, heading(part), review.main.name if part == "proposed" else "")
    return chart


def loss_charts(portfolios: Mapping[str, Portfolio]) -> tuple[Chart, Chart, str] | None:
    """A histogram of losses, the chance of exceeding each loss, and what the range leaves out."""
    shown = {part: p for part, p in portfolios.items() if len(p.risk.distribution)}
    if "chosen" not in shown:
        return None
    chosen = shown["chosen"]
    rare = min(1e-3, (1 - chosen.risk.level) / 10)
    curves = {part: exceedance(p.risk.distribution) for part, p in shown.items()}
    ends = [loss[np.searchsorted(-beyond[1:], [-0.999, -rare])] for loss, beyond in curves.values()]
    low, high = _padded(np.r_[np.ravel(ends), chosen.figures["cvar"]], 0.02)
    edges, grid = np.linspace(low, high, _BINS + 1), np.linspace(low, high, 150)
    below = {part: -np.diff(chance_above(curve, edges)) for part, curve in curves.items()}
    label, tallest = "Loss (a gain is negative)", max(bins.max() for bins in below.values())
    body = Chart("Histogram of losses", label, "Probability", (low, high), (0.0, 1.05 * tallest))
    tail = Chart(
        "The loss tail", label, "Chance of a larger loss", (low, high), (rare / 2, 1.0), log=True
    )
    for part in sorted(shown, key=lambda part: part != "chosen"):
        body.draw(part, np.repeat(edges, 2), np.r_[0, np.repeat(below[part], 2), 0])
        chances = chance_above(curves[part], grid)
        tail.draw(part, grid[chances >= rare / 2], chances[chances >= rare / 2])
    for row, name in enumerate(("var", "cvar")):
        loss = chosen.figures[name]
        rule = Mark(float(body.x(loss)), _TOP + 16 * row, "", f"{heading(name)} {loss:.2%}")
        body.rules.append(rule)
        tail.rules.append(rule)
    left, right = chance_above(curves["chosen"], np.array([low, high]))
    cvar = chosen.risk.summary.set_index("measure").loc["cvar"]
    tail_size = f"{100 * (1 - chosen.risk.level):.6g}%"
    note = (
        f"VaR is the loss that the worst {tail_size} of outcomes exceed, and CVaR their mean, "
        f"with a sampling error of ±{cvar['high'] - cvar['value']:.2%} (95%). "
        f"Scenarios count by their probabilities, and each bar is {edges[1] - edges[0]:.2%} wide. "
        f"Beyond the charts' right edge lie {right:.2%} of outcomes"
    )
    note += f", and beyond the left {1 - left:.2%}." if 1 - left >= 5e-5 else "."
    return body, tail, note


def exceedance(distribution: pd.DataFrame) -> tuple[Array, Array]:
    """Losses in rising order, and the probability of each or a later one, then zero."""
    losses = distribution["loss"].to_numpy()
    order = np.argsort(losses)
    beyond = np.cumsum(distribution["probability"].to_numpy()[order][::-1])[::-1]
    return losses[order], np.r_[beyond, 0.0]


def chance_above(curve: tuple[Array, Array], losses: Array) -> Array:
    """The probability of a loss larger than each of these."""
    return np.asarray(curve[1][np.searchsorted(curve[0], losses, side="right")])


def _padded(values: Array, share: float = 0.07) -> tuple[float, float]:
    low, high = float(np.min(values)), float(np.max(values))
    margin = max(share * (high - low), 0.01 * abs(high), 1e-5)
    return low - margin, high + margin


def _ticks(low: float, high: float) -> list[tuple[float, str]]:
    power = 10.0 ** np.floor(np.log10((high - low) / _MOST_TICKS))
    step = next(k * power for k in (1, 2, 5, 10) if k * power * _MOST_TICKS >= high - low)
    values = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    digits = max(int(np.ceil(-np.log10(100 * step) - 1e-6)), 0)
    return [(value, f"{value:z.{digits}%}") for value in values]
