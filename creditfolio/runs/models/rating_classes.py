"""`kind = "rating_classes"`."""

from typing import Literal

from creditfolio.runs.models.credit import CreditSettings


class RatingClassModelSettings(CreditSettings):
    """The arguments of `RatingClassModel`."""

    kind: Literal["rating_classes"] = "rating_classes"
