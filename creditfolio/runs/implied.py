"""The `[implied]` table."""

from typing import Any

from creditfolio.runs.fields import Addition


class ImpliedSettings(Addition):
    """The settings of `[implied]`."""

    def applied(self, run: Any, forecast: Any) -> Any:
        return forecast
