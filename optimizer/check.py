"""A book, or a book after a list of trades, measured against a mandate. Nothing is solved."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from optimizer.display import html_of
from optimizer.hedge_trades import with_hedge_terms
from optimizer.limit_table import Columns, measured, table_of
from optimizer.limits.liabilities import cover_of
from optimizer.limits.outcome import budget
from optimizer.limits.protection import with_protection
from optimizer.limits.rules import Breach, Limit, Rule, bind, listed, single
from optimizer.portfolio.book import Lots
from optimizer.portfolio.costs import Costs
from optimizer.portfolio.data import Benchmark, Holdings, Position, ProblemData, UnknownHoldings
from optimizer.risk_report import RiskReport, reports_of
from optimizer.trading.lots import LotGrid
from optimizer.trading.orders import trade_list
from riskmodels.arrays import Array
from riskmodels.errors import InputError, listing
from riskmodels.forecast import Forecast
from riskmodels.labels import among, numeric_series
from riskmodels.notes import Note

_COLUMNS: dict[str, type] = {"name": object, "group": object, "value": float, "min": float}
_COLUMNS |= {"max": float, "room": float, "ok": bool, "binding": bool, "before": float}
_COLUMNS |= {"breach": float}


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """What `check` found. Amounts are fractions of the value before trading.

    limits: `name, group, value, min, max, room, ok, binding, before, breach`. The room is the
        distance to the nearer bound, negative beyond it. A soft limit is always `ok`. Overdrawn
        cash and each faulty trade add a row.
    before, after: the risk of today's book, and of the book after the trades.
    weights: by id, after the trades.
    trades: the list with its prices and amounts; None if none was given.
    cost, turnover, cash: of the trades, and what they leave.
    notes: what was assumed, and warnings.
    cover: with `Liabilities`, payments against them by year, as in `Allocation.cover`.
    """

    limits: pd.DataFrame
    before: RiskReport
    after: RiskReport
    weights: pd.Series
    trades: pd.DataFrame | None
    cost: float
    turnover: float
    cash: float
    notes: tuple[Note, ...]
    cover: pd.DataFrame | None = None

    @property
    def ok(self) -> bool:
        """Whether every hard limit holds, cash is not overdrawn and every trade can be made."""
        return bool(self.limits["ok"].all())

    @property
    def breaches(self) -> pd.DataFrame:
        """The rows of `limits` that are not `ok`."""
        return self.limits[~self.limits["ok"]]

    @property
    def risk(self) -> pd.DataFrame:
        """`measure, value, low, high, before`: return and risk after the trades, and before."""
        before = self.before.summary.set_index("measure")["value"]
        return self.after.summary.assign(before=self.after.summary["measure"].map(before))

    def __repr__(self) -> str:
        names = listing(dict.fromkeys(self.breaches["name"]))
        return "Check(ok)" if self.ok else f"Check(breaks {names})"

    def _repr_html_(self) -> str:
        return html_of(repr(self), *[self.breaches] * (not self.ok), self.risk, *self.notes)


def check(
    forecast: Forecast,
    limits: Iterable[Limit],
    holdings: Holdings,
    trades: pd.DataFrame | pd.Series | None = None,
    benchmark: Benchmark | None = None,
    *,
    lots: Lots | None = None,
    costs: Costs | None = None,
    level: float = 0.99,
    long_only: bool = True,
    breach: Breach = "cure",
    unknown_holdings: UnknownHoldings = "error",
) -> Check:
    """Measure today's book, or the book after some trades, against every limit.

    forecast: the instruments, with their returns and risks.
    limits: the mandate.
    holdings: weights by id, or a `Book`, which trades need.
    trades: a table of `id, side, face` with sides "buy" and "sell", or signed face amounts by id.
    benchmark: weights by id, or "universe" for market values.
    lots: the rules that the trades must keep; `Lots()` by default.
    costs: what the trades pay; by default the forecast's own.
    level: of the VaR and CVaR that are reported, a fraction.
    long_only: false allows short positions in today's book.
    breach: "not_worsen" lets the trades leave a limit as broken as it is today.
    unknown_holdings: "error", or "freeze" to leave holdings outside the forecast as they are.
    """
    if holdings is None:
        raise InputError("check needs holdings: weights by id, or a Book.")
    data = ProblemData(forecast, holdings, benchmark, costs, long_only, unknown_holdings)
    limits, today, untraded = listed(limits), data.today, data.position(data.held)
    position, face, faults = today, None, list[Columns]()
    if trades is not None:
        face, position, faults = _traded(data, trades, lots or Lots())
    tables, rules = [], bind(with_protection(limits, data), data, breach)
    for rule in rules:
        measuring = untraded if trades is None and rule.on_trades else position
        rows = measured(rule, replace(measuring, traded=max(measuring.traded, today.traded)), today)
        tables.append(rows | {"ok": (rows["breach"] == 0) | (rule.penalty is not None)})
    overdrawn = _rows(replace(budget(limits), name="overdrawn cash"), position, today)
    reports = reports_of([(data, today), *[(data, position)] * (trades is not None)], level)
    before, after = reports[0], reports[-1]
    return Check(
        table_of([*tables, *filter(_is_broken, [overdrawn, *faults])], _COLUMNS),
        before,
        after,
        data.labelled(position.weights, "weight"),
        None if face is None else with_hedge_terms(trade_list(data, face), data),
        position.cost,
        max(float(data.turnover(position)), 0.0),
        position.cash,
        tuple(dict.fromkeys(after.notes)),
        cover_of(rules, data, position),
    )


def _rows(rule: Rule, position: Position, today: Position | None = None) -> Columns:
    rows = measured(rule, position, today)
    return rows | {"ok": rows["breach"] == 0}


def _is_broken(rows: Columns) -> bool:
    return not rows["ok"].all()


def _traded(
    data: ProblemData, trades: pd.DataFrame | pd.Series, lots: Lots
) -> tuple[Array, Position, list[Columns]]:
    """The signed face amounts, the position after them, and rows for the rules of lots."""
    if data.book is None:
        raise InputError("Trades are face amounts, so holdings must be a Book.")
    grid, face = LotGrid(data, lots), _signed(data, trades)
    position, faults = data.position(grid.weights_after(face)), []
    for fault, wrong in grid.faults(face).items():
        blank = np.full(wrong.sum(), np.nan)
        rows = dict.fromkeys(_COLUMNS, blank) | {"group": data.ids[wrong].to_numpy(object)}
        rows |= {"name": np.full(len(blank), f"trade {fault}", object), "value": face[wrong]}
        faults.append(rows | {"ok": blank > 0, "binding": blank > 0})
    counts = np.count_nonzero(face), np.count_nonzero(position.weights)
    for name, count, cap in zip(("max_trades", "max_names"), counts, grid.caps, strict=True):
        faults.append(_rows(_tally(name, int(count), cap), position))
    if len(barred := data.ids[(face > 0) & ~data.buyable]):
        text = f"The optimiser would not buy {listing(barred)}: not `buyable` in the forecast."
        data.notes.append(Note.warning("buys_barred", text))
    return face, position, faults


def _tally(name: str, count: int, cap: float) -> Rule:
    return Rule(lambda _: count, *single(None, cap), on_trades=True, name=name)


def _signed(data: ProblemData, trades: pd.DataFrame | pd.Series) -> Array:
    if isinstance(trades, pd.DataFrame):
        table = trades.set_index("id") if "id" in trades else trades
        if missing := {"side", "face"} - set(table):
            raise InputError(
                f"trades needs the columns id, side and face; it lacks {listing(sorted(missing))}."
            )
        signs = table["side"].astype(str).str.strip().str.lower().map({"buy": 1, "sell": -1})
        signs = signs.astype(float)
        face = pd.to_numeric(table["face"], errors="coerce").astype(float)
        if len(bad := table.index[signs.isna() | ~(face >= 0)]):
            raise InputError(
                f"A trade needs a side of buy or sell and a positive face: {listing(bad)}."
            )
        trades = signs * face
        if len(twice := trades.index[trades.index.duplicated()].unique()):
            text = f"Several trades in one instrument are checked as their sum: {listing(twice)}."
            data.notes.append(Note.assumption("netted_trades", text))
            trades = trades.groupby(level=0).sum()
    amounts = numeric_series(trades, "trades")
    if len(strangers := amounts.index[~among(amounts.index, data.ids)]):
        raise InputError(f"These trades are not in the forecast: {data.described(strangers)}.")
    return np.asarray(amounts.reindex(data.ids, fill_value=0.0), dtype=float)
