"""The page: the answer first, then what supports it."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from creditfolio import __version__
from creditfolio.output.formats import AS_GIVEN, MONEY, PERCENT, counted, heading
from creditfolio.output.report.charts import frontier_chart
from creditfolio.output.report.grids import Grid, grid_of
from creditfolio.output.report.panels import panel_of
from creditfolio.output.report.review import Review
from creditfolio.output.results import Results

_TITLES = {
    "frontier": "Efficient frontier",
    "risk": "Portfolio risk",
    "batch": "Batch of frontiers",
}
# A portfolio's sections already show these tables.
_COVERED = ("frontier", "weights", "limits", "trades", "risk", "contributions", "bonds")
_MOST_TRADES, _PREVIEW = 5_000, 100
_SETTINGS = ("market", "model", "portfolio", "objective", "trading", "study")


def write_page(results: Results, review: Review | None, path: Path) -> None:
    """Write the page, with the pictures that are already beside it."""
    sources = files("creditfolio.output.report")
    script = sources.joinpath("choose.js").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("creditfolio.output.report", "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["zip"] = zip
    covered = {"excluded", *(() if review is None else _COVERED)}
    page = environment.get_template("page.html").render(
        title=_TITLES.get(results.command, heading(results.command)),
        results=results,
        basis=_basis(results),
        version=__version__,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        shown=[grid_of(title, table) for title, table in results.shown.items()],
        pictures=_pictures(results, covered, path.parent),
        further=[
            grid_of(heading(name), table, f"{name}.csv", _PREVIEW)
            for name, table in results.tables.items()
            if name not in covered
            and len(table)
            and not any(map(table.equals, results.shown.values()))
        ],
        **_provenance(results),
        **({} if review is None else _portfolios(results, review)),
    )
    # The script's hash is that of its bytes, so line ends must not be translated.
    path.write_text(page, encoding="utf-8", errors="replace", newline="\n")


def _basis(results: Results) -> list[str]:
    settings, model = results.run.settings, results.record.get("model")
    dated = settings.as_of is not None and results.command != "study"
    facts = [f"As of {settings.as_of}"] if dated else []
    if results.command in ("study", "batch") or not isinstance(model, Mapping):
        return facts
    kinds = {"excess": "returns in excess of government bonds", "total": "total returns"}
    facts.append(f"{settings.model.kind.replace('_', ' ')} model")
    facts.append(f"horizon of {counted(results.run.forecast.horizon, 'year')}")
    return facts + ([kinds[model["returns"]]] if model.get("returns") in kinds else [])


def _pictures(results: Results, covered: set[str], folder: Path) -> dict[str, str]:
    return {
        heading(name): base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
        for name in results.figures
        if name != "frontier" or name not in covered
    }


def _portfolios(results: Results, review: Review) -> dict[str, Any]:
    # A rebalance's sections stay on its answer, whichever point's holdings are being looked at.
    follows = review.main.point is not None
    others = [portfolio for portfolio in review.points if portfolio is not review.main]
    main = panel_of(results.run, review, review.main, whole=True)
    panels = {p.name: panel_of(results.run, review, p, follows) for p in others}
    names = [portfolio.name for portfolio in review.points]
    return {
        "review": review,
        "follows": follows,
        "main": main,
        "others": panels.values(),
        "choices": names if follows else [review.main.name, *names],
        "chart": frontier_chart(review),
        "tiles": [] if follows else _tiles(review),
        "trades": _trades(results.tables.get("trades")),
    }


def _tiles(review: Review) -> list[tuple[str, str, str]]:
    main, best = review.main, review.main.allocation
    today = {} if review.today is None else review.today.figures
    values = main.figures | ({} if best is None else {"expected_return": best.expected_return})
    labels = {
        "expected_return": "Expected return" + ("" if best is None else " after costs"),
        "volatility": "Volatility",
        "cvar": f"CVaR {100 * main.risk.level:g}%",
        "tracking_error": "Tracking error",
    }
    tiles = [
        (label, PERCENT.text(values[name]), f"today {today[name]:.2%}" if today else "")
        for name, label in labels.items()
        if name in values
    ]
    if best is not None:
        tiles.append(("Turnover", PERCENT.text(best.turnover), f"costs {1e4 * best.cost:.1f} bp"))
    return tiles


def _trades(trades: pd.DataFrame | None) -> dict[str, Any] | None:
    if trades is None:
        return None
    order = ["side", "id", "issuer", "rating", "face", "price", "accrued", "amount", "cost"]
    totals = [
        f"{counted(len(rows), noun)} for {MONEY.text(rows['amount'].sum())}"
        for side, noun in (("sell", "sale"), ("buy", "buy"))
        if len(rows := trades[trades["side"] == side])
    ]
    grid = grid_of("", trades.filter(order), "trades.csv", _MOST_TRADES)
    return {"grid": grid, "totals": " and ".join(totals)}


def _provenance(results: Results) -> dict[str, Any]:
    settings = results.run.settings.model_dump(mode="json", by_alias=True, exclude_none=True)
    if isinstance(model := results.record.get("model"), Mapping):
        settings["model"] = settings["model"] | dict(model)
    values = dict(_flat({name: settings[name] for name in _SETTINGS if name in settings}))
    # A batch's run is only its first, so what the grid varies is given in full.
    values |= dict(_flat(results.record.get("grid", {})))
    inputs = [(file.name, file.sha256) for file in results.run.files.values()]
    excluded = results.tables.get("excluded")
    return {
        "settings": values.items(),
        "inputs": Grid("Input files", ["File", "SHA-256"], inputs, [False, False]),
        "excluded": None if excluded is None else grid_of("Excluded", excluded, "excluded.csv"),
    }


def _flat(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            items = value if isinstance(value, list | tuple) else [value]
            yield f"{prefix}{key}", ", ".join(map(AS_GIVEN.text, items))
