"""Results in a notebook. Users' text is escaped."""

from html import escape

import pandas as pd

_FRACTIONS = "return|risk|fresh|cost|turnover|cash|weight|before|^value$|^low$|^high$"


def html_of(*parts: str | pd.DataFrame) -> str:
    """Sentences and tables in order, with fractions of the portfolio shown in percent."""
    return "".join(f"<p>{escape(p)}</p>" if isinstance(p, str) else _table(p) for p in parts)


def _table(frame: pd.DataFrame) -> str:
    # A limit's value is in the limit's own unit.
    fractions = [] if "binding" in frame else frame.filter(regex=_FRACTIONS).columns
    formats = dict.fromkeys(fractions, "{:.3%}".format)
    return str(
        frame.to_html(index=False, na_rep="", formatters=formats, float_format="{:.4g}".format)
    )
