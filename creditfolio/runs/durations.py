"""The `[durations]` table."""

from typing import Any

from creditfolio.runs.fields import Addition


class DurationSettings(Addition):
    """The settings of `[durations]`."""

    def applied(self, run: Any, forecast: Any) -> Any:
        return forecast
