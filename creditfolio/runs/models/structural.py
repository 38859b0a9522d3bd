"""`kind = "structural"`."""

from typing import Literal

from creditfolio.runs.models.credit import CreditSettings


class StructuralModelSettings(CreditSettings):
    """The arguments of `StructuralModel`."""

    kind: Literal["structural"] = "structural"
