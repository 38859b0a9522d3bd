"""`kind = "hazard"`."""

from typing import Literal

from creditfolio.runs.models.credit import CreditSettings


class HazardModelSettings(CreditSettings):
    """The arguments of `HazardModel`."""

    kind: Literal["hazard"] = "hazard"
