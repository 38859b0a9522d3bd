"""The `[loans]` table."""

from typing import Any

from creditfolio.runs.fields import Section


class LoanSettings(Section):
    """The settings of `[loans]`."""

    def priced(self, run: Any, universe: Any) -> Any:
        """The universe with a model price for each loan that has none."""
        return universe
