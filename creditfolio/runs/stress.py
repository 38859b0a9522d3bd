"""The `[stress]` table."""

from typing import Any

from creditfolio.runs.fields import Addition


class StressSettings(Addition):
    """The settings of `[stress]`."""

    def applied(self, run: Any, forecast: Any) -> Any:
        return forecast
